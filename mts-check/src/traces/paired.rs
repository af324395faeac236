//! The search of a large layer: its states paired with the upper subsets, as a system for the engine.
//!
//! It runs on all cores and keeps fingerprints, but has no antichain. So it is used only where one
//! prunes little, and gives up if the subsets multiply.

use std::sync::{
    Arc, Mutex,
    atomic::{AtomicBool, Ordering::Relaxed},
};
use std::{
    any::{Any, TypeId},
    cell::Cell,
};

use foldhash::HashMap;
use mts_core::{AnyState, Detail, Label, Layer, State, Steps, System, View};

use super::{
    HIDDEN,
    monitor::{Subset, Subsets},
    replay::{self, REFUSED},
    shows_no_label,
};
use crate::{Bound, Checker, Error, Limit, Outcome, Query, starts::Starts, sync::lock};

const MOST_SUBSETS: Subset = 50_000;
/// In place of a subset: there are too many of them, or one is too large.
const TOO_MANY: Subset = REFUSED - 1;

thread_local! {
    static SPARE: Cell<Option<Box<dyn Any>>> = const { Cell::new(None) };
}

/// What one thread keeps from state to state.
struct Spare<L> {
    /// That of the search that it is for.
    upper: Arc<Mutex<Subsets>>,
    steps: Steps<L>,
    /// What `upper` has answered, by label.
    known: HashMap<Box<str>, Answers>,
}

/// The next subset, by the last one and the meaning of the label.
type Answers = HashMap<(Subset, Option<(TypeId, u64)>), Subset>;

struct Paired<L> {
    lower: Layer<L>,
    starts: Vec<(L, Subset)>,
    upper: Arc<Mutex<Subsets>>,
    shows_any: AtomicBool,
}

impl<L: State> Paired<L> {
    fn spare(&self) -> Box<Spare<L>> {
        let spare = SPARE.take().and_then(|it| it.downcast::<Spare<L>>().ok());
        spare.filter(|it| Arc::ptr_eq(&it.upper, &self.upper)).unwrap_or_else(|| {
            let steps = Steps::new(None, Detail::Visible);
            Box::new(Spare { upper: self.upper.clone(), steps, known: HashMap::default() })
        })
    }

    /// Where a `step` that shows `label` leads from `subset`.
    fn after(
        &self,
        known: &mut HashMap<Box<str>, Answers>,
        subset: Subset,
        (step, label): (&Label, &str),
    ) -> Subset {
        let question = (subset, step.meaning());
        if let Some(next) = known.get(label).and_then(|it| it.get(&question)) {
            return *next;
        }
        let mut upper = lock(&self.upper);
        let number = upper.labels.shown_by(step);
        self.shows_any.fetch_or(number != HIDDEN, Relaxed);
        let next = match upper.after(subset, number) {
            Ok(None) => REFUSED,
            Ok(Some(next)) if next < MOST_SUBSETS => next,
            _ => TOO_MANY,
        };
        known.entry(label.into()).or_default().insert(question, next);
        next
    }
}

impl<L: State> System for Paired<L> {
    type State = (L, Subset);

    fn initial(&self) -> Self::State {
        self.starts[0].clone()
    }
    fn initial_states(&self) -> Vec<Self::State> {
        self.starts.clone()
    }
    fn steps(&self, (from, subset): &Self::State, out: &mut Steps<Self::State>) {
        if *subset < TOO_MANY {
            let mut spare = self.spare();
            let Spare { steps, known, .. } = &mut *spare;
            let follow = |step: &Label| {
                step.shown().map_or(*subset, |it| self.after(known, *subset, (step, it)))
            };
            out.include_paired(steps, |inner| self.lower.steps_inside(from, inner), follow);
            SPARE.set(Some(spare));
        }
    }
    fn name(&self) -> String {
        self.lower.name()
    }
    fn view(&self, (state, _): &Self::State) -> View {
        self.lower.view(state)
    }
}

/// The outcome, unless the search with an antichain might do better.
pub(super) fn run<L: State>(
    checker: &Checker,
    lower: &Layer<L>,
    upper: &Layer<AnyState>,
) -> Result<Option<Outcome<L>>, Error> {
    let (starts, mut subsets) = (Starts::of(lower)?, Subsets::new(checker, upper));
    let Ok(first) = subsets.start() else { return Ok(None) };
    let paired = Arc::new(Paired {
        lower: lower.clone(),
        starts: starts.states.into_iter().map(|it| (it, first)).collect(),
        upper: Arc::new(Mutex::new(subsets)),
        shows_any: false.into(),
    });
    let mut query = Query::new(&(paired.clone() as Layer<(L, Subset)>));
    query.invariant("traces", |pair| pair.1 < TOO_MANY);
    let found = checker.clone().reduce(false).answer(&query)?.outcomes.remove(0);
    SPARE.take();
    lock(&paired.upper).labels.vet(lower.name())?;
    let mut coverage = found.coverage().clone();
    coverage.note_cuts(starts.cut.then_some(Bound::Constraint));
    Ok(match found.counterexample().map(|it| it.run().states()) {
        Some([.., (_, TOO_MANY)]) => None,
        Some(run) => {
            let run = replay::confirmed(checker, (lower, upper), &mut lock(&paired.upper), run)?;
            Some(Outcome::refuted(coverage, run))
        }
        None if coverage.limit == Some(Limit::States) => None,
        None => {
            let idle = (!paired.shows_any.load(Relaxed)).then(|| shows_no_label(lower));
            Some(Outcome::within_bounds(coverage).vacuously(idle))
        }
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use mts_core::fingerprint;

    use super::*;
    use crate::{Verdict, traces::search};

    /// So many states, whose steps are drawn from a seed. Some are loops, and some hidden.
    struct Drawn(u64, u64);

    impl System for Drawn {
        type State = u64;

        fn initial(&self) -> u64 {
            0
        }
        fn initial_states(&self) -> Vec<u64> {
            (0..=self.0 % 2).collect()
        }
        fn steps(&self, from: &u64, out: &mut Steps<u64>) {
            for draw in (0..=self.0 % 4).map(|step| fingerprint(&(self.0, self.1, from, step))) {
                let step = out.push("step", draw % self.1);
                if let label @ 0..2 = (draw >> 32) % 3 {
                    step.shows(label);
                }
            }
        }
        fn constraint(&self, state: &u64) -> bool {
            *state != 2 + self.0 % 9
        }
    }

    #[test]
    fn it_agrees_with_the_antichain() {
        let (checker, mut verdicts) = (Checker::new(), BTreeMap::<Verdict, u32>::new());
        for seed in 0..1000 {
            let lower: Layer<u64> = Arc::new(Drawn(seed, 7));
            let upper = AnyState::layer(Arc::new(Drawn(seed / 3, 3)));
            let summary = |found: Result<Option<Outcome<u64>>, Error>| {
                let found = found.unwrap().unwrap();
                (found.verdict(), found.counterexample().map(|it| it.run().states().len()))
            };
            let expected =
                summary(search::run(&checker, &checker.budget(""), (&lower, &upper), false));
            assert_eq!(summary(run(&checker, &lower, &upper)), expected, "seed {seed}");
            *verdicts.entry(expected.0).or_default() += 1;
        }
        assert!(verdicts.len() == 3 && verdicts.values().all(|it| *it >= 50), "{verdicts:?}");
    }
}
