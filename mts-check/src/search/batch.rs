//! The steps out of several states, gathered so that their slots in the table can be prefetched.

use std::cell::Cell;

use foldhash::{HashSet, HashSetExt};
use mts_core::{Detail, Layer, State, Steps, System, fingerprints};

use super::{
    Link, Note, fingerprint,
    frontier::{CHUNK, Chunk},
    recent::{LEAST_PRINT, Picks, Recent, SLOTS},
    table::Hint,
};
use crate::Limit;

/// In place of a fingerprint, marks a step that is no transition of its own: a loop, or a duplicate
/// of a sibling.
const SKIP: u64 = 0;
/// Duplicates are found by looking back among up to this many siblings, and otherwise by hashing.
pub(super) const FEW: usize = SLOTS / 16;

pub(super) struct Batch<S> {
    steps: Steps<S>,
    /// The fingerprint of each step's end, and then spare room.
    prints: Vec<u64>,
    /// What a judge noted on each step's end, and then spare room.
    notes: Vec<Cell<Note>>,
    /// The place of each step's source.
    owners: Vec<u32>,
    /// The number of the first source. The others follow it.
    first: u64,
    /// Where each source's steps begin, and then where the last one's end.
    bounds: Vec<usize>,
    /// The fingerprint of each source, and then spare room.
    own: Box<[u64; CHUNK]>,
    recent: Recent,
    picks: Picks,
    /// Whether a step had the fingerprint of its source or of a sibling, and an unequal end.
    collided: bool,
    transitions: u64,
}

impl<S: State> Batch<S> {
    pub fn new(layer: &Layer<S>, depth: usize, exact: bool) -> Self {
        let mut steps = Steps::new(Some(depth), Detail::States);
        steps.watch(layer.actions());
        Batch {
            steps,
            prints: Vec::new(),
            notes: Vec::new(),
            owners: Vec::new(),
            first: 0,
            bounds: vec![0],
            own: Box::new([0; CHUNK]),
            recent: Recent::new(exact),
            picks: Picks::default(),
            collided: false,
            transitions: 0,
        }
    }

    pub fn steps(&self) -> &Steps<S> {
        &self.steps
    }

    pub fn collided(&self) -> bool {
        self.collided
    }

    /// The end of each transition that is to be audited, with its fingerprint.
    #[inline]
    pub fn sampled(&self) -> impl Iterator<Item = (&S, u64)> {
        let end = |&step: &u32| (&self.steps.gathered()[step as usize], self.prints[step as usize]);
        self.picks.sampled.iter().map(end).filter(|it| it.1 != SKIP)
    }

    /// How many steps may lead to a new state.
    pub fn candidates(&self) -> usize {
        self.picks.candidates.len()
    }

    /// The transitions in all batches so far.
    pub fn transitions_so_far(&self) -> u64 {
        self.transitions
    }

    /// Makes `state` all of the batch, as if a step had led to it.
    pub fn seed(&mut self, state: S) {
        self.make_room(1);
        (self.prints[0], self.owners) = (fingerprint(&state), vec![0]);
        (self.picks.candidates, self.picks.sampled) = (vec![0], vec![0]);
        self.steps.push("", state);
    }

    /// Adds the steps out of `from`, and says how many the batch now has.
    #[inline]
    pub fn expand(&mut self, layer: &dyn System<State = S>, from: &S) -> usize {
        self.steps.set_aside();
        layer.steps(from, &mut self.steps);
        let steps = self.steps.gathered().len();
        self.bounds.push(steps);
        steps
    }

