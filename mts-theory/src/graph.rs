//! The states of one layer within the bounds, kept whole.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use foldhash::fast::FixedState;
use indexmap::IndexSet;
use itertools::Itertools;
use mts_check::{Bfs, Budget, Checker, Counterexample, Coverage, Error, Limit, Outcome, guard};
use mts_core::{
    Detail, Layer, Run, State, Steps, System, Transition, compact::PerAgent, transitions,
};

pub(crate) type States<S> = IndexSet<S, FixedState>;

/// Why a check ends without a pass.
pub(crate) enum Stop<S> {
    Refuted(Box<Counterexample<S>>),
    Unknown(String),
    Limit(Limit),
}

impl<S> Stop<S> {
    pub fn refuted(run: Vec<S>, reason: String) -> Self {
        Stop::Refuted(Box::new(Counterexample::new(Run::finite(run), reason)))
    }
}

impl<S> From<Limit> for Stop<S> {
    fn from(limit: Limit) -> Self {
        Stop::Limit(limit)
    }
}

/// What a check found, before it is put together with what it covered.
pub(crate) type Found<S> = Result<(), Stop<S>>;

/// The reachable states of a layer to the checker's depth, and any others that were included.
///
/// These states are the S of the paper's definitions, so a verdict is about them alone. A definition
/// that also speaks of unreachable states gets those from [`including`](Graph::including). Steps
/// out of a state are always asked for with no depth, so the cut never makes a state look stuck.
///
/// Many checks compare every pair of states. Use small bounds, or give the checker a timeout. See
/// the [crate] for an example.
#[derive(Clone)]
pub struct Graph<S> {
    pub(crate) layer: Layer<S>,
    pub(crate) checker: Checker,
    /// The reachable ones first, in the order of their distance.
    pub(crate) states: Bfs<S>,
    /// How many of them are reachable.
    reachable: usize,
    /// For each state, those of the graph that it steps to.
    pub(crate) next: Vec<Vec<usize>>,
    pub(crate) coverage: Coverage,
}

impl<S: State> Graph<S> {
    /// Explores `layer` under the checker's depth and limits, and past any constraint. It fails if
    /// the layer has several initial states, since the paper's definitions assume one.
    pub fn explore(checker: &Checker, layer: impl System<State = S>) -> Result<Self, Error> {
        let layer: Layer<S> = Arc::new(layer);
        let task = format!("exploring {}", layer.name());
        let has_several = || layer.initial_states().iter().any(|it| *it != layer.initial());
        if guard(|| task.clone(), has_several)? {
            let name = layer.name();
            let cause =
                format!("{name} has several initial states, and the paper's systems have one");
            return Err(Error::Unsupported(cause));
        }
        let budget = checker.budget(&task);
        let explore = || {
            let (mut states, mut next) = (Bfs::new([layer.initial()]), Vec::new());
            let mut steps = Steps::new(Some(checker.depth_bound()), Detail::States);
            let mut coverage = Coverage::default();
            let searched = states.run::<()>(&budget, |states, at| {
                layer.steps(&states[at], &mut steps);
                let mut places = Vec::with_capacity(steps.states().len());
                let added =
                    steps.drain().try_for_each(|to| states.add(to).map(|it| places.push(it)));
                places.retain(|&place| place != at);
                places.sort_unstable();
                places.dedup();
                coverage.transitions += places.len() as u64;
                next.push(places);
                added.map(|()| None)
            });
            coverage.limit = searched.err();
            next.resize(states.len(), Vec::new());
            coverage.states = states.len() as u64;
            coverage.finished = coverage.limit.is_none();
            coverage.cut = steps.was_cut() || steps.was_summarised();
            Graph {
                layer: layer.clone(),
                checker: checker.clone(),
                reachable: states.len(),
                states,
                next,
                coverage,
            }
        };
        guard(|| task.clone(), explore)
    }

    /// Adds states that need not be reachable, for the definitions to range over too.
    pub fn including(mut self, others: impl IntoIterator<Item = S>) -> Result<Self, Error> {
        let task = format!("adding states to {}", self.layer.name());
        let budget = self.checker.budget(&task);
        let include = || -> Result<(), Limit> {
            let before = self.states.len();
            for state in others {
                self.states.add_start(state);
                budget.poll(self.states.len() as u64)?;
            }
            if self.states.len() > before {
                let mut next = Vec::new();
                for at in 0..self.states.len() {
                    budget.poll(self.states.len() as u64)?;
                    let steps = self.transitions(at, Detail::States);
                    let known = steps.iter().filter_map(|it| self.states.number_of(it.to()));
                    next.push(known.collect());
                }
                self.next = next;
            }
            Ok(())
        };
        let limit = guard(|| task.clone(), || budget.enforce(include).flatten())?.err();
        self.next.resize(self.states.len(), Vec::new());
        self.coverage.limit = self.coverage.limit.or(limit);
        self.coverage.finished &= limit.is_none();
        self.coverage.states = self.states.len() as u64;
        self.coverage.transitions = self.next.iter().map(|next| next.len() as u64).sum();
        Ok(self)
    }

    /// The layer.
    pub fn layer(&self) -> &Layer<S> {
        &self.layer
    }

    /// How much of the layer the graph holds.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// Every state: the reachable ones, nearest first, and then the included ones.
    pub fn states(&self) -> impl ExactSizeIterator<Item = &S> {
        self.states.iter()
    }

