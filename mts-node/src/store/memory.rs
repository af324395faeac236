//! The simulation's disk.

use std::sync::{Mutex, MutexGuard};

use bytes::Bytes;

use super::storage::{Cause, Removals, Storage, Writes};
use crate::Error;

#[derive(Clone, Default)]
struct Contents {
    durable: Writes,
    /// A commit that was reported done and is not, under [`Memory::lazy_sync`].
    late: Writes,
    /// Makes the next commit fail, and says whether it reaches the disk all the same.
    failure: Option<bool>,
    /// Keys that start with this byte do not read back.
    damaged: Option<u8>,
    written: usize,
}

impl Contents {
    fn check(&self, key: &[u8]) -> Result<(), Cause> {
        match self.damaged {
            Some(start) if key.starts_with(&[start]) => Err(Cause::Damage("a bad sector".into())),
            _ => Ok(()),
        }
    }
}

#[derive(Default)]
pub(crate) struct Memory {
    contents: Mutex<Contents>,
    lazy_sync: bool,
}

impl Memory {
    /// A disk that persists a commit only at the next one, so that a node sends before it persists.
    pub(crate) fn lazy_sync() -> Self {
        Memory { lazy_sync: true, ..Memory::default() }
    }

    /// What a power cut would leave.
    pub(crate) fn image(&self) -> Memory {
        let contents = Contents { durable: self.lock().durable.clone(), ..Contents::default() };
        Memory { contents: Mutex::new(contents), lazy_sync: self.lazy_sync }
    }

    pub(crate) fn fail_next_commit(&self, after_writing: bool) {
        self.lock().failure = Some(after_writing);
    }

    #[cfg(all(test, feature = "protocols"))]
    pub(crate) fn damage(&self, start: u8) {
        self.lock().damaged = Some(start);
    }

    /// The bytes of all values that were committed.
    #[cfg(test)]
    pub(crate) fn written(&self) -> usize {
        self.lock().written
    }

    fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().expect("nothing panics while it holds the lock")
    }
}

impl Storage for Memory {
    fn name(&self) -> String {
        "the simulated store".to_owned()
    }

    fn get(&self, key: &[u8]) -> Result<Option<Bytes>, Cause> {
        let contents = self.lock();
        contents.check(key)?;
        Ok(contents.late.get(key).or_else(|| contents.durable.get(key)).cloned())
    }

    fn scan(&self, from: &[u8], to: &[u8], limit: usize) -> Result<Writes, Cause> {
        let contents = self.lock();
        contents.check(from)?;
        let parts = [&contents.durable, &contents.late].into_iter();
        let found = parts.flat_map(|part| part.range(from.to_vec()..=to.to_vec()).take(limit));
        Ok(found.map(|(key, value)| (key.clone(), value.clone())).collect())
    }

    fn commit(&self, mut writes: Writes, removals: Removals, _steps: u64) -> Result<(), Error> {
        let mut contents = self.lock();
        let failure = contents.failure.take();
        if failure != Some(false) {
            if self.lazy_sync {
                std::mem::swap(&mut writes, &mut contents.late);
            }
            contents.written += writes.values().map(Bytes::len).sum::<usize>();
            contents.durable.extend(writes);
            removals.iter().for_each(|key| drop(contents.durable.remove(key)));
        }
        failure.map_or(Ok(()), |_| Err(Error::system("write", "the power is cut")))
    }

    fn committed(&self) -> u64 {
        0
    }
}
