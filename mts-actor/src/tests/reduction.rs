//! Every verdict is the same with each reduction as with none.

use std::{collections::BTreeMap, time::Duration};

use mts_core::{
    Agent, Constrained, Fault, Reduction, Scope, Stated, Steps, Symmetry, System, fingerprint,
};
use mts_stack::{Checker, Property, Report, Stack, Verdict};

use super::random::{Drawn, Now, Random, fault, group, reading};
use crate::{Actor, Actors, Effects, Network, reduce::Reducer};

/// Sets how many seeds are tried, for a longer run.
fn seeds(default: u64) -> std::ops::Range<u64> {
    0..std::env::var("MTS_SEEDS").map_or(default, |it| it.parse().unwrap())
}

/// The numbers below 9, with most steps between them.
struct Images(u64, Vec<u8>);

impl System for Images {
    type State = u8;

    fn initial(&self) -> u8 {
        self.1[0]
    }
    fn initial_states(&self) -> Vec<u8> {
        self.1.clone()
    }
    fn steps(&self, from: &u8, out: &mut Steps<u8>) {
        for to in (0..9).filter(|to| !fingerprint(&(self.0, from, to)).is_multiple_of(4)) {
            out.push("step", to);
        }
    }
}

/// Shows the clients' labels in any order, but for some pairs in a row.
struct Labels(u64);

impl System for Labels {
    type State = u8;

    fn initial(&self) -> u8 {
        8
    }
    fn steps(&self, last: &u8, out: &mut Steps<u8>) {
        for next in (0..8).filter(|it| *last == 8 || fingerprint(&(self.0, last, it)) % 6 > 0) {
            let (step, client, value) = (out.push("show", next), usize::from(next / 4), next % 2);
            if next & 2 == 0 {
                step.calls(client, &value)
            } else {
                step.returns(client, &value)
            };
        }
    }
}

/// A group whose reduction begins with walks of this length, and may lack the cycle proviso. Short walks
/// leave it with wrong guesses, as those in a large graph do.
struct Tuned(Actors<Random>, usize, bool);

impl System for Tuned {
    type State = Now;

