//! Partial-order reduction: searching a layer that puts steps off, until its guesses are borne out.

use std::{
    any::Any,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use mts_core::{AnyState, Detail, Layer, Reduction, Scope, State, Steps, System, View};

use crate::{
    Budget, Checker, Error, Outcome, Verdict,
    engine::{Analysis, Interest, Observer, Transitions, typed},
    guard,
};

/// The unreduced graph is counted up to so many states, to report what was saved.
const FULL_COUNT: u64 = 1_000_000;

/// A layer with only the steps that its reduction takes. It is for one search, and is no specification.
pub(crate) struct Reduced<S> {
    layer: Layer<S>,
    reduction: Box<dyn Reduction<S>>,
    put_off: AtomicU64,
}

impl<S: State> Reduced<S> {
    pub fn new(layer: &Layer<S>, checker: &Checker) -> Result<Arc<Self>, Error> {
        match layer.reduction(&Scope::new(checker.symmetry)) {
            _ if checker.length.is_some() => Err(refusal("it changes the lengths of runs")),
            Some(reduction) => {
                Ok(Arc::new(Reduced { layer: layer.clone(), reduction, put_off: 0.into() }))
            }
            None => Err(lacks_reduction(&layer.name())),
        }
    }

    /// Drops the steps from place `first` on that are put off, and says how many they are.
    fn put_off(&self, from: &S, first: usize, out: &mut Steps<S>) -> usize {
        let before = out.gathered().len();
        self.layer.constraint(&self.reduction.probe(from));
        if let Some(ample) = self.reduction.ample(from) {
            out.retain(first, &|end| ample.contains(end));
        }
        before - out.gathered().len()
    }

    /// The constraint may read more of a state that it keeps out, which no search expands.
    fn probe_outside(&self, states: &[S]) {
        for state in states.iter().filter(|it| !self.layer.constraint(it)) {
            self.layer.constraint(&self.reduction.probe(state));
        }
    }
}

pub(crate) fn refusal(why: &str) -> Error {
    Error::Unsupported(format!("cannot use partial-order reduction: {why}"))
}

fn lacks_reduction(layer: &str) -> Error {
    refusal(&format!("{layer} is not a group of actors, or a fault or a restriction hides that"))
}

impl<S: State> System for Reduced<S> {
    type State = S;

    fn initial(&self) -> S {
        self.layer.initial()
    }
    fn initial_states(&self) -> Vec<S> {
        let starts = self.layer.initial_states();
        self.probe_outside(&starts);
        starts
    }
    fn steps(&self, from: &S, out: &mut Steps<S>) {
        let first = out.gathered().len();
        self.layer.steps(from, out);
        self.probe_outside(&out.gathered()[first..]);
        self.put_off(from, first, out);
    }
    fn steps_inside(&self, from: &S, out: &mut Steps<S>) {
        let (first, cuts) = (out.gathered().len(), out.cuts());
        self.layer.steps_inside(from, out);
        if out.cuts() != cuts {
            let mut all = Steps::new(None, Detail::States);
            self.layer.steps(from, &mut all);
            self.probe_outside(all.states());
        }
        self.put_off.fetch_add(self.put_off(from, first, out) as u64, Relaxed);
    }
    fn allows(&self, from: &S, to: &S) -> bool {
        self.layer.allows(from, to)
    }
    fn constraint(&self, state: &S) -> bool {
        self.layer.constraint(state)
    }
    fn name(&self) -> String {
        self.layer.name()
    }
    fn actions(&self) -> Vec<String> {
        self.layer.actions()
    }
    fn view(&self, state: &S) -> View {
        self.layer.view(state)
    }
}

/// Calls every σ and predicate of a search on a state.
pub(crate) type Look<'a> = &'a (dyn Fn(&dyn Any) + Sync);

/// A [`Reduced`] layer with the type of its states hidden.
pub(crate) trait Rounds: Sync {
    fn explore(&self, look: Look);
    fn probe(&self, state: &dyn Any, look: Look);
    fn revise(&self) -> bool;
    /// The steps that were put off since the last call.
    fn take_put_off(&self) -> u64;
}

impl<S: State> Rounds for Reduced<S> {
    fn explore(&self, look: Look) {
        self.reduction.explore(&|state| {
            let probe = self.reduction.probe(state);
            let is_inside = self.layer.constraint(&probe);
            if is_inside {
                look(&probe);
            }
            is_inside
        });
    }
    fn probe(&self, state: &dyn Any, look: Look) {
        look(&self.reduction.probe(typed(state)));
    }
    fn revise(&self) -> bool {
        self.reduction.revise()
    }
    fn take_put_off(&self) -> u64 {
        self.put_off.swap(0, Relaxed)
    }
}

impl dyn Rounds + '_ {
    /// Repeats `search` until it meets nothing new, or says that it did not finish.
    pub fn repeat<T>(
        &self,
        budget: &Budget,
        look: Look,
        mut search: impl FnMut() -> Result<(T, bool), Error>,
    ) -> Result<T, Error> {
        // Looking round only saves time, and the search itself reports a panic or a limit.
        let _ = guard(String::new, || budget.enforce(|| self.explore(look)));
        self.revise();
        loop {
            let (found, finished) = search()?;
            if !finished || !self.revise() {
                return Ok(found);
            }
            tracing::debug!("the reduced search met something new, and starts again");
        }
    }
}

/// Shows the reduction what is read of each state.
pub(crate) struct Watcher<'a> {
    pub rounds: &'a dyn Rounds,
    pub look: Look<'a>,
    /// Under symmetry, the states that one stands for. Others may be read further than it is.
    pub renamings: &'a (dyn Fn(&dyn Any) -> Vec<AnyState> + Sync),
}

impl Analysis for Watcher<'_> {
    fn observer(&self) -> Box<dyn Observer + '_> {
        Box::new(self)
    }

    fn review(&self) -> Result<Interest, Error> {
        Ok(Interest::Satisfied)
    }
}

impl Observer for &Watcher<'_> {
    fn transitions(&mut self, transitions: &Transitions<'_>) {
        for source in transitions.by_source() {
            self.rounds.probe(source.state(), self.look);
            (self.renamings)(source.state())
                .iter()
                .for_each(|it| self.rounds.probe(it.as_any(), self.look));
        }
    }
}

impl Checker {
    /// The checker for counting the graph that this one reduces.
    pub(crate) fn for_the_full_graph(&self) -> Checker {
        let most = self.states_limit().map_or(FULL_COUNT, |it| it.min(FULL_COUNT));
        self.clone().reduce(false).max_states(most)
    }

    /// Checks traces on the reduced graph of `lower`, by `search`.
    pub(crate) fn reduced_traces<L: State>(
        &self,
        budget: &Budget,
        lower: &Layer<L>,
        search: &impl Fn(&Layer<L>) -> Result<Outcome<L>, Error>,
    ) -> Result<Outcome<L>, Error> {
        let reduced = Reduced::new(lower, self)?;
        let layer: Layer<L> = reduced.clone();
        let outcome = (&*reduced as &dyn Rounds).repeat(budget, &|_| {}, || {
            let outcome = search(&layer)?;
            let finished = outcome.coverage().finished;
            Ok((outcome, finished))
        })?;
        Ok(match outcome.verdict() {
            Verdict::Holds => outcome.cut_by(self.for_the_full_graph().count(lower)?.cut_by),
            _ => outcome,
        })
    }
}
