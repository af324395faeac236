//! Tests of what the search assumes of a state's `Hash` and `clone_from`, which a user may write.

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use mts_core::{Layer, State};

use crate::{Checker, Error, search::fingerprint};

/// The different states that are kept whole. Honest fingerprints of so few all but never collide.
const SAMPLE: usize = 2000;

/// Takes fingerprints, and compares the states that lately had the same one.
pub(crate) struct HashTest<S> {
    /// An exact check trusts no fingerprint, and so keeps nothing here.
    met: Option<HashMap<u64, S>>,
    clash: Option<[S; 2]>,
}

impl<S: State> HashTest<S> {
    pub fn new(checker: &Checker) -> Self {
        HashTest { met: (!checker.exact).then(HashMap::default), clash: None }
    }

    /// The fingerprint of `state`.
    pub fn print(&mut self, state: &S) -> u64 {
        let print = fingerprint(state);
        let Some(met) = &mut self.met else { return print };
        if met.len() == SAMPLE {
            met.clear();
        }
        match met.entry(print) {
            Entry::Vacant(place) => _ = place.insert(state.clone()),
            Entry::Occupied(first) if first.get() == state => {}
            Entry::Occupied(first) => self.clash = Some([first.get().clone(), state.clone()]),
        }
        print
    }

    /// Fails if two of the states, which are those of `layer`, had one fingerprint.
    pub fn result(&self, layer: &Layer<S>) -> Result<(), Error> {
        let Some([one, other]) = &self.clash else { return Ok(()) };
        let (one, other) = (layer.view(one), layer.view(other));
        let cause = format!(
            "the states `{one}` and `{other}` are unequal and hash alike, so make `Hash` cover all \
             that `Eq` compares, or ask for an exact check"
        );
        Err(Error::inconsistent(layer.name(), cause))
    }
}

/// Tests the successors that a thread meets until it has found a sample of new ones. To test them
/// all would take as long as the search.
pub(crate) struct StateTest<S> {
    hashes: HashTest<S>,
    left: usize,
    /// Each state in turn is written over this one.
    copy: Option<S>,
    miscopied: Option<[S; 2]>,
}

impl<S: State> StateTest<S> {
    pub fn new(checker: &Checker) -> Self {
        StateTest { hashes: HashTest::new(checker), left: SAMPLE, copy: None, miscopied: None }
    }

    #[inline]
    pub fn meet(&mut self, states: &[S]) {
        if self.left > 0 {
            self.test(states);
        }
    }

    /// Notes that this many of the states were new to the search.
    #[inline]
    pub fn count(&mut self, new: usize) {
        self.left = self.left.saturating_sub(new);
    }

    #[cold]
    fn test(&mut self, states: &[S]) {
        for state in states {
            self.hashes.print(state);
            let copy = self.copy.get_or_insert_with(|| state.clone());
            copy.clone_from(state);
            if copy != state {
                self.miscopied.get_or_insert_with(|| [state.clone(), copy.clone()]);
            }
        }
    }

    /// Fails if the states, which are those of `layer`, broke either law.
    pub fn result(&self, layer: &Layer<S>) -> Result<(), Error> {
        let Some([state, copy]) = &self.miscopied else { return self.hashes.result(layer) };
        let (state, copy) = (layer.view(state), layer.view(copy));
        let cause = format!(
            "a copy of the state `{state}` came out as `{copy}`, so make `clone_from` copy all \
             that `Eq` compares"
        );
        Err(Error::inconsistent(layer.name(), cause))
    }
}
