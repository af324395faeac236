//! The steps out of several states, gathered so that their slots in the table can be prefetched.

use std::{cell::Cell, ops::Range};

use foldhash::{HashSet, HashSetExt};
use mts_core::{Detail, Layer, State, Steps, fingerprints};

use super::{
    Link, Note, fingerprint,
    frontier::{CHUNK, Chunk},
    recent::{LEAST_PRINT, Recent},
    table::Hint,
};
use crate::Limit;

/// In place of a fingerprint, marks a step that is no transition of its own: a loop, or a twin.
const SKIP: u64 = 0;

pub(super) struct Batch<S> {
    steps: Steps<S>,
    /// The fingerprint of each step's end, and then spare room.
    prints: Vec<u64>,
    /// What a judge noted on each step's end, and then spare room.
    notes: Vec<Cell<Note>>,
    /// The place and the link of each step that may lead to a new state, and then spare room.
    doubts: Vec<(usize, Link)>,
    doubted: usize,
    sources: Vec<Source>,
    recent: Recent,
    /// Whether a state whose fingerprint was met before may still be new.
    exact: bool,
    /// Whether a step had the fingerprint of its source or of a sibling, and an unequal end.
    collided: bool,
    /// The steps in all batches so far, and those of them that were skipped.
    listed: u64,
    skipped: u64,
}

/// A state that was expanded.
struct Source {
    number: u64,
    steps: Range<usize>,
}

impl<S: State> Batch<S> {
    pub fn new(layer: &Layer<S>, depth: usize, exact: bool) -> Self {
        let mut steps = Steps::new(Some(depth), Detail::States);
        steps.watch(layer.actions());
        let (prints, notes, doubts, sources, doubted, listed, skipped) = Default::default();
        let recent = Recent::new();
        let collided = false;
        Batch {
            steps,
            prints,
            notes,
            doubts,
            doubted,
            sources,
            recent,
            exact,
            collided,
            listed,
            skipped,
        }
    }

    pub fn steps(&self) -> &Steps<S> {
        &self.steps
    }

    pub fn collided(&self) -> bool {
        self.collided && !self.exact
    }

    /// The end of each transition, with its fingerprint.
    #[inline]
    pub fn ends(&self) -> impl Iterator<Item = (&S, u64)> {
        self.steps.gathered().iter().zip(self.prints.iter().copied()).filter(|it| it.1 != SKIP)
    }

    /// The steps that may lead to a new state.
    pub fn doubted(&self) -> usize {
        self.doubted
    }

    /// The transitions in all batches so far.
    pub fn transitions_so_far(&self) -> u64 {
        self.listed - self.skipped
    }

    /// Makes `state` all of the batch, as if a step had led to it.
    pub fn seed(&mut self, state: S) {
        self.make_room(1);
        (self.prints[0], self.doubted) = (fingerprint(&state), 1);
        self.steps.push("", state);
    }

    /// Adds the steps out of `from`, the state of this `number`.
    #[inline]
    pub fn expand(&mut self, layer: &Layer<S>, from: &S, number: u64) {
        let first = self.steps.gathered().len();
        self.steps.set_aside();
        layer.steps(from, &mut self.steps);
        let steps = first..self.steps.gathered().len();
        self.sources.push(Source { number, steps });
    }

    /// Takes the fingerprints of the steps, which leave states of `chunk`, and starts to fetch the
    /// slots of those that may be new. Short loops let the processor overlap many of each.
    #[inline(never)]
    pub fn sift(&mut self, chunk: &Chunk<S>, table: Hint) -> Result<(), Limit> {
        if self.prints.len() < self.steps.gathered().len() {
            self.make_room(self.steps.gathered().len());
        }
        let sources = std::mem::take(&mut self.sources);
        let first = sources.first().map_or(0, |it| it.number as usize % CHUNK);
        let (starts, mut own) = (&chunk.states[first..][..sources.len()], [0; CHUNK]);
        fingerprints(starts, &mut own);
        fingerprints(self.steps.gathered(), &mut self.prints);
        for ((source, from), print) in sources.iter().zip(starts).zip(&own) {
            if source.steps.len() <= Recent::SPAN / 16 {
                self.sift_few(from, LEAST_PRINT.max(*print), source);
            } else {
                self.sift_crowd(from, source)?;
            }
            self.listed += source.steps.len() as u64;
        }
        self.sources = sources;
        self.doubts[..self.doubted].iter().for_each(|doubt| table.prefetch(self.prints[doubt.0]));
        Ok(())
    }

    #[cold]
    fn make_room(&mut self, steps: usize) {
        self.prints.resize(steps, SKIP);
        self.notes.resize(steps, Cell::default());
        self.doubts.resize(steps, (0, Link::new(0, 0)));
    }

