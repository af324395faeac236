//! Blocks and the pointers between them.

use std::{
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
    sync::Arc,
};

use mts_core::Agent;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::BlockId;

/// Names a block. Pointers sort by index, creator and hash.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Pointer {
    index: usize,
    creator: Agent,
    id: BlockId,
}

impl Pointer {
    /// A pointer that finds a block only if all three parts are that block's.
    pub fn new(creator: Agent, index: usize, id: BlockId) -> Self {
        Pointer { index, creator, id }
    }

    /// The block's creator.
    #[inline]
    pub fn creator(&self) -> Agent {
        self.creator
    }

    /// The block's [index](Block::index).
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// The block's hash.
    #[inline]
    pub fn id(&self) -> &BlockId {
        &self.id
    }
}

/// As `creator.index#hash`, with the hash cut short.
impl fmt::Display for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}.{}#{:.6}", self.creator, self.index, self.id)
    }
}

impl fmt::Debug for Pointer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A creator, an index, a payload, and pointers to earlier blocks. It is cheap to clone.
///
/// Blocks compare and sort as their [`Pointer`]s do. The hash covers what the payload's `Hash`
/// writes, so that must tell unequal payloads apart, as the derived one does. Where ids are stored
/// or sent, write `Hash` by hand with [`Hasher::write`]: Rust does not promise that its own
/// implementations stay the same.
///
/// ```
/// use stack_blocklace::Block;
///
/// let first = Block::new(0, 0, 'a', []);
/// let second = Block::new(0, 1, 'b', [first.pointer()]);
/// assert_eq!(second.pointers(), [first.pointer()]);
/// assert_eq!(first, Block::new(0, 0, 'a', []));
/// assert_ne!(first, Block::new(0, 0, 'b', []));
/// ```
pub struct Block<P>(Arc<Parts<P>>);

struct Parts<P> {
    name: Pointer,
    pointers: Box<[Pointer]>,
    payload: P,
}

impl<P: Hash> Block<P> {
    /// Makes and hashes a block. The order of `pointers` and repeats in it do not matter.
    pub fn new(
        creator: Agent,
        index: usize,
        payload: P,
        pointers: impl IntoIterator<Item = Pointer>,
    ) -> Self {
        let pointers = sorted(pointers);
        let name = Pointer::new(creator, index, BlockId::of(creator, index, &pointers, &payload));
        Block(Arc::new(Parts { name, pointers, payload }))
    }
}

impl<P> Block<P> {
    /// A block under a name that was computed elsewhere, by a host that hashes and signs blocks in
    /// a format of its own. The caller vouches that no other content has that name. Serialising
    /// such a block loses the name, so store its parts.
    pub fn named(name: Pointer, payload: P, pointers: impl IntoIterator<Item = Pointer>) -> Self {
        Block(Arc::new(Parts { name, pointers: sorted(pointers), payload }))
    }

    /// The agent that made it.
    #[inline]
    pub fn creator(&self) -> Agent {
        self.0.name.creator
    }

    /// Its place among its creator's blocks. In Cordial Miners that is also its round.
    #[inline]
    pub fn index(&self) -> usize {
        self.0.name.index
    }

    /// The hash of its content.
    #[inline]
    pub fn id(&self) -> &BlockId {
        &self.0.name.id
    }

    /// What it carries.
    #[inline]
    pub fn payload(&self) -> &P {
        &self.0.payload
    }

    /// The blocks that it points to, sorted.
    #[inline]
    pub fn pointers(&self) -> &[Pointer] {
        &self.0.pointers
    }

    /// A pointer to it.
    #[inline]
    pub fn pointer(&self) -> Pointer {
        self.0.name
    }

    /// How it sorts beside the block that `pointer` names.
    #[inline]
    pub fn compare(&self, pointer: &Pointer) -> Ordering {
        self.0.name.cmp(pointer)
    }
}

fn sorted(pointers: impl IntoIterator<Item = Pointer>) -> Box<[Pointer]> {
    let mut pointers: Vec<_> = pointers.into_iter().collect();
    pointers.sort_unstable();
    pointers.dedup();
    pointers.into()
}

impl<P> Clone for Block<P> {
    #[inline]
    fn clone(&self) -> Self {
        Block(self.0.clone())
    }
}

impl<P> PartialEq for Block<P> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.id() == other.id()
    }
}

impl<P> Eq for Block<P> {}

impl<P> PartialOrd for Block<P> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<P> Ord for Block<P> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.compare(&other.0.name)
    }
}

impl<P> Hash for Block<P> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write(self.id().as_bytes());
    }
}

impl<P> fmt::Display for Block<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.name.fmt(f)
    }
}

impl<P: fmt::Debug> fmt::Debug for Block<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}({:?})→{:?}", self.payload(), self.pointers())
    }
}

/// The id is left out, so that a reader computes it and need not trust it.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Block")]
struct Written<P, L> {
    creator: Agent,
    index: usize,
    payload: P,
    pointers: L,
}

impl<P: Serialize> Serialize for Block<P> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (creator, index) = (self.creator(), self.index());
        Written { creator, index, payload: self.payload(), pointers: self.pointers() }
            .serialize(serializer)
    }
}

impl<'de, P: Deserialize<'de> + Hash> Deserialize<'de> for Block<P> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let read = Written::<P, Vec<Pointer>>::deserialize(deserializer)?;
        Ok(Block::new(read.creator, read.index, read.payload, read.pointers))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_part_of_a_block_changes_its_id() {
        let [a, b] = [0, 1].map(|creator| Block::new(creator, 0, 0u8, []).pointer());
        let block = Block::new(0, 1, 0u8, [a, b]);
        assert_eq!(block, Block::new(0, 1, 0u8, [b, a, b]));
        let misnamed = Pointer::new(1, 7, *b.id());
        for other in [
            Block::new(1, 1, 0u8, [a, b]),
            Block::new(0, 2, 0u8, [a, b]),
            Block::new(0, 1, 1u8, [a, b]),
            Block::new(0, 1, 0u8, [a]),
            Block::new(0, 1, 0u8, [a, misnamed]),
        ] {
            assert_ne!(block.id(), other.id(), "{other:?}");
        }
    }

    #[test]
    fn a_block_read_back_is_hashed_again() {
        let block = Block::new(2, 1, 41u8, [Block::new(2, 0, 0u8, []).pointer()]);
        let text = serde_json::to_string(&block).unwrap();
        assert_eq!(serde_json::from_str::<Block<u8>>(&text).unwrap(), block);
        let changed = text.replace("\"payload\":41", "\"payload\":42");
        assert_ne!(serde_json::from_str::<Block<u8>>(&changed).unwrap(), block);
    }
}
