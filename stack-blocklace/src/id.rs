//! The hash that names a block.

use std::{
    fmt,
    hash::{Hash, Hasher},
};

use serde::{Deserialize, Serialize};

use crate::Pointer;

/// Starts every hashed block. Another layout needs another tag.
const FORMAT: &[u8] = b"mts block 1\0";

/// The BLAKE3 hash of a block's creator, index, pointers and payload.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct BlockId([u8; 32]);

impl BlockId {
    /// The id with these bytes.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        BlockId(bytes)
    }

    /// The hash itself.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    pub(crate) fn of(
        creator: usize,
        index: usize,
        pointers: &[Pointer],
        payload: &impl Hash,
    ) -> Self {
        let mut content = Content(Vec::with_capacity(96 + 48 * pointers.len()));
        content.write(FORMAT);
        for number in [creator, index, pointers.len()] {
            content.write_usize(number);
        }
        for pointer in pointers {
            content.write_usize(pointer.creator());
            content.write_usize(pointer.index());
            content.write(&pointer.id().0);
        }
        payload.hash(&mut content);
        BlockId(blake3::hash(&content.0).into())
    }
}

/// In hexadecimal. A precision shortens it: `{:.6}`.
impl fmt::Display for BlockId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&blake3::Hash::from_bytes(self.0).to_hex())
    }
}

impl fmt::Debug for BlockId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self:.8}")
    }
}

/// Collects what `Hash` writes, with integers in one width and byte order on every machine.
struct Content(Vec<u8>);

impl Hasher for Content {
    fn finish(&self) -> u64 {
        0
    }
    fn write(&mut self, bytes: &[u8]) {
        self.0.extend_from_slice(bytes);
    }
    fn write_u16(&mut self, number: u16) {
        self.write(&number.to_le_bytes());
    }
    fn write_u32(&mut self, number: u32) {
        self.write(&number.to_le_bytes());
    }
    fn write_u64(&mut self, number: u64) {
        self.write(&number.to_le_bytes());
    }
    fn write_u128(&mut self, number: u128) {
        self.write(&number.to_le_bytes());
    }
    fn write_usize(&mut self, number: usize) {
        self.write_u64(number as u64);
    }
    fn write_isize(&mut self, number: isize) {
        self.write_i64(number as i64);
    }
}