    fn initial(&self) -> Now {
        self.0.initial()
    }
    fn initial_states(&self) -> Vec<Now> {
        self.0.initial_states()
    }
    fn steps(&self, from: &Now, out: &mut Steps<Now>) {
        self.0.steps(from, out);
    }
    fn constraint(&self, state: &Now) -> bool {
        self.0.constraint(state)
    }
    fn is_final(&self, state: &Now) -> bool {
        self.0.is_final(state)
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<Now>> {
        self.0.symmetry()
    }
    fn reduction(&self, scope: &Scope) -> Option<Box<dyn Reduction<Now>>> {
        let mut reducer = Reducer::new(self.0.built(), scope)?;
        (reducer.walk, reducer.has_proviso) = (self.1, self.2);
        Some(Box::new(reducer))
    }
}

/// It asks for each image and many steps between images, so that almost any lost state shows.
fn stack(seed: u64, layer: impl System<State = Now>, fault: Option<Fault<Now>>) -> Stack<Now> {
    let image = move |now: &Now| Some(3 * reading(seed, now) + reading(seed + (seed % 3), now));
    let mut upper =
        Stack::new(Images(seed, layer.initial_states().iter().flat_map(image).collect()));
    for value in 0..9u8 {
        upper = upper.can_happen("image", move |it| *it == value);
        upper = upper
            .every_step("step", move |from, to| (from * 4 + 1) % 9 != value || *to == 8 - value);
    }
    let mut stack = match seed % 7 {
        0 => upper.above(Constrained::new(layer, move |now| reading(!seed, now) < 2), image),
        _ => upper.above(layer, image),
    };
    if seed.is_multiple_of(4) {
        stack =
            stack.invariant("own", move |now| reading(seed + 9, now) != 1 || image(now) == Some(0));
    }
    let stack = stack.deadlock_free().refining_traces_of(Labels(seed)).declaring(&[Property::Safe]);
    fault.into_iter().fold(stack, Stack::with_fault)
}

fn checker() -> Checker {
    Checker::new().threads(1).max_states(600)
}

fn verdicts(report: &Report) -> Vec<(Property, Verdict)> {
    report.checks.iter().map(|it| (it.property, it.verdict)).collect()
}

/// The report with no reduction, if the group is small and starts inside its constraint.
fn in_full(stack: &Stack<Now>) -> Option<Report> {
    stack.count(&checker()).ok().filter(|it| it.limit().is_none())?;
    Some(stack.check(&checker().max_states(u64::MAX)).unwrap())
}

#[test]
fn partial_order_reduction_keeps_every_verdict() {
    let (mut tally, mut compared, mut smaller) = (BTreeMap::<_, u32>::new(), 0, 0);
    for seed in seeds(5000) {
        let group = group(seed, false);
        let walk = [1, 2, 3, 4, 6, 200][fingerprint(&seed) as usize % 6];
        let stack = stack(seed, Tuned(group.clone(), walk, true), fault(seed, &group));
        let Some(full) = in_full(&stack) else { continue };
        let reduced = stack.check(&checker().max_states(u64::MAX).reduce(true)).unwrap();
        assert_eq!(verdicts(&reduced), verdicts(&full), "seed {seed}\n{full}\n{reduced}");
        compared += 1;
        if reduced.layers[0].coverage.states < full.layers[0].coverage.states {
            smaller += 1;
            verdicts(&full).into_iter().for_each(|it| *tally.entry(it).or_default() += 1);
        }
    }
    assert!(compared >= 2000 && smaller >= 600, "{smaller} of {compared} were reduced");
    for property in [Property::Safe, Property::Invariant, Property::Deadlock, Property::Traces] {
        for verdict in [Verdict::Holds, Verdict::Bounded, Verdict::Refuted] {
            assert!(tally.get(&(property, verdict)) >= Some(&10), "{tally:?}");
        }
    }
}

#[test]
fn a_reduction_without_the_cycle_proviso_is_caught() {
    let passes_falsely = |seed: &u64| {
        let stack = stack(*seed, Tuned(group(*seed, false), 200, false), None);
        in_full(&stack).is_some_and(|full| {
            let reduced = stack.check(&checker().max_states(u64::MAX).reduce(true)).unwrap();
            let mut both = full.checks.iter().zip(&reduced.checks);
            both.any(|(full, it)| full.counterexample.is_some() && it.verdict.passed())
        })
    };
    assert_eq!((0..2000).filter(passes_falsely).take(3).count(), 3);
}

#[test]
fn symmetry_keeps_every_verdict_and_accounts_for_every_state() {
    let (mut smaller, mut both) = (0, 0);
    for seed in seeds(600) {
        let group = group(seed, true);
        let phases = |now: &Now| now.actors::<Drawn>().map(|it| it.1.phase).sum::<u8>();
        let sums = (0..7).map(|sum| Stated::can_happen("sum", move |now| phases(now) == sum));
        let mut stack = sums
            .fold(Stack::new(Tuned(group.clone(), 1 + seed as usize % 4, true)), Stack::stating);
        if seed.is_multiple_of(3) {
            stack = stack.invariant("of one", move |now| reading(seed, now) < 2).deadlock_free();
        }
        let stack = stack.declaring(&[Property::Safe]);
        let Some(full) = in_full(&stack) else { continue };
        let symmetric = checker().symmetry(true);
        let (all, counted) = (full.layers[0].coverage.states, stack.count(&symmetric).unwrap());
        assert_eq!(counted.layers[0].coverage.without_symmetry, Some(all), "seed {seed}");
        assert_eq!(group.built().renamer.verify(), Some(Ok(())));
        for reduce in [false, true] {
            let found = stack.check(&symmetric.clone().reduce(reduce)).unwrap();
            assert_eq!(verdicts(&found), verdicts(&full), "seed {seed}\n{full}\n{found}");
            both += u32::from(found.layers[0].coverage.put_off > Some(0));
        }
        smaller += u32::from(counted.layers[0].coverage.states < all);
    }
    assert!(smaller >= 100 && both >= 20, "{smaller} were smaller, and {both} had both");
}

#[test]
fn a_group_that_is_not_symmetric_is_refused_or_counted_right() {
    let mut refused = 0;
    for seed in seeds(300) {
        let group = group(seed, false);
        let stack = Stack::new(group.clone().symmetric(group.agents()));
        let Some(full) = in_full(&stack) else { continue };
        match stack.count(&checker().symmetry(true)) {
            Ok(found) => {
                let all = Some(full.layers[0].coverage.states);
                assert_eq!(found.layers[0].coverage.without_symmetry, all, "seed {seed}");
            }
            Err(error) => {
                assert!(error.to_string().starts_with("cannot use symmetry"), "{seed}: {error}");
                refused += 1;
            }
        }
    }
    assert!(refused >= 100, "{refused}");
}

/// Each rule is a phase and a message, or `None` for the timer, then the next phase and what to send
/// to whom. Its timer is set at the start, and again whenever it fires.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Scripted(u8, &'static [Rule]);

type Rule = (u8, Option<u8>, u8, Option<(Agent, u8)>);

impl Scripted {
    fn react(&mut self, event: Option<u8>, out: &mut Effects<Random>) {
        if let Some(&(.., next, send)) = self.1.iter().find(|it| (it.0, it.1) == (self.0, event)) {
            self.0 = next;
            send.into_iter().for_each(|(to, message)| out.send(to, message));
        }
        self.on_start(out);
    }
}

impl Actor<Random> for Scripted {
    fn on_start(&mut self, out: &mut Effects<Random>) {
        if self.1.iter().any(|it| (it.0, it.1) == (self.0, None)) {
            out.set_timer(0, Duration::ZERO);
        }
    }
    fn on_message(&mut self, _: Agent, message: u8, out: &mut Effects<Random>) {
        self.react(Some(message), out);
    }
    fn on_timeout(&mut self, _: u8, out: &mut Effects<Random>) {
        self.react(None, out);
    }
}

/// Whether the reduced search finds a state that `is` so, whatever its walks have met.
fn finds(scripts: &[&'static [Rule]], is: fn(&Now) -> bool) -> bool {
    (0..12).all(|walk| {
        let group = Actors::on(Network::Unordered).actors(scripts.iter().map(|it| Scripted(0, it)));
        let stack = Stack::new(Tuned(group, walk, true)).can_happen("it", is).declaring(&[]);
        stack.check(&checker().reduce(true)).unwrap().verdict() == Verdict::Holds
    })
}

#[test]
fn a_message_that_is_answered_only_later_is_not_forgotten() {
    // Actor 1 answers only after its timer, and actor 0 listens only before its second.
    let asker: &[Rule] = &[(0, None, 1, Some((1, 0))), (1, None, 2, None), (1, Some(1), 9, None)];
    let answerer: &[Rule] =
        &[(0, None, 1, None), (1, None, 2, None), (2, Some(0), 2, Some((0, 1)))];
    assert!(finds(&[asker, answerer], |now| now.part(0, |it: &Scripted| it.0 == 9)));
}

#[test]
fn a_send_to_a_link_that_is_read_keeps_its_order() {
    let first: &[Rule] = &[(0, None, 1, Some((2, 0)))];
    let once: &[Rule] = &[(0, None, 1, None)];
    assert!(finds(&[first, once, &[(0, Some(0), 1, None)]], |now| {
        let unsent = now.link(0, 2).count() == 0 && now.actor::<Scripted>(2).0 == 0;
        unsent && now.actor::<Scripted>(1).0 == 1
    }));
}

/// Lends to the first of two workers that asks. Its timer then takes the loan back, and tells actor 3.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Lender(Option<Agent>, bool);

impl Actor<Random> for Lender {
    fn on_message(&mut self, from: Agent, _: u8, out: &mut Effects<Random>) {
        if !std::mem::replace(&mut self.1, true) {
            self.0 = Some(from);
            out.send(3, 0);
            out.set_timer(0, Duration::ZERO);
        }
    }
    fn on_timeout(&mut self, _: u8, _: &mut Effects<Random>) {
        self.0 = None;
    }
}

#[test]
fn a_predicate_that_singles_out_an_actor_is_found_under_both_reductions() {
    let (worker, logger): (&[Rule], &[Rule]) =
        (&[(0, None, 1, Some((2, 0)))], &[(0, Some(0), 1, None)]);
    let group = Actors::on(Network::Unordered).actors(vec![Scripted(0, worker); 2]);
    let group = group.actor(Lender(None, false)).actor(Scripted(0, logger)).symmetric(2);
    fn is_logged(now: &Now) -> bool {
        now.actor::<Scripted>(3).0 == 1
    }
    fn alone(now: &Now, me: Agent) -> bool {
        now.actor::<Scripted>(me).0 > now.actor::<Scripted>(1 - me).0
    }
    let predicates: [fn(&Now) -> bool; 4] = [
        |now| now.part(2, |it: &Lender| it.0 == Some(0)) & is_logged(now),
        |now| now.part(2, |it: &Lender| it.0 == Some(1)) & is_logged(now),
        |now| is_logged(now) & alone(now, 0) && now.actor::<Lender>(2).0.is_some(),
        |now| is_logged(now) & alone(now, 1) && now.actor::<Lender>(2).0.is_some(),
    ];
    for (is, walk) in predicates.into_iter().flat_map(|is| [1, 200].map(|walk| (is, walk))) {
        let stack = Stack::new(Tuned(group.clone(), walk, true)).can_happen("it", is);
        let report = stack.check(&checker().reduce(true).symmetry(true)).unwrap();
        assert_eq!(report.verdict(), Verdict::Holds);
    }
}
