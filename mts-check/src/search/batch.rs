//! The steps out of several states, gathered so that their slots in the table can be prefetched.

use std::{cell::Cell, mem, ops::Range};

use foldhash::{HashSet, HashSetExt};
use mts_core::{Detail, Layer, State, Steps};

use super::{Link, fingerprint, frontier::CHUNK};
use crate::Limit;

/// The size of the filter that spares most successors a comparison with their siblings.
const FILTER: usize = 1024;
/// In place of a fingerprint, marks a step that is no transition of its own: a loop, or a twin.
pub(super) const SKIP: u64 = 0;

pub(super) struct Batch<S> {
    pub steps: Steps<S>,
    /// The fingerprint and the link of each step in `steps`.
    pub entries: Vec<(u64, Link)>,
    /// For each state that was expanded: its place in its chunk, its fingerprint, and its steps.
    sources: Vec<(usize, u64, Range<usize>)>,
    /// The transitions in all batches so far.
    pub transitions: u64,
    /// For some low bits of a fingerprint, the serial number of the last step that had them.
    filter: Box<[u32; FILTER]>,
    serial: u32,
}

impl<S: State> Batch<S> {
    pub fn new(layer: &Layer<S>, depth: usize) -> Self {
        let mut steps = Steps::new(Some(depth), Detail::States);
        steps.watch(layer.actions());
        let filter = Box::new([0; FILTER]);
        Batch { steps, entries: Vec::new(), sources: Vec::new(), transitions: 0, filter, serial: 0 }
    }

    /// Adds `state` as if a step had led to it.
    pub fn seed(&mut self, state: S) {
        self.entries.push((fingerprint(&state), Link::new(0, 0)));
        self.steps.push("", state);
    }

    /// Adds the steps out of `from`, the state of this `number`.
    #[inline]
    pub fn expand(&mut self, layer: &Layer<S>, from: &S, number: u64) -> Result<(), Limit> {
        let first = self.entries.len();
        layer.steps(from, &mut self.steps);
        let next = &self.steps.states()[first..];
        let own = fingerprint(from);
        self.sources.push((number as usize % CHUNK, own, first..first + next.len()));
        if next.len() > FILTER / 4 {
            return self.sift_crowd(from, number);
        }
        let (serial, filter) = (self.serial, &mut *self.filter);
        let mut skipped = 0;
        self.entries.extend(next.iter().enumerate().map(|(place, to)| {
            let mut print = fingerprint(to);
            let slot = &mut filter[print as usize % FILTER];
            // A serial number that has wrapped round only causes a needless comparison.
            let like = mem::replace(slot, serial.wrapping_add(place as u32)).wrapping_sub(serial);
            let like = like as usize;
            if (like < place && has_twin(&next[..place], like, to)) || (print == own && to == from)
            {
                print = SKIP;
                skipped += 1;
            }
            (print, Link::new(number, place))
        }));
        self.serial = serial.wrapping_add(next.len() as u32);
        self.transitions += next.len() as u64 - skipped;
        Ok(())
    }

    /// Enters so many steps out of `from` that the filter would be full.
    #[cold]
    fn sift_crowd(&mut self, from: &S, number: u64) -> Result<(), Limit> {
        let next = &self.steps.states()[self.entries.len()..];
        if next.len() >> Link::ORDINAL_BITS > 0 {
            return Err(Limit::States);
        }
        let mut met = HashSet::with_capacity(next.len());
        self.entries.extend(next.iter().enumerate().map(|(place, to)| {
            let print = if to != from && met.insert(to) { fingerprint(to) } else { SKIP };
            (print, Link::new(number, place))
        }));
        self.transitions += met.len() as u64;
        Ok(())
    }

    /// The transitions, which leave states of `chunk`. The one being judged is noted `at`.
    pub fn transitions<'a>(&'a self, chunk: &'a [S], at: &'a Cell<usize>) -> Transitions<'a, S> {
        Transitions { batch: self, chunk, at }
    }

    /// Forgets the entries. The steps are emptied by whoever takes their states.
    pub fn clear(&mut self) {
        self.entries.clear();
        self.sources.clear();
    }
}

/// Whether `to` is among the `earlier` steps, of which it is most likely the one at `like`.
#[inline]
fn has_twin<S: Eq>(earlier: &[S], like: usize, to: &S) -> bool {
    earlier[like] == *to || earlier[..like].contains(to)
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
        let Batch { entries, sources, .. } = self.batch;
        sources.iter().map(|it| it.1).chain(entries.iter().map(|it| it.0))
    }

    /// Each state that they leave with its fingerprint, and then each state that it leads to with
    /// its fingerprint and the link.
    #[inline]
    pub fn by_source(
        &self,
    ) -> impl Iterator<Item = (&'a S, u64, impl Iterator<Item = (&'a S, u64, Link)>)> {
        let Batch { steps, entries, sources, .. } = self.batch;
        sources.iter().map(|(place, print, range)| {
            self.at.set(*place);
            let steps = steps.states()[range.clone()].iter().zip(&entries[range.clone()]);
            let real = steps.filter(|(_, entry)| entry.0 != SKIP);
            (&self.chunk[*place], *print, real.map(|(to, &(print, link))| (to, print, link)))
        })
    }
}
