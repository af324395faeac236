//! The states that wait to be expanded: the only ones that a search holds whole.

use std::{
    collections::VecDeque,
    mem,
    sync::{
        Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use super::{Link, Note};

/// The states in a chunk, the unit of work.
pub(super) const CHUNK: usize = 512;
/// The most expanded chunks that a thread keeps to write over.
const SPARE: usize = 4;

/// States of one level, numbered from `number * CHUNK` on.
pub(super) struct Chunk<S> {
    pub number: usize,
    pub states: Vec<S>,
    /// Empty in a search with no questions.
    pub notes: Box<[Note]>,
}

/// The states that one thread has found for the next level.
pub(super) struct Found<S> {
    full: Vec<(Chunk<S>, Box<[Link]>)>,
    /// The chunk being filled. After its new states come old ones, which wait to be swapped out.
    open: Vec<S>,
    parents: Vec<(Link, Note)>,
    spent: Vec<Vec<S>>,
    keeps_links: bool,
}

impl<S: Clone> Found<S> {
    pub fn new(keeps_links: bool) -> Self {
        let (full, open, parents, spent) = Default::default();
        Found { full, open, parents, spent, keeps_links }
    }

    /// Takes `state`, and leaves some state in its place.
    #[inline(always)]
    pub fn take(&mut self, state: &mut S, parent: Link, note: Note) {
        /// Apart from the caller, the compiler knows that the two do not overlap, and moves vectors.
        #[inline(never)]
        fn swap<S>(one: &mut S, other: &mut S) {
            mem::swap(one, other);
        }
        match self.open.get_mut(self.parents.len()) {
            Some(old) => swap(old, state),
            None => self.lengthen(state),
        }
        self.parents.push((parent, note));
        if self.parents.len() == CHUNK {
            self.seal();
            self.open.reserve_exact(CHUNK - self.open.len());
        }
    }

    #[inline(never)]
    fn lengthen(&mut self, state: &S) {
        mts_core::cancellation_point();
        self.open.push(state.clone());
    }

    /// Takes back a chunk that was expanded, for its memory and that of its states.
    pub fn recycle(&mut self, chunk: Chunk<S>) {
        if self.spent.len() < SPARE {
            self.spent.push(chunk.states);
        }
    }

    fn seal(&mut self) {
        let mut states = mem::replace(&mut self.open, self.spent.pop().unwrap_or_default());
        states.truncate(self.parents.len());
        let kept = if self.keeps_links { &self.parents[..] } else { &[] };
        let chunk = Chunk { number: 0, states, notes: kept.iter().map(|it| it.1).collect() };
        self.full.push((chunk, kept.iter().map(|it| it.0).collect()));
        self.parents.clear();
    }
}

/// One level, in a share for each thread.
///
/// A thread expands what it found itself, in the order found. Neighbours in that order have many
/// successors in common, so their slots are still in its cache.
pub(super) struct Level<S> {
    shares: Mutex<Vec<VecDeque<Chunk<S>>>>,
    abandoned: AtomicBool,
}

impl<S: Clone> Level<S> {
    /// Takes all that was `found`, and adds each chunk's parents to `links` if they are kept.
    pub fn new<'a>(
        found: impl Iterator<Item = &'a mut Found<S>>,
        links: &mut Vec<Box<[Link]>>,
    ) -> Self
    where
        S: 'a,
    {
        let share = |found: &mut Found<S>| {
            if !found.parents.is_empty() {
                found.seal();
            }
            let chunks = found.full.drain(..).map(|(chunk, parents)| {
                let number = links.len();
                links.extend(found.keeps_links.then_some(parents));
                Chunk { number, ..chunk }
            });
            chunks.collect()
        };
        Level { shares: Mutex::new(found.map(share).collect()), abandoned: false.into() }
    }

    pub fn chunks(&self) -> usize {
        self.shares().iter().map(VecDeque::len).sum()
    }

    pub fn states(&self) -> usize {
        self.shares().iter().flatten().map(|chunk| chunk.states.len()).sum()
    }

    /// The next chunk of this `share`. An empty share first takes the later half of the largest.
    pub fn next(&self, share: usize) -> Option<Chunk<S>> {
        if self.abandoned.load(Relaxed) {
            return None;
        }
        let mut shares = self.shares();
        if shares.len() <= share {
            shares.resize_with(share + 1, VecDeque::new);
        }
        if shares[share].is_empty() {
            let largest = shares.iter_mut().max_by_key(|it| it.len())?;
            shares[share] = largest.split_off(largest.len() / 2);
        }
        shares[share].pop_front()
    }

    /// Makes every thread stop.
    pub fn abandon(&self) {
        self.abandoned.store(true, Relaxed);
    }

    fn shares(&self) -> MutexGuard<'_, Vec<VecDeque<Chunk<S>>>> {
        self.shares.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
