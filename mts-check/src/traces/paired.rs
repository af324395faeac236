//! The search of a large layer: its states paired with the upper subsets, as a system for the engine.
//!
//! It runs on all cores and keeps fingerprints, but has no antichain. So it is used only where one
//! prunes little, and gives up if the subsets multiply.

use std::any::TypeId;
use std::sync::{
    Arc, Mutex, PoisonError, RwLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use foldhash::HashMap;
use mts_core::{AnyState, Label, Layer, State, Steps, System, View};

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

/// The next subset, by the last one and the meaning of the label.
type Answers = HashMap<(Subset, Option<(TypeId, u64)>), Subset>;

struct Paired<L> {
    lower: Layer<L>,
    starts: Vec<(L, Subset)>,
    upper: Mutex<Subsets>,
    /// What `upper` has answered, by label.
    known: RwLock<HashMap<Box<str>, Answers>>,
    shows_any: AtomicBool,
}

impl<L> Paired<L> {
    fn after(&self, subset: Subset, step: &Label) -> Subset {
        let Some(label) = step.shown() else { return subset };
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(next) = known.get(label).and_then(|it| it.get(&(subset, step.meaning()))) {
            return *next;
        }
        drop(known);
        let mut upper = lock(&self.upper);
        let number = upper.labels.shown_by(step);
        self.shows_any.fetch_or(number != HIDDEN, Relaxed);
        let next = match upper.after(subset, number) {
            Ok(None) => REFUSED,
            Ok(Some(next)) if next < MOST_SUBSETS => next,
            _ => TOO_MANY,
        };
        let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
        known.entry(label.into()).or_default().insert((subset, step.meaning()), next);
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
            let pair = |to, step: &Label| (to, self.after(*subset, step));
            out.include_shown(|inner| self.lower.steps_inside(from, inner), pair);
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
        upper: Mutex::new(subsets),
        known: RwLock::default(),
        shows_any: false.into(),
    });
    let mut query = Query::new(&(paired.clone() as Layer<(L, Subset)>));
    query.invariant("traces", |pair| pair.1 < TOO_MANY);
    let found = checker.clone().reduce(false).answer(&query)?.outcomes.remove(0);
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
