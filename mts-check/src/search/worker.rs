//! One thread's share of a search.
//!
//! Successors are gathered in batches. Their slots in the table are prefetched as they are hashed,
//! and are in the cache by the time the batch is inserted.

use std::{
    cell::Cell,
    mem,
    sync::{Mutex, PoisonError, RwLockReadGuard, atomic::Ordering::Relaxed},
    vec,
};

use foldhash::{HashMap, HashMapExt};
use mts_core::{Detail, State, Steps};

use super::{CHUNK, Chunk, Failure, Judge, Link, Search, Seen, fingerprint, table::Table};
use crate::{Error, Limit, guard};

/// The successors in a batch.
const BATCH: usize = 96;
/// The slots that a thread reserves at once.
const CREDIT: usize = 2048;
/// The size of the filter that spares most successors a comparison with their siblings.
const FILTER: usize = 1024;
/// Marks a step that is no transition of its own: a loop, or a sibling's twin.
const SKIP: u64 = 0;

type Held<'a> = Option<RwLockReadGuard<'a, Table>>;

// Aligned so that two threads never write to one cache line.
#[repr(align(128))]
pub(super) struct Worker<'s, 'a, S> {
    search: &'s Search<'a, S>,
    judge: Option<Box<dyn Judge<S> + 'a>>,
    steps: Steps<S>,
    /// The fingerprint and the link of each step in `steps`.
    batch: Vec<(u64, Link)>,
    /// The present state's steps that are transitions, or a batch's steps that found a new state.
    places: Vec<u32>,
    /// For some low bits of a fingerprint, the turn in which they last came up.
    filter: Box<[u32; FILTER]>,
    turn: u32,
    credit: usize,
    transitions: u64,
    failures: [Option<(Failure, Link)>; 2],
    found: Found<S>,
}

/// The states that this thread found for the next level.
struct Found<S> {
    full: Vec<(Vec<S>, Box<[Link]>)>,
    states: Vec<S>,
    parents: Vec<Link>,
    /// States that were expanded, to put in the place of those taken.
    spent: Vec<S>,
    /// An empty list whose memory the next chunk reuses.
    spare: Vec<S>,
    unreported: u64,
}

impl<S: Clone> Found<S> {
    #[inline]
    fn take(&mut self, state: &mut S, parent: Link) {
        self.states.push(match self.spent.pop() {
            Some(spent) => mem::replace(state, spent),
            None => state.clone(),
        });
        self.parents.push(parent);
        self.unreported += 1;
        if self.states.len() == CHUNK {
            self.seal();
            self.states.reserve_exact(CHUNK);
        }
    }

    fn seal(&mut self) {
        let states = mem::replace(&mut self.states, mem::take(&mut self.spare));
        self.full.push((states, self.parents.as_slice().into()));
        self.parents.clear();
    }
}

impl<'s, 'a, S: State> Worker<'s, 'a, S> {
    pub fn new(
        search: &'s Search<'a, S>,
        depth: usize,
        judge: Option<Box<dyn Judge<S> + 'a>>,
    ) -> Self {
        let mut steps = Steps::new(Some(depth), Detail::States);
        steps.watch(search.layer.actions());
        let (full, states, parents, spent, spare) = Default::default();
        Worker {
            search,
            judge,
            steps,
            batch: Vec::new(),
            places: Vec::new(),
            filter: Box::new([0; FILTER]),
            turn: 0,
            credit: 0,
            transitions: 0,
            failures: [None; 2],
            found: Found { full, states, parents, spent, spare, unreported: 0 },
        }
    }

    pub fn has_judge(&self) -> bool {
        self.judge.is_some()
    }

    pub fn steps(&self) -> &Steps<S> {
        &self.steps
    }

    pub fn transitions(&self) -> u64 {
        self.transitions
    }

    pub fn take_failure(&mut self, question: usize) -> Option<(Failure, Link)> {
        self.failures[question].take()
    }

    pub fn take_found(&mut self) -> Vec<(Vec<S>, Box<[Link]>)> {
        if !self.found.states.is_empty() {
            self.found.seal();
        }
        mem::take(&mut self.found.full)
    }

    /// Makes `initial` the first level.
    pub fn start(&mut self, initial: S) -> Result<(), Limit> {
        self.batch.push((fingerprint(&initial), Link::new(0, 0)));
        self.steps.push("", initial);
        self.insert_batch(&mut None)?;
        self.search.budget.poll(self.report())
    }

    /// Expands chunks from `queue` until it is empty or a limit is reached.
    pub fn work(
        &mut self,
        queue: &Mutex<vec::IntoIter<Chunk<S>>>,
        open: [bool; 2],
    ) -> Result<Option<Limit>, Error> {
        let queue = || queue.lock().unwrap_or_else(PoisonError::into_inner);
        let layer = self.search.layer;
        loop {
            let Some(chunk) = queue().next() else { return Ok(None) };
            let at = Cell::new(0);
            let doing = || {
                let state = layer.view(&chunk.states[at.get()]);
                format!("taking the steps of {} from `{state}`", layer.name())
            };
            let result = guard(doing, || self.expand(&chunk, open, &at));
            self.report();
            if !matches!(result, Ok(Ok(()))) {
                *queue() = Vec::new().into_iter();
                return result.map(Result::err);
            }
            self.found.spent.clear();
            self.found.spare = mem::replace(&mut self.found.spent, chunk.states);
        }
    }

