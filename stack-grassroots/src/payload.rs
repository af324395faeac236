//! What a block carries.

use std::fmt::{self, Debug};

use mts_core::{Agent, State};
use stack_ad::Blocks;

/// What a block of GD or CGD carries. There is no ⊥.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Payload<V> {
    /// A value of the application's.
    Value(V),
    /// From this block on, its creator follows that other agent.
    Follow(Agent),
}

impl<V> Payload<V> {
    /// The value, unless it is a `Follow`.
    #[inline]
    pub fn value(&self) -> Option<&V> {
        match self {
            Payload::Value(value) => Some(value),
            Payload::Follow(_) => None,
        }
    }
}

impl<V: Debug> Debug for Payload<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Payload::Value(value) => value.fmt(f),
            Payload::Follow(agent) => write!(f, "follow({agent})"),
        }
    }
}

/// Whether `blocks` show that `follower` follows `creator`.
///
/// ```
/// use stack_grassroots::{Block, Blocks, Payload, follows};
///
/// let mut blocks = Blocks::<Payload<()>>::new(2);
/// blocks.insert(Block { creator: 0, index: 1, payload: Some(Payload::Follow(1)) });
/// assert!(follows(&blocks, 0, 1) && !follows(&blocks, 1, 0));
/// ```
#[inline]
pub fn follows<V: State>(blocks: &Blocks<Payload<V>>, follower: Agent, creator: Agent) -> bool {
    followed(blocks, follower).any(|agent| agent == creator)
}

/// The agents that `follower` follows, as far as `blocks` show. One may come up twice.
#[inline]
pub(crate) fn followed<V: State>(
    blocks: &Blocks<Payload<V>>,
    follower: Agent,
) -> impl Iterator<Item = Agent> {
    blocks.iter().filter_map(move |block| match block.payload {
        Some(&Payload::Follow(agent)) if block.creator == follower => Some(agent),
        _ => None,
    })
}
