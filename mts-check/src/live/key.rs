//! A test of a layer's key, for its author.

use foldhash::{HashMap, HashSet, fast::FixedState};
use indexmap::IndexSet;
use mts_core::{Implementation, State};

use super::{
    expand::{Duty, Expander},
    snag::Snag,
};
use crate::{Checker, Error, Verdict};

/// The concrete states that are tested.
const SAMPLE: usize = 20_000;

impl Checker {
    /// Tests that the lower layer's key merges only states with the same future, in both layers.
    ///
    /// Among the first 20,000 concrete states within the window, those with one key must enable the
    /// same sets, and step to the same keys through the same sets. Excuse an agent to test the key
    /// with that agent stopped. If the layer renames sets and has no more keys than that, the new
    /// names are tested as [`live`](Self::live) tests them. A layer with no key passes.
    pub fn check_key<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
    ) -> Result<(), Error> {
        let name = || implementation.lower().name();
        let compare = || -> Result<bool, Snag<L>> {
            let mut expander = Expander::new(self, implementation, Duty::Sets);
            let mut places: IndexSet<_, FixedState> = [expander.start()].into_iter().collect();
            let mut futures = HashMap::default();
            for at in 0..SAMPLE {
                let Some(place) = places.get_index(at).filter(|_| expander.has_key()) else {
                    break;
                };
                let expansion = expander.expand(place)?;
                let moves = expansion.moves.iter().map(|it| (expander.identity(&it.0), it.1));
                let future = (expansion.debts, moves.collect::<HashSet<_>>());
                match futures.get(&expander.identity(place)) {
                    None => drop(futures.insert(expander.identity(place), (at, future))),
                    Some((_, known)) if *known == future => {}
                    Some((first, _)) => return Err(expander.merged(&places[*first], place)),
                }
                if places.len() < SAMPLE {
                    places.extend(expansion.moves.into_iter().map(|it| it.0));
                }
            }
            Ok(expander.renames.changed_any())
        };
        let renames = (self.within_limits(|| format!("testing the key of {}", name()), compare)?)
            .map_err(|snag| Error::inconsistent(name(), snag.to_string()))?;
        if renames {
            let checker = self.clone().symmetry(false).max_states(SAMPLE as u64);
            checker.liveness(implementation, Duty::Sets, Verdict::Unknown)?;
        }
        Ok(())
    }
}