    /// Skips the loops and twins among the steps out of `from`, and doubts those not met lately.
    #[inline]
    fn sift_few(&mut self, from: &S, own: u64, source: &Source) {
        let (next, first) = (&self.steps.gathered()[source.steps.clone()], source.steps.start);
        let (doubts, mut doubted) = (&mut self.doubts[..], self.doubted);
        let (recent, listed, exact) = (&mut self.recent, self.listed, self.exact);
        let prints = &mut self.prints[source.steps.clone()];
        for (place, to) in next.iter().enumerate() {
            let print = prints[place].max(LEAST_PRINT);
            prints[place] = print;
            let met = recent.meet(print, listed + place as u64);
            if met.ago <= place || print == own {
                std::hint::cold_path();
                let mut earlier = next.iter().zip(&prints[..place]).rev();
                if (print == own && to == from) || earlier.any(|it| *it.1 == print && it.0 == to) {
                    prints[place] = SKIP;
                    self.skipped += 1;
                    continue;
                }
                self.collided |= print == own || prints[..place].contains(&print);
            }
            // No branch here, because the processor could not predict it.
            doubts[doubted] = (first + place, Link::new(source.number, place));
            doubted += usize::from(!met.again | exact);
        }
        self.doubted = doubted;
    }

    /// Does the same for so many steps that looking back for twins would be slow.
    #[cold]
    fn sift_crowd(&mut self, from: &S, source: &Source) -> Result<(), Limit> {
        if source.steps.len() >> Link::ORDINAL_BITS > 0 {
            return Err(Limit::States);
        }
        let mut met = HashSet::with_capacity(source.steps.len());
        for (ordinal, place) in source.steps.clone().enumerate() {
            mts_core::cancellation_point();
            let to = &self.steps.gathered()[place];
            if to == from || !met.insert(to) {
                self.prints[place] = SKIP;
                self.skipped += 1;
            } else {
                self.prints[place] = self.prints[place].max(LEAST_PRINT);
                self.doubts[self.doubted] = (place, Link::new(source.number, ordinal));
                self.doubted += 1;
            }
        }
        Ok(())
    }

    /// The transitions, which leave states of `chunk`. The one being judged is noted `at`.
    pub fn transitions<'a>(
        &'a self,
        chunk: &'a Chunk<S>,
        at: &'a Cell<usize>,
    ) -> Transitions<'a, S> {
        Transitions { batch: self, chunk, at }
    }

    /// Empties the batch. Each doubted state that `is_new` is given to `take`, which leaves some
    /// state in its place. Says how many those were.
    #[inline]
    pub fn settle(
        &mut self,
        mut is_new: impl FnMut(&S, u64) -> bool,
        mut take: impl FnMut(&mut S, Link, Note),
    ) -> usize {
        let (states, doubts, mut new) = (self.steps.recycle(), &mut self.doubts[..self.doubted], 0);
        for doubt in 0..doubts.len() {
            let (place, _) = doubts[doubt];
            doubts[new] = doubts[doubt];
            new += usize::from(is_new(&states[place], self.prints[place]));
        }
        for &(place, link) in &doubts[..new] {
            take(&mut states[place], link, self.notes[place].get());
        }
        self.doubted = 0;
        self.sources.clear();
        new
    }
}

/// The transitions of a batch, for a judge.
pub(crate) struct Transitions<'a, S> {
    batch: &'a Batch<S>,
    chunk: &'a Chunk<S>,
    at: &'a Cell<usize>,
}

/// Where a transition leads.
pub(crate) struct Target<'a, S> {
    pub state: &'a S,
    pub print: u64,
    /// If the state is new, this comes back when it is expanded.
    pub note: &'a Cell<Note>,
    pub link: Link,
}

impl<'a, S> Transitions<'a, S> {
    /// Each state that they leave, with the note on it and where it leads.
    #[inline]
    pub fn by_source(
        &self,
    ) -> impl Iterator<Item = (&'a S, Note, impl Iterator<Item = Target<'a, S>>)> {
        let Batch { steps, prints, notes, sources, .. } = self.batch;
        sources.iter().map(|&Source { number, steps: ref range }| {
            let (states, notes) = (&steps.gathered()[range.clone()], &notes[range.clone()]);
            let real = prints[range.clone()].iter().enumerate().filter(|it| *it.1 != SKIP);
            let targets = real.map(move |(place, &print)| Target {
                state: &states[place],
                print,
                note: &notes[place],
                link: Link::new(number, place),
            });
            let place = number as usize % CHUNK;
            self.at.set(place);
            (&self.chunk.states[place], self.chunk.notes[place], targets)
        })
    }
}