    /// A shortest run to `state`, if the graph has one.
    pub fn run_to(&self, state: &S) -> Option<Run<S>> {
        let at = self.states.number_of(state).filter(|&at| self.is_reachable(at))?;
        Some(Run::finite(self.trail(at)))
    }

    /// The states on which no correct transition is enabled, at any depth. If that overruns the
    /// checker's limits, it gives [`Error::Stopped`].
    pub fn final_states(&self) -> Result<Vec<&S>, Error> {
        let is_final = |&at: &usize| self.correct(at).next().is_none();
        let finals =
            || (0..self.states.len()).filter(is_final).map(|at| &self.states[at]).collect();
        let doing = || format!("looking for final states of {}", self.layer.name());
        self.checker.within_limits(doing, finals)
    }

    /// Records that `limit` left the graph, or the work on it, unfinished.
    pub(crate) fn stop(&mut self, limit: Limit) {
        (self.coverage.limit, self.coverage.finished) = (Some(limit), false);
    }

    pub(crate) fn is_reachable(&self, at: usize) -> bool {
        at < self.reachable
    }

    /// A shortest run to a reachable state, or any other state alone.
    pub(crate) fn trail(&self, at: usize) -> Vec<S> {
        self.states.path_to(at)
    }

    /// The trail to `at`, and one more step.
    pub(crate) fn trail_on(&self, at: usize, to: &S) -> Vec<S> {
        let mut run = self.trail(at);
        run.push(to.clone());
        run
    }

    /// The transitions out of a state, with no depth.
    pub(crate) fn transitions(&self, at: usize, detail: Detail) -> Vec<Transition<S>> {
        transitions(&self.layer, &self.states[at], None, detail)
    }

    /// Those of them that no fault makes, with their labels.
    pub(crate) fn correct(&self, at: usize) -> impl Iterator<Item = Transition<S>> + use<S> {
        self.transitions(at, Detail::Labels).into_iter().filter(|step| !step.is_faulty())
    }

    /// The states that `starts` reach inside the graph, themselves included.
    pub(crate) fn reach(&self, starts: impl IntoIterator<Item = usize>) -> FixedBitSet {
        reach(&self.next, starts)
    }

    pub(crate) fn show(&self, state: &S) -> String {
        format!("`{}`", self.layer.view(state))
    }

    pub(crate) fn poll(&self, budget: &Budget) -> Result<(), Limit> {
        // The limit on states applies to the exploration only.
        budget.poll(0)
    }

    /// Runs one check, and gives it the graph's coverage.
    pub(crate) fn check(
        &self,
        property: &str,
        check: impl FnOnce(&Budget) -> Found<S>,
    ) -> Result<Outcome<S>, Error> {
        self.check_covering(self.coverage.clone(), property, check)
    }

    pub(crate) fn check_covering(
        &self,
        mut coverage: Coverage,
        property: &str,
        check: impl FnOnce(&Budget) -> Found<S>,
    ) -> Result<Outcome<S>, Error> {
        let task = format!("checking that {} is {property}", self.layer.name());
        let budget = self.checker.budget(&task);
        let checked = guard(|| task, || budget.enforce(|| check(&budget)))?;
        match checked.map_err(Stop::Limit).flatten() {
            Ok(()) => {}
            Err(Stop::Limit(limit)) => (coverage.limit, coverage.finished) = (Some(limit), false),
            Err(Stop::Unknown(why)) => return Ok(Outcome::unknown(coverage, why)),
            Err(Stop::Refuted(found)) => {
                coverage.limit = None;
                return Ok(Outcome::refuted(coverage, *found));
            }
        }
        Ok(Outcome::unrefuted(coverage, || format!("to depth {}", self.checker.depth_bound())))
    }
}

impl<L: State> Graph<PerAgent<L>> {
    /// Includes every way to give each agent one of the local states that the graph holds: the
    /// paper's C = S^P, within the bounds.
    pub fn with_all_configurations(self) -> Result<Self, Error> {
        let locals: States<L> = self.states.iter().flatten().cloned().collect();
        let choices = (0..self.states[0].len()).map(|_| locals.iter().cloned());
        self.including(choices.multi_cartesian_product().map(PerAgent::from_iter))
    }
}

/// The nodes that `starts` reach along `next`, themselves included.
pub(crate) fn reach(next: &[Vec<usize>], starts: impl IntoIterator<Item = usize>) -> FixedBitSet {
    let mut seen = FixedBitSet::with_capacity(next.len());
    let mut work: Vec<usize> = starts.into_iter().collect();
    while let Some(at) = work.pop() {
        if !seen.put(at) {
            work.extend(&next[at]);
        }
    }
    seen
}

/// The nodes of some cycle of `next`, in order.
pub(crate) fn cycle(next: &[Vec<usize>]) -> Option<Vec<usize>> {
    let mut done = FixedBitSet::with_capacity(next.len());
    let mut open = done.clone();
    for root in 0..next.len() {
        let mut path = vec![(root, next[root].iter())];
        while let Some((at, onward)) = path.last_mut() {
            let at = *at;
            open.insert(at);
            match onward.find(|&&to| !done[to]) {
                Some(&to) if open[to] => {
                    return Some(path.iter().map(|it| it.0).skip_while(|&it| it != to).collect());
                }
                Some(&to) => path.push((to, next[to].iter())),
                None => {
                    done.insert(at);
                    path.pop();
                }
            }
        }
    }
    None
}
