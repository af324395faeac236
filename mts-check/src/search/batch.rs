//! The steps out of several states, gathered so that their slots in the table can be prefetched.

use std::{cell::Cell, ops::Range};

use foldhash::{HashSet, HashSetExt};
use mts_core::{Detail, Layer, State, Steps};

use super::{Link, fingerprint, frontier::CHUNK, recent::Recent, table::Hint};
use crate::Limit;

/// In place of a fingerprint, marks a step that is no transition of its own: a loop, or a twin.
const SKIP: u64 = 0;

pub(super) struct Batch<S> {
    steps: Steps<S>,
    /// The fingerprint of each step's end, and then spare room.
    prints: Vec<u64>,
    /// The place and the link of each step that may lead to a new state, and then spare room.
    doubts: Vec<(usize, Link)>,
    doubted: usize,
    sources: Vec<Source>,
    recent: Recent,
    /// Whether a state whose fingerprint was met before may still be new.
    exact: bool,
    /// The steps in all batches so far, and those of them that were skipped.
    listed: u64,
    skipped: u64,
}

/// A state that was expanded.
struct Source {
    number: u64,
    print: u64,
    steps: Range<usize>,
}

impl<S: State> Batch<S> {
    pub fn new(layer: &Layer<S>, depth: usize, exact: bool) -> Self {
        let mut steps = Steps::new(Some(depth), Detail::States);
        steps.watch(layer.actions());
        let (prints, doubts, sources, doubted, listed, skipped) = Default::default();
        let recent = Recent::new();
        Batch { steps, prints, doubts, doubted, sources, recent, exact, listed, skipped }
    }

    pub fn steps(&self) -> &Steps<S> {
        &self.steps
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
        (self.prints, self.doubts) = (vec![fingerprint(&state)], vec![(0, Link::new(0, 0))]);
        self.doubted = 1;
        self.steps.push("", state);
    }

    /// Adds the steps out of `from`, the state of this `number`.
    #[inline]
    pub fn expand(
        &mut self,
        layer: &Layer<S>,
        from: &S,
        number: u64,
        table: Hint,
    ) -> Result<(), Limit> {
        let first = self.steps.states().len();
        layer.steps(from, &mut self.steps);
        let source =
            Source { number, print: fingerprint(from), steps: first..self.steps.states().len() };
        if self.prints.len() < source.steps.end {
            self.prints.resize(source.steps.end, SKIP);
            self.doubts.resize(source.steps.end, (0, Link::new(0, 0)));
        }
        if source.steps.len() <= Recent::SPAN / 16 {
            self.sift(from, &source, table);
        } else {
            self.sift_crowd(from, &source)?;
        }
        self.listed += source.steps.len() as u64;
        self.sources.push(source);
        Ok(())
    }

    /// Takes the fingerprints of the steps out of `from`, skips loops and twins, and doubts those
    /// that were not met lately. The table is fetched now, while there is other work to do.
    #[inline]
    fn sift(&mut self, from: &S, source: &Source, table: Hint) {
        let (next, first) = (&self.steps.states()[source.steps.clone()], source.steps.start);
        let (doubts, mut doubted) = (&mut self.doubts[..], self.doubted);
        let (recent, listed, exact) = (&mut self.recent, self.listed, self.exact);
        let prints = &mut self.prints[source.steps.clone()];
        for (place, to) in next.iter().enumerate() {
            let print = fingerprint(to);
            let met = recent.meet(print, listed + place as u64);
            if met.ago <= place || print == source.print {
                std::hint::cold_path();
                let mut earlier = next.iter().zip(&prints[..place]).rev();
                if (print == source.print && to == from)
                    || earlier.any(|it| *it.1 == print && it.0 == to)
                {
                    prints[place] = SKIP;
                    self.skipped += 1;
                    continue;
                }
            }
            prints[place] = print;
            // No branch here, because the processor could not predict it.
            let doubt = !met.again | exact;
            doubts[doubted] = (first + place, Link::new(source.number, place));
            doubted += usize::from(doubt);
            table.prefetch(std::hint::select_unpredictable(doubt, print, SKIP));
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
            let to = &self.steps.states()[place];
            if to == from || !met.insert(to) {
                self.prints[place] = SKIP;
                self.skipped += 1;
            } else {
                self.prints[place] = fingerprint(to);
                self.doubts[self.doubted] = (place, Link::new(source.number, ordinal));
                self.doubted += 1;
            }
        }
        Ok(())
    }

    /// The transitions, which leave states of `chunk`. The one being judged is noted `at`.
    pub fn transitions<'a>(&'a self, chunk: &'a [S], at: &'a Cell<usize>) -> Transitions<'a, S> {
        Transitions { batch: self, chunk, at }
    }

    /// Empties the batch. Each doubted state that `is_new` is given to `take`, which leaves some
    /// state in its place. Says how many those were.
    #[inline]
    pub fn settle(
        &mut self,
        mut is_new: impl FnMut(&S, u64) -> bool,
        mut take: impl FnMut(&mut S, Link),
    ) -> usize {
        let (states, doubts, mut new) = (self.steps.recycle(), &mut self.doubts[..self.doubted], 0);
        for doubt in 0..doubts.len() {
            let (place, _) = doubts[doubt];
            doubts[new] = doubts[doubt];
            new += usize::from(is_new(&states[place], self.prints[place]));
        }
        doubts[..new].iter().for_each(|&(place, link)| take(&mut states[place], link));
        self.doubted = 0;
        self.sources.clear();
        new
    }
}

/// The transitions of a batch, for a judge.
pub(crate) struct Transitions<'a, S> {
    batch: &'a Batch<S>,
    chunk: &'a [S],
    at: &'a Cell<usize>,
}

impl<'a, S> Transitions<'a, S> {
    /// The fingerprints of all their ends.
    #[inline]
    pub fn prints(&self) -> impl Iterator<Item = u64> {
        let Batch { steps, prints, sources, .. } = self.batch;
        sources.iter().map(|it| it.print).chain(prints[..steps.states().len()].iter().copied())
    }

    /// Each state that they leave with its fingerprint, and then each state that it leads to with
    /// its fingerprint and the link.
    #[inline]
    pub fn by_source(
        &self,
    ) -> impl Iterator<Item = (&'a S, u64, impl Iterator<Item = (&'a S, u64, Link)>)> {
        let Batch { steps, prints, sources, .. } = self.batch;
        sources.iter().map(|&Source { number, print, steps: ref range }| {
            self.at.set(number as usize % CHUNK);
            let steps = steps.states()[range.clone()].iter().zip(&prints[range.clone()]);
            let real = steps.enumerate().filter(|(_, (_, print))| **print != SKIP);
            let linked =
                real.map(move |(place, (to, &print))| (to, print, Link::new(number, place)));
            (&self.chunk[self.at.get()], print, linked)
        })
    }
}
