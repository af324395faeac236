//! What a node keeps on disk. Writes are staged, readable at once, and committed together.

mod disk;
mod failure;
mod memory;
mod owner;
mod scratch;
mod slot;
mod storage;
mod throttle;

use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

pub use self::failure::capture_store_log;
use self::storage::{Cause, Removals, Writes};
pub(crate) use self::{
    disk::{Disk, sync_folder},
    memory::Memory,
    slot::Slot,
    storage::Storage,
};
use crate::{Block, BlockId, Error, PublicKey, Step};

/// The version of the store's format.
pub(crate) const VERSION: u32 = 1;

/// Proof that a number of steps are on disk. Only the store makes one.
pub(crate) struct Receipt(u64);

impl Receipt {
    pub(crate) fn covers(&self, steps: u64) -> bool {
        steps <= self.0
    }
}

/// A step with what it added to the order.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Record {
    pub(crate) step: Step,
    pub(crate) ordered: Vec<BlockId>,
}

pub(crate) struct Store {
    storage: Arc<dyn Storage>,
    staged: Writes,
    removals: Removals,
    staged_bytes: usize,
    receipt: Receipt,
    /// The first damage that this store or one of its readers met.
    damage: Arc<OnceLock<String>>,
}

impl Store {
    pub(crate) fn new(storage: Arc<dyn Storage>) -> Self {
        let (staged, removals, damage) = Default::default();
        Store { storage, staged, removals, staged_bytes: 0, receipt: Receipt(0), damage }
    }

    /// A view of what is committed, for another thread.
    pub(crate) fn reader(&self) -> Store {
        Store { damage: self.damage.clone(), ..Store::new(self.storage.clone()) }
    }

    pub(crate) fn name(&self) -> String {
        self.storage.name()
    }

    pub(crate) fn committed(&self) -> u64 {
        self.storage.committed()
    }

    pub(crate) fn staged_bytes(&self) -> usize {
        self.staged_bytes
    }

    pub(crate) fn damaged(&self, cause: String) -> Error {
        self.damage.get_or_init(|| cause.clone());
        Error::Damaged { store: self.name(), cause }
    }

    pub(crate) fn damage(&self) -> Option<&String> {
        self.damage.get()
    }

    pub(crate) fn put(&mut self, slot: Slot, value: &impl Serialize) {
        let bytes = postcard::to_stdvec(value).expect("plain data always encodes");
        self.staged_bytes += bytes.len() + 1;
        self.staged.insert(slot.key(), bytes.into());
    }

    /// Fills or empties a slot of an actor. It reads back only once it is committed.
    pub(crate) fn save(&mut self, slot: u64, bytes: Option<Vec<u8>>) {
        let key = Slot::Saved(slot).key();
        self.staged_bytes += key.len() + bytes.as_ref().map_or(0, Vec::len);
        match bytes {
            Some(bytes) => {
                self.removals.remove(&key);
                self.staged.insert(key, bytes.into());
            }
            None => {
                self.staged.remove(&key);
                self.removals.insert(key);
            }
        }
    }

    /// The first `limit` slots of an actor that hold something, `from` this one on.
    pub(crate) fn saved(&self, from: u64, limit: usize) -> Result<Vec<(u64, Bytes)>, Error> {
        let found = self.pairs(Slot::Saved(from), Slot::Saved(u64::MAX), limit)?.into_iter();
        let numbered =
            |(key, bytes): (Vec<u8>, _)| Some((u64::from_be_bytes(*key.last_chunk()?), bytes));
        Ok(found.take(limit).filter_map(numbered).collect())
    }

    pub(crate) fn get<T: DeserializeOwned>(&self, slot: Slot) -> Result<Option<T>, Error> {
        let key = slot.key();
        let bytes = match self.staged.get(&key) {
            Some(bytes) => Some(bytes.clone()),
            None => self.storage.get(&key).map_err(|cause| self.unreadable(slot, cause))?,
        };
        bytes.map(|bytes| self.decode(slot, &bytes)).transpose()
    }

    /// A value that other data says is there.
    pub(crate) fn expect<T: DeserializeOwned>(&self, slot: Slot) -> Result<T, Error> {
        self.get(slot)?.ok_or_else(|| self.damaged(format!("{slot} is missing")))
    }

    /// The first `limit` values in `from..=to`, which are slots of one kind.
    pub(crate) fn scan<T: DeserializeOwned>(
        &self,
        from: Slot,
        to: Slot,
        limit: usize,
    ) -> Result<Vec<T>, Error> {
        let found = self.pairs(from, to, limit)?;
        found.values().take(limit).map(|bytes| self.decode(from, bytes)).collect()
    }

    /// The names of the first `limit` blocks of `creator` from `index` on.
    pub(crate) fn block_ids(
        &self,
        creator: PublicKey,
        index: u64,
        limit: usize,
    ) -> Result<Vec<BlockId>, Error> {
        let (from, to) = Slot::blocks(creator, index);
        let found = self.pairs(from, to, limit)?;
        Ok(found.keys().take(limit).filter_map(|key| Slot::block_at(creator, key)).collect())
    }

    /// The first `limit` pairs in `from..=to`, and perhaps later ones.
    fn pairs(&self, from: Slot, to: Slot, limit: usize) -> Result<Writes, Error> {
        let (first, last) = (from.key(), to.key());
        let found = self.storage.scan(&first, &last, limit);
        let mut found = found.map_err(|cause| self.unreadable(from, cause))?;
        let staged = self.staged.range(first..=last).take(limit);
        found.extend(staged.map(|(key, value)| (key.clone(), value.clone())));
        Ok(found)
    }

    /// The block that the step with this number took.
    pub(crate) fn block_of(&self, step: u64) -> Result<Block, Error> {
        let record: Record = self.expect(Slot::Step(step))?;
        let block = record.step.block().cloned();
        block.ok_or_else(|| self.damaged(format!("step {step} has lost its block")))
    }

    pub(crate) fn block(&self, id: BlockId) -> Result<Option<Block>, Error> {
        self.get(Slot::Block(id))?.map(|step| self.block_of(step)).transpose()
    }

    /// Writes all that is staged with one fsync. After an error the store must not be used again.
    pub(crate) fn commit(&mut self, steps: u64) -> Result<(), Error> {
        if self.staged_bytes > 0 {
            let removals = std::mem::take(&mut self.removals);
            self.storage.commit(std::mem::take(&mut self.staged), removals, steps)?;
            self.staged_bytes = 0;
        }
        self.receipt = Receipt(steps);
        Ok(())
    }

    /// The receipt of the last commit.
    pub(crate) fn receipt(&self) -> &Receipt {
        &self.receipt
    }

    fn decode<T: DeserializeOwned>(&self, slot: Slot, bytes: &[u8]) -> Result<T, Error> {
        postcard::from_bytes(bytes)
            .map_err(|cause| self.unreadable(slot, Cause::Damage(cause.to_string())))
    }

    fn unreadable(&self, slot: Slot, cause: Cause) -> Error {
        match cause {
            Cause::Damage(cause) => self.damaged(format!("{slot} does not read back ({cause})")),
            Cause::System(cause) => Error::system(format!("read {slot} in {}", self.name()), cause),
        }
    }
}
