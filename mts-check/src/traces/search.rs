//! The search for a shortest lower run whose labels the upper layer cannot show.

use std::sync::Arc;

use foldhash::{HashSet, fast::FixedState};
use indexmap::IndexSet;
use itertools::Itertools;
use mts_core::{AnyState, Detail, Layer, State, Steps, cancellation_point};

use super::{
    HIDDEN, Move,
    monitor::{Subset, Subsets, too_many},
    replay::{self, REFUSED},
    shows_no_label,
};
use crate::{
    Bfs, Bound, Budget, Checker, Coverage, Error, Limit, Outcome, budget::coming_growth,
    coverage::cuts_of, starts::Starts,
};

/// With so many pairs, it is known whether the antichain is worth its one thread and its whole states.
const TRIAL: usize = 20_000;

/// A lower state by its number, and where the upper layer may be.
type Pair = (u32, Subset);

/// Why the search ended early.
enum End {
    /// The pair with this number has a move to this state that the upper layer cannot follow.
    Refused(usize, u32),
    TooManyHidden,
    /// The layer is large, and the antichain prunes little.
    Large,
}

#[derive(Clone, Default)]
struct Node {
    moves: Option<Arc<[Move]>>,
    /// The least subsets that the state was met with.
    least: Vec<Subset>,
}

struct Search<'a, L> {
    checker: &'a Checker,
    budget: &'a Budget,
    lower: &'a Layer<L>,
    steps: Steps<L>,
    states: IndexSet<L, FixedState>,
    nodes: Vec<Node>,
    upper: Subsets,
    coverage: Coverage,
    shows_any: bool,
    /// While on trial, the pairs that the antichain has dropped.
    pruned: Option<HashSet<Pair>>,
}

/// The outcome, unless the search is `on_trial` and finds that the antichain does not pay.
pub(super) fn run<L: State>(
    checker: &Checker,
    budget: &Budget,
    (lower, upper): (&Layer<L>, &Layer<AnyState>),
    on_trial: bool,
) -> Result<Option<Outcome<L>>, Error> {
    let starts = Starts::of(lower)?;
    let mut search = Search {
        checker,
        budget,
        lower,
        steps: Steps::new(Some(checker.depth), Detail::Visible),
        nodes: vec![Node::default(); starts.states.len()],
        states: starts.states.into_iter().collect(),
        upper: Subsets::new(checker, upper),
        coverage: Coverage::default(),
        shows_any: false,
        pruned: on_trial.then(HashSet::default),
    };
    let mut pairs = Bfs::new([]);
    let ended = budget.enforce(|| search.explore(&mut pairs)).flatten();

    search.upper.labels.vet(lower.name())?;
    let mut coverage = Coverage {
        states: search.nodes.iter().filter(|it| !it.least.is_empty()).count() as u64,
        finished: matches!(ended, Ok(None)),
        limit: ended.as_ref().err().copied(),
        ..search.coverage.clone()
    };
    coverage.note_cuts(cuts_of(&search.steps, checker.depth));
    coverage.note_cuts(starts.cut.then_some(Bound::Constraint));
    coverage.note_cuts(search.upper.summarised.then_some(Bound::Summary));
    let outcome = match ended {
        Ok(Some(End::Refused(at, to))) => {
            let path = pairs.path_to(at).into_iter().chain([(to, REFUSED)]);
            let run = Vec::from_iter(path.map(|it| (search.states[it.0 as usize].clone(), it.1)));
            let run = replay::confirmed(checker, (lower, upper), &mut search.upper, &run)?;
            Outcome::refuted(coverage, run)
        }
        Ok(Some(End::Large)) => return Ok(None),
        Ok(Some(End::TooManyHidden)) => Outcome::given_up(coverage, too_many(&upper.name())),
        _ => Outcome::within_bounds(coverage)
            .vacuously((!search.shows_any).then(|| shows_no_label(lower))),
    };
    budget.discard(Box::new((pairs, search.states, search.nodes, search.upper)));
    Ok(Some(outcome))
}

impl<L: State> Search<'_, L> {
    fn explore(&mut self, pairs: &mut Bfs<Pair>) -> Result<Option<End>, Limit> {
        let Ok(start) = self.upper.start() else { return Ok(Some(End::TooManyHidden)) };
        for (state, node) in (0..).zip(&mut self.nodes) {
            node.least.push(start);
            pairs.add_start((state, start));
        }
        pairs.run(self.budget, |pairs, at| {
            let (state, subset) = pairs[at];
            if self
                .pruned
                .take_if(|_| pairs.len() >= TRIAL)
                .is_some_and(|it| it.len() <= pairs.len())
            {
                return Ok(Some(End::Large));
            }
            if let Some(length) = self.checker.length.filter(|it| pairs.distance(at) >= *it) {
                self.stop_at(state, length);
                return Ok(None);
            }
            for &Move { label, to } in &*self.moves(state)? {
                cancellation_point();
                self.shows_any |= label != HIDDEN;
                match self.upper.after(subset, label) {
                    Ok(Some(next)) if self.is_news(to, next) => _ = pairs.add((to, next))?,
                    Ok(Some(_)) => {}
                    Ok(None) => return Ok(Some(End::Refused(at, to))),
                    Err(_) => return Ok(Some(End::TooManyHidden)),
                }
            }
            Ok(None)
        })
    }

    /// Notes a cut if `state`, at the end of a run of this `length`, has a step.
    fn stop_at(&mut self, state: u32, length: usize) {
        let mut steps = Steps::new(None, Detail::States);
        self.lower.steps(&self.states[state as usize], &mut steps);
        self.coverage.note_cuts((!steps.states().is_empty()).then_some(Bound::Length(length)));
    }

    /// Adds `subset` to the antichain of `state`, unless that holds a part of it.
    fn is_news(&mut self, state: u32, subset: Subset) -> bool {
        let (least, upper) = (&mut self.nodes[state as usize].least, &self.upper);
        if least.contains(&subset) {
            return false;
        }
        if least.iter().any(|&known| upper.is_within(known, subset)) {
            self.pruned.iter_mut().for_each(|it| _ = it.insert((state, subset)));
            return false;
        }
        least.retain(|&known| !upper.is_within(subset, known));
        least.push(subset);
        true
    }

    fn moves(&mut self, state: u32) -> Result<Arc<[Move]>, Limit> {
        if let Some(moves) = &self.nodes[state as usize].moves {
            return Ok(moves.clone());
        }
        let growth = coming_growth(self.states.len(), self.states.capacity());
        self.budget.poll_growing(self.upper.states(), growth)?;
        let cuts = self.steps.cuts();
        self.lower.steps_inside(&self.states[state as usize], &mut self.steps);
        let moves = self.upper.labels.moves(&mut self.steps, &mut self.states);
        let transitions = moves.iter().map(|it| it.to).filter(|&to| to != state).unique().count();
        self.coverage.transitions += transitions as u64;
        self.coverage.without_steps += u64::from(transitions == 0 && self.steps.cuts() == cuts);
        self.nodes.resize(self.states.len(), Node::default());
        Ok(self.nodes[state as usize].moves.insert(moves).clone())
    }
}
