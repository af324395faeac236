//! Seeded random systems, on which the checker must agree with the definitions.

use std::collections::BTreeMap;

use fastrand::Rng;
use mts_check::{Checker, Outcome, Verdict};
use mts_core::{Excuses, Fault, Faulty, Implementation, Path, Set, Sigma, Steps, Stride};

use crate::{
    definitions::{Case, SETS, Step, Tail},
    toy::toy,
};

const CASES: u64 = 6000;
/// Upper runs are tried by brute force up to this length.
const RUN: usize = 5;

fn step(rng: &mut Rng, ends: (usize, usize)) -> Step {
    let agent = rng.usize(..2);
    let sets = (agent..SETS).step_by(2).filter(|_| rng.u8(..5) < 3).collect();
    Step { ends, agent, sets, faulty: false }
}

/// Most of the upper layer is made from the image of the lower, or hardly any σ would be safe.
fn case(seed: u64) -> Case {
    let rng = &mut Rng::with_seed(seed);
    let (below, above) = (rng.usize(2..=5), rng.usize(2..=4));
    let mut sigma: Vec<_> =
        (0..below).map(|_| (rng.u8(..40) > 0).then(|| rng.usize(..above))).collect();
    if rng.u8(..30) > 0 {
        sigma[0] = Some(0);
    }
    let (mut lower, mut upper, mut paths) = (Vec::new(), Vec::new(), BTreeMap::new());
    let many = rng.u8(..3) == 0;
    for number in 0..rng.usize(2..=9) {
        let ends = (rng.usize(..below.min(number + 1)), rng.usize(..below));
        let own = step(rng, ends);
        let faulty = rng.u8(..8) == 0;
        let inside =
            (0..if many { rng.usize(..3) } else { 0 }).map(|_| rng.usize(..above)).collect();
        let inside: &Vec<usize> = paths.entry(ends).or_insert(inside);
        let image: Vec<_> = [sigma[ends.0].as_slice(), inside, sigma[ends.1].as_slice()].concat();
        for pair in image.windows(2) {
            let ends = (pair[0], pair[1]);
            match rng.u8(..8) {
                0 => {}
                1..4 => upper.push(step(rng, ends)),
                _ => upper.push(Step { ends, ..own.clone() }),
            }
        }
        lower.push(if faulty { Step { sets: Vec::new(), faulty, ..own } } else { own });
    }
    for _ in 0..rng.usize(..2) {
        let ends = (rng.usize(..above), rng.usize(..above));
        upper.push(step(rng, ends));
    }
    let excused = (0..SETS).filter(|_| rng.u8(..8) == 0).collect();
    let stopped = (rng.u8(..5) == 0).then(|| rng.usize(..2));
    Case { lower, upper, sigma, paths: many.then_some(paths), excused, stopped }
}

/// A state, and how many steps led to it where the layer is to grow for ever.
type Aged = (usize, usize);

fn stepper(all: &[Step], faulty: bool, ageing: usize) -> impl Fn(&Aged, &mut Steps<Aged>) + use<> {
    let all: Vec<Step> = all.iter().filter(|step| step.faulty == faulty).cloned().collect();
    move |&(state, age), out| {
        for step in all.iter().filter(|step| step.ends.0 == state) {
            let next = (step.ends.1, if step.ends.1 == state { age } else { age + ageing });
            let label = out.push("step", next).by(step.agent).unowed();
            step.sets.iter().fold(label, |label, &set| label.owed(|| Set::of("set {}", [set])));
        }
    }
}

impl Sigma<Aged, Aged> for Case {
    fn map(&self, lower: &Aged) -> Option<Aged> {
        Some((self.sigma[lower.0]?, 0))
    }
    fn stride(&self) -> Stride {
        if self.paths.is_some() { Stride::Many } else { Stride::One }
    }
    fn path(&self, step: &mts_core::Step<Aged>, _: (&Aged, &Aged)) -> Path<Aged> {
        let (from, to) = step.ends();
        let inside = &self.paths.as_ref().unwrap()[&(from.0, to.0)];
        Path::Via(inside.iter().map(|&state| (state, 0)).collect())
    }
}

/// The case as layers. With `growing`, no lower state comes twice, and a key forgets the age.
fn layers(case: &Case, growing: bool) -> (Checker, Implementation<Aged, Aged>) {
    let ageing = usize::from(growing);
    let mut lower = toy((0, 0), stepper(&case.lower, false, ageing));
    if growing {
        lower = lower.keyed(|state, _| state.0, |_, _| 0);
    }
    let lower = Faulty::new(lower, [Fault::new("fault", stepper(&case.lower, true, ageing))]);
    let upper = toy((0, 0), stepper(&case.upper, false, 0));
    let excuses = case.stopped.into_iter().fold(Excuses::default(), Excuses::agent);
    let excuses = case.excused.iter().fold(excuses, |all, set| all.set(format!("set {set}")));
    let checker = Checker::new().excusing(excuses).exact(case.lower.len().is_multiple_of(2));
    (checker, Implementation::new(lower, case.clone(), upper))
}

