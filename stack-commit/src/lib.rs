//! Two-phase commit implementing transaction commit, after Gray and Lamport's *Consensus on
//! Transaction Commit*.
//!
//! [`Commit`] says what must happen: the resource managers all commit or all abort. [`TwoPhase`]
//! gets there with a coordinator and messages, which [`Managers`], its σ, forgets.
//!
//! ```
//! use mts_core::{Detail, transitions};
//!
//! let claim = stack_commit::implementation(3);
//! let start = claim.lower().initial();
//! let before = claim.sigma().map(&start).unwrap();
//! for step in transitions(claim.lower(), &start, None, Detail::States) {
//!     let after = claim.sigma().map(step.to()).unwrap();
//!     assert!(after == before || claim.upper().allows(&before, &after));
//! }
//! ```

mod commit;
mod two_phase;

use mts_core::{Agent, Implementation, Permutation, compact::Packed};

pub use commit::{Commit, Manager};
pub use two_phase::{Decision, Managers, Transaction, TwoPhase};

/// Two-phase commit implementing transaction commit, with this many resource managers.
/// [`Implementation::with_upper`] puts another specification in its place.
pub fn implementation(managers: usize) -> Implementation<Transaction, Packed<Manager>> {
    Implementation::new(TwoPhase::new(managers), Managers, Commit::new(managers))
}

/// The renaming that sorts the managers by `key`.
fn sorting<K: Ord>(managers: usize, key: impl Fn(Agent) -> K) -> Permutation {
    let mut sorted: Vec<_> = (0..managers).map(|r| (key(r), r)).collect();
    sorted.sort_unstable();
    let mut names = vec![0; managers];
    for (name, (_, r)) in sorted.into_iter().enumerate() {
        names[r] = name;
    }
    Permutation::new(names, Vec::new())
}
