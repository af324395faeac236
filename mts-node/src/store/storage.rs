//! What the store needs of a disk, real or simulated.

use std::collections::{BTreeMap, BTreeSet};

use bytes::Bytes;

use crate::Error;

pub(crate) type Writes = BTreeMap<Vec<u8>, Bytes>;
pub(crate) type Removals = BTreeSet<Vec<u8>>;

/// Why a read fails.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The data is not what was written.
    Damage(String),
    /// The operating system refuses, as when it has no file descriptor left. The data may be sound.
    System(String),
}

/// An ordered map that survives crashes.
pub(crate) trait Storage: Send + Sync {
    /// Its name in messages.
    fn name(&self) -> String;
    /// Reads one value, or says why it does not read back.
    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, Cause>;
    /// The first `limit` pairs with keys in `from..=to`.
    fn scan(&self, from: &[u8], to: &[u8], limit: usize) -> Result<Writes, Cause>;
    /// Makes all of these changes durable, or none. The store then holds `steps` steps.
    fn commit(&self, writes: Writes, removals: Removals, steps: u64) -> Result<(), Error>;
    /// A number of steps that some commit is known to have reached, kept apart from the data.
    fn committed(&self) -> u64;
}