    /// Takes the fingerprints of the steps, which leave the states of `chunk` before the place `end`.
    /// It drops loops and duplicates, picks the sample by `mask`, and starts to fetch the slots of
    /// the states that may be new. Short loops let the processor overlap many of each.
    #[inline(never)]
    pub fn sift(
        &mut self,
        chunk: &Chunk<S>,
        end: usize,
        mask: u64,
        table: Hint,
    ) -> Result<(), Limit> {
        let (sources, steps) = (self.bounds.len() - 1, self.steps.gathered().len());
        // A state with that many steps fills the batch, so it is the last.
        if (steps - self.bounds[sources - 1]) >> Link::ORDINAL_BITS > 0 {
            return Err(Limit::States);
        }
        if self.prints.len() < steps {
            self.make_room(steps);
        }
        let (starts, own) = (&chunk.states[end - sources..end], &mut self.own[..sources]);
        self.first = (chunk.number * CHUNK + end - sources) as u64;
        fingerprints(starts, own);
        fingerprints(self.steps.gathered(), &mut self.prints);
        self.owners.resize(steps + 1, 0);
        self.bounds[1..sources].iter().for_each(|&first| self.owners[first] += 1);
        self.recent.meet(&mut self.prints[..steps], &mut self.owners, own, mask, &mut self.picks);
        self.transitions += steps as u64;
        if !self.picks.suspects.is_empty() {
            self.skip_duplicates(starts);
        }
        self.picks.candidates.iter().for_each(|&step| table.prefetch(self.prints[step as usize]));
        Ok(())
    }

    #[cold]
    fn make_room(&mut self, steps: usize) {
        self.prints.resize(steps, SKIP);
        self.notes.resize(steps, Cell::default());
    }

    /// Skips each step out of `starts` that is a loop, or has the end of an earlier sibling.
    #[inline(never)]
    fn skip_duplicates(&mut self, starts: &[S]) {
        let (ends, prints, last) = (self.steps.gathered(), &mut self.prints, starts.len() - 1);
        let few = if ends.len() - self.bounds[last] > FEW { self.bounds[last] } else { ends.len() };
        let suspects = self.picks.suspects.drain(..).map(|step| step as usize);
        for step in suspects.take_while(|step| *step < few) {
            let (source, print, to) = (self.owners[step] as usize, prints[step], &ends[step]);
            let (first, like_source) =
                (self.bounds[source], print == self.own[source].max(LEAST_PRINT));
            let mut siblings = ends[first..step].iter().zip(&prints[first..step]).rev();
            if (like_source && *to == starts[source])
                || siblings.any(|it| *it.1 == print && it.0 == to)
            {
                prints[step] = SKIP;
                self.transitions -= 1;
            } else {
                self.collided |= like_source || prints[first..step].contains(&print);
            }
        }
        let mut met = HashSet::with_capacity(ends.len() - few);
        for (to, print) in ends[few..].iter().zip(&mut prints[few..]) {
            mts_core::cancellation_point();
            if *to == starts[last] || !met.insert(to) {
                *print = SKIP;
                self.transitions -= 1;
            }
        }
        self.picks.candidates.retain(|&step| prints[step as usize] != SKIP);
    }

    /// The transitions, which leave states of `chunk`. The one being judged is noted `at`.
    pub fn transitions<'a>(
        &'a self,
        chunk: &'a Chunk<S>,
        at: &'a Cell<usize>,
    ) -> Transitions<'a, S> {
        Transitions { batch: self, chunk, at }
    }

    /// Empties the batch. Each candidate that `is_new` is given to `take`, which leaves some state in
    /// its place. Says how many those were.
    #[inline]
    pub fn settle(
        &mut self,
        mut is_new: impl FnMut(&S, u64) -> bool,
        mut take: impl FnMut(&mut S, Link, Note),
    ) -> usize {
        let (states, candidates, mut new) =
            (self.steps.recycle(), &mut self.picks.candidates[..], 0);
        for place in 0..candidates.len() {
            let step = candidates[place];
            candidates[new] = step;
            new += usize::from(is_new(&states[step as usize], self.prints[step as usize]));
        }
        for step in candidates[..new].iter().map(|&step| step as usize) {
            let source = self.owners[step] as usize;
            let link = Link::new(self.first + source as u64, step - self.bounds[source]);
            take(&mut states[step], link, self.notes[step].get());
        }
        self.picks.sampled.clear();
        self.owners.clear();
        self.bounds.truncate(1);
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
        let Batch { steps, prints, notes, bounds, first, .. } = self.batch;
        bounds.windows(2).zip(*first..).map(|(bounds, number)| {
            let range = bounds[0]..bounds[1];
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
