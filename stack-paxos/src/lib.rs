//! Lamport's Paxos implementing Voting implementing Consensus, with majorities as quorums.
//!
//! The variables are those of `specifications/Paxos` in the tlaplus/Examples repository, so the
//! state counts compare with TLC's. [`Votes`] is the σ from [`Paxos`] to [`Voting`], and [`Chosen`]
//! the σ from there to [`Consensus`].
//!
//! ```
//! use mts_core::{Implementation, Sigma, System};
//! use stack_paxos::{Chosen, Consensus, Paxos, Size, Votes, Voting};
//!
//! let size = Size::new(3, 2, 2);
//! let lower = Implementation::new(Paxos::new(size), Votes, Voting::new(size));
//! let upper = Implementation::new(Voting::new(size), Chosen, Consensus::new(size));
//!
//! let votes = lower.sigma().map(&lower.lower().initial()).unwrap();
//! assert!(upper.sigma().map(&votes).unwrap().is_empty());
//! ```

mod consensus;
mod paxos;
mod voting;

use mts_core::Permutation;

pub use consensus::Consensus;
pub use paxos::{Network, Paxos, Votes};
pub use voting::{Chosen, Poll, Voting};

type Ballot = u8;
type Value = u8;
type Vote = (Ballot, Value);

/// How many acceptors, values and ballots there are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    acceptors: u8,
    values: u8,
    ballots: u8,
}

impl Size {
    /// The acceptors `0..acceptors`, the values `0..values` and the ballots `0..ballots`.
    pub fn new(acceptors: u8, values: u8, ballots: u8) -> Size {
        Size { acceptors, values, ballots }
    }

    fn acceptors(self) -> usize {
        self.acceptors.into()
    }

    /// The renaming that numbers the values in the order of `used`, and then sorts the acceptors
    /// by what `about` says of each under those numbers.
    fn sorting<K: Ord>(
        self,
        used: impl Iterator<Item = Value>,
        about: impl Fn(usize, &Permutation) -> K,
    ) -> Permutation {
        let (mut values, mut next) = (vec![None; self.values.into()], 0..);
        for value in used.chain(0..self.values) {
            if let Some(name @ None) = values.get_mut(usize::from(value)) {
                *name = next.next();
            }
        }
        let values: Vec<_> = values.into_iter().flatten().collect();
        let of_values = Permutation::new(Vec::new(), values.clone());
        let mut sorted: Vec<_> = (0..self.acceptors()).map(|a| (about(a, &of_values), a)).collect();
        sorted.sort_unstable();
        let mut acceptors = vec![0; sorted.len()];
        for (name, (_, a)) in sorted.into_iter().enumerate() {
            acceptors[a] = name;
        }
        Permutation::new(acceptors, values)
    }
}

/// Whether `count` of the `acceptors` are a quorum.
fn is_majority(count: usize, acceptors: usize) -> bool {
    2 * count > acceptors
}

fn renamed((ballot, value): Vote, by: &Permutation) -> Vote {
    (ballot, by.value(value.into()) as Value)
}

fn vote_in_words((ballot, value): Vote) -> String {
    format!("v{value}@{ballot}")
}

fn ballot_in_words(ballot: Option<Ballot>) -> String {
    ballot.map_or("none".to_owned(), |ballot| ballot.to_string())
}