    /// Adds this thread's new states to the shared count, and gives that.
    fn report(&mut self) -> u64 {
        let new = mem::take(&mut self.found.unreported);
        self.search.found.fetch_add(new, Relaxed) + new
    }

    fn expand(&mut self, chunk: &Chunk<S>, open: [bool; 2], at: &Cell<usize>) -> Result<(), Limit> {
        let search = self.search;
        let found = search.found.load(Relaxed);
        // Past the limit on states the level is still judged, so that the verdict is repeatable.
        let storing = found <= search.budget.max_states();
        let mut table = match &search.seen {
            Seen::Fingerprints(seen) => Some(seen.table()),
            Seen::Whole(_) => None,
        };
        let mut unpolled = 0;
        for (place, from) in chunk.states.iter().enumerate() {
            at.set(place);
            let (number, first) = ((chunk.number * CHUNK + place) as u64, self.batch.len());
            search.layer.steps(from, &mut self.steps);
            self.sift(from, number, table.as_deref())?;
            self.transitions += self.places.len() as u64;
            if let (Some(judge), true) = (&mut self.judge, open[0] | open[1]) {
                let failures = &mut self.failures;
                let mut fail = |question: usize, place: u32, failure| {
                    let new = (failure, Link::new(number, place as usize));
                    failures[question] = Some(failures[question].map_or(new, |old| new.min(old)));
                };
                judge.judge(from, &self.steps.states()[first..], &self.places, open, &mut fail);
            }
            let last = place + 1 == chunk.states.len();
            if self.batch.len() >= BATCH || last {
                unpolled += self.batch.len();
                if !storing {
                    self.batch.iter_mut().for_each(|step| step.0 = SKIP);
                }
                self.insert_batch(&mut table)?;
                if unpolled >= 8 * BATCH || last {
                    unpolled = 0;
                    search.budget.poll_resources(found)?;
                }
            }
        }
        Ok(())
    }

    /// Fingerprints the steps just enumerated from `from`, and finds those that are transitions.
    #[inline]
    fn sift(&mut self, from: &S, number: u64, table: Option<&Table>) -> Result<(), Limit> {
        let first = self.batch.len();
        let next = &self.steps.states()[first..];
        self.places.clear();
        if next.len() >> Link::ORDINAL_BITS > 0 {
            return Err(self.search.budget.stop(Limit::States));
        }
        let own = fingerprint(from);
        // A turn that wraps round only sends a step to the comparison needlessly.
        self.turn = self.turn.wrapping_add(1);
        let mut crowd = (next.len() > FILTER / 4).then(HashMap::new);
        for (place, to) in next.iter().enumerate() {
            let mut print = fingerprint(to);
            let suspect = mem::replace(&mut self.filter[print as usize % FILTER], self.turn);
            let repeats = match &mut crowd {
                Some(crowd) => crowd.insert(to, ()).is_some(),
                None => suspect == self.turn && has_twin(&self.batch[first..], next, print),
            };
            if repeats || (print == own && to == from) {
                print = SKIP;
            } else {
                self.places.push(place as u32);
                if let Some(table) = table {
                    table.prefetch(print);
                }
            }
            self.batch.push((print, Link::new(number, place)));
        }
        Ok(())
    }

    #[inline]
    fn insert_batch(&mut self, table: &mut Held<'s>) -> Result<(), Limit> {
        let search = self.search;
        if let Seen::Fingerprints(seen) = &search.seen
            && self.credit < self.batch.len()
        {
            let slots = self.batch.len().max(CREDIT);
            *table = None;
            seen.reserve(slots, search.threads, &search.budget)?;
            *table = Some(seen.table());
            self.credit += slots;
        }
        self.places.clear();
        let steps = (0..).zip(&self.batch).filter(|(_, step)| step.0 != SKIP);
        if let (Some(table), None) = (table.as_deref(), &search.reducer) {
            self.places.extend(steps.filter(|(_, step)| table.insert(step.0)).map(|it| it.0));
        } else {
            // The state that goes on is the real successor, so counterexamples are real runs.
            for (place, &(print, _)) in steps {
                let state = &self.steps.states()[place as usize];
                let reduced = search.reducer.as_ref().map(|it| it.representative(state));
                let print = reduced.as_ref().map_or(print, fingerprint);
                let new = match &search.seen {
                    Seen::Whole(all) => {
                        all.insert(reduced.as_ref().unwrap_or(state), print, &search.budget)
                    }
                    Seen::Fingerprints(_) => table.as_ref().is_some_and(|it| it.insert(print)),
                };
                self.places.extend(new.then_some(place));
            }
        }
        let states = self.steps.recycle();
        for place in self.places.iter().map(|&place| place as usize) {
            self.found.take(&mut states[place], self.batch[place].1);
        }
        self.credit = self.credit.saturating_sub(self.places.len());
        self.batch.clear();
        Ok(())
    }
}

/// Whether the step after the `earlier` ones leads to the same state as one of them.
#[inline(never)]
fn has_twin<S: Eq>(earlier: &[(u64, Link)], next: &[S], print: u64) -> bool {
    earlier.iter().zip(next).any(|(step, to)| step.0 == print && *to == next[earlier.len()])
}
