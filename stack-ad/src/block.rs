//! Blocks, and the slots that order them.

use std::hash::{BuildHasher, Hash};

use mts_core::Agent;
use serde::{Deserialize, Serialize};

/// The block (p, i, x).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Block<P> {
    /// The agent that created it.
    pub creator: Agent,
    /// Its place among its creator's blocks, from 1. The blocks of one index are a round.
    pub index: usize,
    /// What it carries, or `None` for ⊥.
    pub payload: Option<P>,
}

impl<P> Block<P> {
    /// The block that puts `payload` in `slot`.
    #[inline]
    pub fn new(slot: Slot, payload: Option<P>) -> Self {
        Block { creator: slot.creator, index: slot.index, payload }
    }

    /// Its place in the order.
    #[inline]
    pub fn slot(&self) -> Slot {
        Slot { index: self.index, creator: self.creator }
    }

    /// The same block with its payload borrowed.
    #[inline]
    pub fn as_ref(&self) -> Block<&P> {
        Block::new(self.slot(), self.payload.as_ref())
    }
}

impl<P: Clone> Block<&P> {
    /// The same block with its payload owned.
    #[inline]
    pub fn cloned(self) -> Block<P> {
        Block::new(self.slot(), self.payload.cloned())
    }
}

impl<P: Hash> Block<P> {
    /// Orders the blocks of one slot, whose payloads need have no order. Saved runs name steps by
    /// their place in it, so it must not change. A tie only keeps equal sets apart.
    pub(crate) fn rank(&self) -> u64 {
        foldhash::quality::FixedState::default().hash_one(&self.payload)
    }
}

/// A place in the order of blocks: by index, then by creator.
///
/// ```
/// use stack_ad::Slot;
///
/// assert_eq!(Slot::FIRST.next(2).next(2), Slot { index: 2, creator: 0 });
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Slot {
    /// The round, from 1.
    pub index: usize,
    /// The agent whose block belongs here.
    pub creator: Agent,
}

impl Slot {
    /// The slot that the order starts with.
    pub const FIRST: Slot = Slot { index: 1, creator: 0 };

    /// The slot after this one, among this many agents.
    #[inline]
    #[must_use]
    pub fn next(self, agents: usize) -> Slot {
        if self.creator + 1 < agents {
            Slot { creator: self.creator + 1, ..self }
        } else {
            Slot { index: self.index.saturating_add(1), creator: 0 }
        }
    }
}

/// What an agent holds in a slot.
#[derive(Debug, PartialEq, Eq)]
pub enum Held<'a, P> {
    /// No block.
    Missing,
    /// One block, with ⊥.
    Bottom,
    /// One block, with this payload.
    Payload(&'a P),
    /// Two blocks or more: an equivocation.
    Several,
    /// The slot's round is [forgotten](crate::Blocks::forget).
    Forgotten,
}

impl<'a, P> Held<'a, P> {
    /// The payload, if the slot holds exactly one block and it has one.
    #[inline]
    pub fn payload(&self) -> Option<&'a P> {
        match self {
            Held::Payload(payload) => Some(payload),
            _ => None,
        }
    }

    /// Whether the slot holds no block.
    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self, Held::Missing)
    }
}
