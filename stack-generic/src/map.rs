//! A hash map that grows in small steps.

use std::{
    borrow::Borrow,
    collections::hash_map::Entry,
    hash::{BuildHasher, Hash},
};

use foldhash::{HashMap, quality::RandomState};

const SHARDS: usize = 256;
/// Up to this many entries are in one table.
const FEW: usize = 1 << 12;

/// One table of millions of entries doubles its memory at once, and takes a second to, with no
/// chance to read a limit. So a large map is many tables.
pub(crate) struct Map<K, V> {
    shards: Vec<HashMap<K, V>>,
    hasher: RandomState,
}

impl<K, V> Default for Map<K, V> {
    fn default() -> Self {
        Map { shards: vec![HashMap::default()], hasher: RandomState::default() }
    }
}

impl<K: Hash + Eq, V> Map<K, V> {
    pub fn len(&self) -> usize {
        self.shards.iter().map(HashMap::len).sum()
    }

    pub fn get(&self, key: &K) -> Option<&V> {
        self.shards[self.shard(key)].get(key)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&K, &V)> {
        self.shards.iter().flatten()
    }

    /// The stored key that equals `key`.
    pub fn key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&K>
    where
        K: Borrow<Q>,
    {
        self.shards[self.shard(key)].get_key_value(key).map(|(key, _)| key)
    }

    pub fn entry(&mut self, key: K) -> Entry<'_, K, V> {
        if matches!(&self.shards[..], [only] if only.len() >= FEW) {
            let shards = (0..SHARDS).map(|_| HashMap::default()).collect();
            for (key, value) in std::mem::replace(&mut self.shards, shards).into_iter().flatten() {
                self.entry(key).or_insert(value);
            }
        }
        let shard = self.shard(&key);
        self.shards[shard].entry(key)
    }

    #[inline]
    fn shard<Q: Hash + ?Sized>(&self, key: &Q) -> usize {
        if self.shards.len() == 1 { 0 } else { self.hasher.hash_one(key) as usize % SHARDS }
    }
}

impl<K: Hash + Eq> Map<K, ()> {
    /// Adds `key`, and says whether it is new.
    pub fn insert(&mut self, key: K) -> bool {
        match self.entry(key) {
            Entry::Occupied(_) => false,
            Entry::Vacant(place) => {
                place.insert(());
                true
            }
        }
    }

    pub fn contains(&self, key: &K) -> bool {
        self.get(key).is_some()
    }
}
