//! A test that a layer's states hash all that they compare, as fingerprints need.

use foldhash::HashMap;
use mts_core::{Layer, State};

use crate::{Checker, Error, search::fingerprint};

/// The states that are tested, repeats included. Honest fingerprints of so few all but never collide.
const SAMPLE: usize = 2000;

/// The first states that a thread meets, kept whole.
pub(crate) struct HashTest<S> {
    met: HashMap<u64, S>,
    left: usize,
    clash: Option<[S; 2]>,
}

impl<S: State> HashTest<S> {
    pub fn new(checker: &Checker) -> Self {
        let left = if checker.exact { 0 } else { SAMPLE };
        HashTest { met: HashMap::default(), left, clash: None }
    }

    #[inline]
    pub fn meet<'a>(&mut self, states: impl IntoIterator<Item = &'a S>) {
        if self.left > 0 {
            states.into_iter().take(self.left).for_each(|state| self.keep(state));
        }
    }

    #[cold]
    fn keep(&mut self, state: &S) {
        self.left -= 1;
        let first = self.met.entry(fingerprint(state)).or_insert_with(|| state.clone());
        if first != state {
            self.clash.get_or_insert_with(|| [first.clone(), state.clone()]);
        }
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
