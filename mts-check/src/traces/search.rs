//! The search for a shortest lower run whose labels the upper layer cannot show.

use std::sync::Arc;

use foldhash::fast::FixedState;
use indexmap::IndexSet;
use itertools::Itertools;
use mts_core::{AnyState, Detail, Layer, Run, Steps, Wording, cancellation_point};

use super::{
    HIDDEN, Monitor, Move, Refusal,
    monitor::{Subset, Subsets, too_many},
};
use crate::{
    Bfs, Bound, Budget, Checker, Counterexample, Coverage, Error, Limit, Outcome,
    budget::coming_growth, coverage::cuts_of, enumeration::confirm, starts::Starts,
};

/// A lower state by its number, and where the upper layer may be.
type Pair = (u32, Subset);

/// Why the search ended early.
enum End {
    /// The pair with this number has a move, at this place, that the upper layer cannot follow.
    Refused(usize, usize),
    TooManyHidden,
}

#[derive(Clone, Default)]
struct Node {
    moves: Option<Arc<[Move]>>,
    /// The least subsets that the state was met with.
    least: Vec<Subset>,
}

struct Search<'a> {
    checker: &'a Checker,
    budget: &'a Budget,
    lower: &'a Layer<AnyState>,
    steps: Steps<AnyState>,
    states: IndexSet<AnyState, FixedState>,
    nodes: Vec<Node>,
    upper: Subsets,
    coverage: Coverage,
    shows_any: bool,
}

pub(super) fn run(
    checker: &Checker,
    budget: &Budget,
    lower: &Layer<AnyState>,
    upper: &Layer<AnyState>,
) -> Result<Outcome<AnyState>, Error> {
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
    };
    let mut pairs = Bfs::new([]);
    let ended = budget.enforce(|| search.explore(&mut pairs)).flatten();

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
        Ok(Some(End::Refused(at, place))) => {
            Outcome::refuted(coverage, search.replay(&pairs.path_to(at), place, upper)?)
        }
        Ok(Some(End::TooManyHidden)) => Outcome::given_up(coverage, too_many(&upper.name())),
        _ => Outcome::within_bounds(coverage)
            .vacuously((!search.shows_any).then(|| format!("{} shows no label", lower.name()))),
    };
    budget.discard(Box::new((pairs, search.states, search.nodes, search.upper)));
    Ok(outcome)
}

impl Search<'_> {
    fn explore(&mut self, pairs: &mut Bfs<Pair>) -> Result<Option<End>, Limit> {
        let Ok(start) = self.upper.start() else { return Ok(Some(End::TooManyHidden)) };
        for (state, node) in (0..).zip(&mut self.nodes) {
            node.least.push(start);
            pairs.add_start((state, start));
        }
        pairs.run(self.budget, |pairs, at| {
            let (state, subset) = pairs[at];
            if let Some(length) = self.checker.length.filter(|it| pairs.distance(at) >= *it) {
                self.stop_at(state, length);
                return Ok(None);
            }
            for (place, Move { label, to }) in self.moves(state)?.iter().copied().enumerate() {
                cancellation_point();
                self.shows_any |= label != HIDDEN;
                match self.upper.after(subset, label) {
                    Ok(Some(next)) if self.is_news(to, next) => _ = pairs.add((to, next))?,
                    Ok(Some(_)) => {}
                    Ok(None) => return Ok(Some(End::Refused(at, place))),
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
        if least.contains(&subset) || least.iter().any(|&known| upper.is_within(known, subset)) {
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

    /// The run along `path` and on by the move at `last`. Both layers are asked afresh.
    fn replay(
        &mut self,
        path: &[Pair],
        last: usize,
        upper: &Layer<AnyState>,
    ) -> Result<Counterexample<AnyState>, Error> {
        let (lower, mut monitor) = (self.lower, Monitor::new(self.checker, upper));
        let unrepeatable = || Error::unrepeatable(lower.name());
        let (mut run, mut taken) = (vec![self.states[path[0].0 as usize].clone()], Vec::new());
        for (number, &(state, subset)) in path.iter().enumerate() {
            let moves = self.nodes[state as usize].moves.clone().ok_or_else(unrepeatable)?;
            let place = match path.get(number + 1) {
                None => Some(last),
                Some(&(to, next)) => (moves.iter()).position(|it| {
                    it.to == to && self.upper.after(subset, it.label) == Ok(Some(next))
                }),
            };
            let place = place.ok_or_else(unrepeatable)?;
            let mut steps = Steps::new(Some(self.checker.depth), Detail::Words);
            lower.steps_inside(&run[number], &mut steps);
            let to = &self.states[moves[place].to as usize];
            let label = steps.labels().get(place).filter(|_| steps.states()[place] == *to);
            let label = label.ok_or_else(unrepeatable)?;
            if *to != run[number] {
                confirm(lower, &run[number], to)?;
            }
            run.push(to.clone());
            taken.push(Wording::new(label.to_string(), label.is_faulty()));
            match label.shown().map_or(Ok(()), |it| monitor.show(it)) {
                Ok(()) => {}
                Err(Refusal::Forbidden(why)) if number + 1 == path.len() => {
                    let reason = format!("Step {} is not in a trace: {why}.", number + 1);
                    return Ok(Counterexample::new(Run::finite(run), reason).taking(taken));
                }
                Err(_) => break,
            }
        }
        Err(unrepeatable())
    }
}
