//! Finding unequal states that share a fingerprint.
//!
//! A lawful `Hash` may write the same for unequal states, and then no hash function tells them apart.
//! So a search keeps states whole and compares them: all at first, and later a sample. The sample is
//! chosen by fingerprint, so that it holds both states of a collision or neither.

use std::sync::{
    Arc, Mutex, MutexGuard, PoisonError,
    atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
};

use foldhash::HashMap;
use mts_core::{State, cancellation_point};

use crate::{Checker, search::fingerprint};

const SHARDS: usize = 64;
/// The bits of a fingerprint that must be zero in the first sample, of one state in 64.
const FIRST_MASK: u64 = 0b11_1111 << 38;
/// A sample is halved when it holds more states.
const MOST_SAMPLED: u64 = 1 << 16;
/// The states that a thread has at hand, whether or not they are in the sample.
const RECENT: usize = 1 << 12;

/// The states of one layer that a search keeps whole, by their fingerprints.
pub(crate) struct Audit<S> {
    shards: Box<[Shard<S>]>,
    mask: AtomicU64,
    collision: AtomicBool,
}

#[repr(align(128))]
struct Shard<S>(Mutex<HashMap<u64, Arc<S>>>);

impl<S> Shard<S> {
    fn lock(&self) -> MutexGuard<'_, HashMap<u64, Arc<S>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S> Audit<S> {
    pub fn new() -> Self {
        let shards = (0..SHARDS).map(|_| Shard(Mutex::default())).collect();
        Audit { shards, mask: 0.into(), collision: false.into() }
    }

    /// A state is in the sample if its fingerprint has none of these bits.
    #[inline]
    pub fn mask(&self) -> u64 {
        self.mask.load(Relaxed)
    }
}

/// An [`Audit`] with the type of its states hidden.
pub(crate) trait Sample {
    fn has_collision(&self) -> bool;
    fn is_everything(&self) -> bool;
    /// Goes from all states to a sample if there are over about `most`, and keeps a sample small.
    fn thin(&self, most: u64);
}

impl<S> Sample for Audit<S> {
    fn has_collision(&self) -> bool {
        self.collision.load(Relaxed)
    }

    fn is_everything(&self) -> bool {
        self.mask() == 0
    }

    fn thin(&self, most: u64) {
        let old = self.mask();
        let (most, new) =
            if old == 0 { (most, FIRST_MASK) } else { (MOST_SAMPLED, old | old << 1) };
        let held = (self.shards[0].lock().len() * SHARDS) as u64;
        if held >= most && self.mask.compare_exchange(old, new, Relaxed, Relaxed).is_ok() {
            for mut shard in self.shards.iter().map(Shard::lock) {
                shard.retain(|print, _| print & new == 0);
                shard.shrink_to_fit();
            }
        }
    }
}

/// A state with its fingerprint.
type Known<S> = (u64, Arc<S>);

/// One thread's way to an [`Audit`].
pub(crate) struct Auditor<'a, S> {
    audit: &'a Audit<S>,
    /// Empty in an exact search, which trusts no fingerprint.
    recent: Box<[Option<Known<S>>]>,
}

impl<'a, S: State> Auditor<'a, S> {
    pub fn new(checker: &Checker, audit: &'a Audit<S>) -> Self {
        Auditor { audit, recent: vec![None; if checker.exact { 0 } else { RECENT }].into() }
    }

    pub fn audit(&self) -> &dyn Sample {
        // What an earlier pass found is of no concern to an exact one.
        if self.recent.is_empty() { &Exact } else { self.audit }
    }

    /// The fingerprint of `state`, which is audited.
    pub fn print(&mut self, state: &S) -> u64 {
        let print = fingerprint(state);
        self.meet(state, print);
        print
    }

    /// Compares `state` with any that is known to have its fingerprint, `print`.
    #[inline]
    pub fn meet(&mut self, state: &S, print: u64) {
        let Some(slot) = self.recent.get_mut(print as usize % RECENT) else { return };
        let known = match slot {
            Some((held, known)) if *held == print => known,
            _ => &slot.insert((print, first_of(self.audit, state, print))).1,
        };
        if **known != *state {
            self.audit.collision.store(true, Relaxed);
        }
    }
}

/// The first state that was met with this fingerprint, as far as the sample knows.
#[inline(never)]
fn first_of<S: State>(audit: &Audit<S>, state: &S, print: u64) -> Arc<S> {
    cancellation_point();
    let copy = || Arc::new(state.clone());
    if print & audit.mask() != 0 {
        return copy();
    }
    audit.shards[(print >> 32) as usize % SHARDS].lock().entry(print).or_insert_with(copy).clone()
}

struct Exact;

impl Sample for Exact {
    fn has_collision(&self) -> bool {
        false
    }
    fn is_everything(&self) -> bool {
        true
    }
    fn thin(&self, _: u64) {}
}
