//! Giving each different value a number.

use std::{
    collections::hash_map::Entry as Slot,
    ops::Index,
    sync::{Mutex, MutexGuard, OnceLock, PoisonError},
};

use foldhash::HashMap;
use mts_core::fingerprint;

/// The number of a value. It depends on the order in which threads met the values, so nothing that
/// is shown or ordered may.
pub(crate) type Id = u32;

/// An [`Id`] has no more bits, which leaves room beside it.
pub(crate) const ID_BITS: u32 = 28;

pub(crate) struct Entry<T, X> {
    pub value: T,
    /// A hash of the value that no other entry has.
    pub digest: u64,
    /// What is worked out from the value when it is first needed.
    pub derived: OnceLock<X>,
}

/// Values are compared whole, and are read with no lock.
pub(crate) struct Interner<T, X = ()> {
    entries: boxcar::Vec<Entry<T, X>>,
    by_digest: Mutex<HashMap<u64, Id>>,
}

impl<T, X> Default for Interner<T, X> {
    fn default() -> Self {
        Interner { entries: boxcar::Vec::new(), by_digest: Mutex::default() }
    }
}

impl<T: PartialEq, X> Interner<T, X> {
    /// The number of `value`, whose hash is `digest`.
    pub fn intern(&self, value: T, mut digest: u64) -> Id {
        let mut by_digest = lock(&self.by_digest);
        loop {
            match by_digest.entry(digest) {
                Slot::Occupied(known) if self[*known.get()].value == value => return *known.get(),
                Slot::Occupied(_) => digest = fingerprint(&digest),
                Slot::Vacant(slot) => {
                    let id = self.entries.push(Entry { value, digest, derived: OnceLock::new() });
                    assert!(id >> ID_BITS == 0, "the actors have over {id} different parts");
                    return *slot.insert(id as Id);
                }
            }
        }
    }

    /// The change from the value with the number `old` to `new`.
    pub fn change(&self, old: Id, new: Id) -> Change {
        Change { to: new, by: self[new].digest.wrapping_sub(self[old].digest) }
    }
}

impl<T, X> Index<Id> for Interner<T, X> {
    type Output = Entry<T, X>;

    #[inline]
    fn index(&self, id: Id) -> &Entry<T, X> {
        &self.entries[id as usize]
    }
}

/// A new word for one part of a configuration, and what that adds to its digest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Change {
    pub to: u32,
    pub by: u64,
}

/// A handler may panic, and a search may be cancelled, while a lock is held. Neither leaves a table
/// half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
