//! Looking at every renaming of each state, in a search up to a symmetry that its layer verifies.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use mts_core::AnyState;

use crate::{
    Coverage, Error,
    engine::{Analysis, Interest, Observer, Space, Transitions},
    guard,
    symmetry::Reducer,
};

pub(crate) struct Orbits<'a> {
    space: &'a dyn Space,
    reducer: &'a Reducer<'a, AnyState>,
    /// What the predicates that ride on the search say of a state.
    answers: &'a (dyn Fn(&AnyState) -> Vec<bool> + Sync),
    /// Whether nothing else keeps the observers at work.
    is_alone: bool,
    states: AtomicU64,
    renamings: AtomicU64,
    is_lopsided: AtomicBool,
}

impl<'a> Orbits<'a> {
    pub fn new(
        space: &'a dyn Space,
        reducer: &'a Reducer<'a, AnyState>,
        answers: &'a (dyn Fn(&AnyState) -> Vec<bool> + Sync),
        is_alone: bool,
    ) -> Self {
        let (states, renamings, is_lopsided) = Default::default();
        Orbits { space, reducer, answers, is_alone, states, renamings, is_lopsided }
    }

    /// Whether some predicate told two renamings apart, so that its pass means nothing.
    pub fn is_lopsided(&self) -> bool {
        self.is_lopsided.load(Relaxed)
    }

    /// How many states those of a `search` stand for, if it was seen whole.
    pub fn total(&self, search: &Coverage) -> Option<u64> {
        (self.states.load(Relaxed) == search.states).then(|| self.renamings.load(Relaxed))
    }
}

impl Analysis for Orbits<'_> {
    fn observer(&self) -> Box<dyn Observer + '_> {
        Box::new(self)
    }

    fn review(&self) -> Result<Interest, Error> {
        Ok(if self.is_alone { Interest::More } else { Interest::Satisfied })
    }
}

impl Observer for &Orbits<'_> {
    fn transitions(&mut self, transitions: &Transitions<'_>) {
        for source in transitions.by_source() {
            let state = self.space.erase(source.state());
            let orbit = self.reducer.orbit(&state);
            self.states.fetch_add(1, Relaxed);
            self.renamings.fetch_add(orbit.len() as u64, Relaxed);
            let agree = || {
                let own = (self.answers)(&state);
                own.is_empty() || orbit.iter().all(|it| (self.answers)(it) == own)
            };
            if !self.is_lopsided() && guard(String::new, agree) != Ok(true) {
                self.is_lopsided.store(true, Relaxed);
            }
        }
    }
}