fn length(outcome: &Outcome<Aged>) -> Option<usize> {
    assert_eq!(outcome.counterexample().is_none(), outcome.verdict() == Verdict::Holds);
    outcome.counterexample().map(|found| found.run().states().len() - 1)
}

/// Runs `agree` on the cases. It says whether the property held, and both answers must be common.
fn on_every_case(only_safe: bool, agree: impl Fn(&Case, u64) -> bool) {
    let mut answers = [0, 0];
    for seed in 0..CASES {
        let case = case(seed);
        if !only_safe || case.unsafe_after().is_none() {
            answers[usize::from(agree(&case, seed))] += 1;
        }
    }
    assert!(answers.iter().all(|&count| count > CASES / 8), "refuted and held: {answers:?}");
}

#[test]
fn safety_and_counts_agree() {
    on_every_case(false, |case, seed| {
        let (checker, implementation) = layers(case, false);
        let outcome = checker.safe(&implementation).unwrap();
        assert_eq!(length(&outcome), case.unsafe_after(), "seed {seed}");
        let coverage = outcome.coverage();
        assert_eq!((coverage.states as usize, coverage.transitions as usize), case.size());
        if !outcome.verdict().passed() {
            assert_eq!(
                checker.live(&implementation).unwrap().verdict(),
                Verdict::Unknown,
                "{seed}"
            );
        }
        outcome.verdict().passed()
    });
}

#[test]
fn liveness_agrees_with_and_without_a_key() {
    on_every_case(true, |case, seed| {
        let live = case.is_live();
        for growing in [false, true] {
            let (checker, implementation) = layers(case, growing);
            let outcome = checker.live(&implementation).unwrap();
            assert_eq!(outcome.verdict().passed(), live, "seed {seed}: {outcome:?}");
            assert_eq!(outcome.verdict() == Verdict::Refuted, !live, "seed {seed}: {outcome:?}");
            let Some(found) = outcome.counterexample() else { continue };
            let run = found.run();
            let start = run.loop_start().unwrap_or(run.states().len() - 1);
            let tail = Tail {
                states: run.states()[start..].iter().map(|state| state.0).collect(),
                taken: run.steps().skip(start).map(|(from, to)| (from.0, to.0)).collect(),
            };
            assert_eq!(case.starved(&case.lower, &tail), [], "seed {seed}");
            let starved = case.starved(&case.upper, &case.tail_above(&tail));
            assert!(starved.iter().any(|set| found.starved() == Some(&format!("set {set}"))));
        }
        live
    });
}

#[test]
fn completeness_agrees() {
    on_every_case(false, |case, seed| {
        let (checker, implementation) = layers(case, false);
        let outcome = checker.complete(&implementation).unwrap();
        let short = length(&outcome).filter(|&steps| steps <= RUN);
        assert_eq!(short, case.unrealised_after(RUN), "seed {seed}");
        if let Some(found) = outcome.counterexample() {
            let run: Vec<usize> = found.run().states().iter().map(|state| state.0).collect();
            assert!(!case.realises(&run), "seed {seed}");
        }
        outcome.verdict().passed()
    });
}

#[test]
fn leads_to_agrees() {
    on_every_case(true, |case, seed| {
        let (checker, implementation) = layers(case, seed % 3 == 0);
        let (cause, effect) = [(0, 1), (1, 0), (1, 2), (1, 1)][seed as usize % 4];
        let outcome = checker
            .leads_to(&implementation, "it", &|it| it.0 == cause, &|it| it.0 == effect)
            .unwrap();
        assert_ne!(outcome.verdict(), Verdict::Unknown, "seed {seed}");
        assert_eq!(outcome.verdict().passed(), case.leads_to(cause, effect), "seed {seed}");
        outcome.verdict().passed()
    });
}

#[test]
fn invariants_agree() {
    on_every_case(true, |case, seed| {
        let (checker, implementation) = layers(case, false);
        let outcome = checker.invariant(&implementation, "not 1", &|it| it.0 != 1).unwrap();
        assert_eq!(length(&outcome).is_some(), case.meets(1), "seed {seed}");
        outcome.verdict().passed()
    });
}
