//! One thread's share of a search.

use std::{
    cell::Cell,
    mem,
    sync::{RwLockReadGuard, atomic::Ordering::Relaxed},
};

use mts_core::{State, Steps};

use super::{
    Failure, Judge, Link, Search, Seen,
    batch::{Batch, SKIP},
    fingerprint,
    frontier::{CHUNK, Chunk, Found, Level},
    table::Table,
};
use crate::{Error, Limit, guard};

/// The successors in a batch.
const BATCH: usize = 192;
/// The slots that a thread reserves at once.
const CREDIT: usize = 2048;
/// The fingerprints that a thread remembers, to spare most of its visits to the shared table.
const RECENT: usize = 1 << 14;

type Held<'a> = Option<RwLockReadGuard<'a, Table>>;

// Aligned so that two threads never write to one cache line.
#[repr(align(128))]
pub(super) struct Worker<'s, 'a, S> {
    search: &'s Search<'a, S>,
    judge: Option<Box<dyn Judge<S> + 'a>>,
    batch: Batch<S>,
    /// The batch's steps that found a new state.
    places: Vec<u32>,
    recent: Box<[u64; RECENT]>,
    credit: usize,
    failures: [Option<(Failure, Link)>; 2],
    found: Found<S>,
    unreported: u64,
}

impl<'s, 'a, S: State> Worker<'s, 'a, S> {
    pub fn new(
        search: &'s Search<'a, S>,
        depth: usize,
        judge: Option<Box<dyn Judge<S> + 'a>>,
    ) -> Self {
        Worker {
            search,
            judge,
            batch: Batch::new(search.layer, depth),
            places: Vec::new(),
            recent: Box::new([0; RECENT]),
            credit: 0,
            failures: [None; 2],
            found: Found::new(search.keeps_links),
            unreported: 0,
        }
    }

    pub fn has_judge(&self) -> bool {
        self.judge.is_some()
    }

    pub fn steps(&self) -> &Steps<S> {
        &self.batch.steps
    }

    pub fn transitions(&self) -> u64 {
        self.batch.transitions
    }

    pub fn take_failure(&mut self, question: usize) -> Option<(Failure, Link)> {
        self.failures[question].take()
    }

    pub fn found(&mut self) -> &mut Found<S> {
        &mut self.found
    }

    /// Makes `initial` the first level.
    pub fn start(&mut self, initial: S) -> Result<(), Limit> {
        self.batch.seed(initial);
        self.insert_batch(&mut None)?;
        self.search.budget.poll(self.report())
    }

    /// Expands chunks of `level`, from this `share` on, until none is left or a limit is reached.
    pub fn work(
        &mut self,
        level: &Level<S>,
        share: usize,
        open: [bool; 2],
    ) -> Result<Option<Limit>, Error> {
        let layer = self.search.layer;
        while let Some(chunk) = level.next(share) {
            let at = Cell::new(0);
            let doing = || {
                let state = layer.view(&chunk.states[at.get()]);
                format!("taking the steps of {} from `{state}`", layer.name())
            };
            let result = guard(doing, || self.expand(&chunk, open, &at));
            self.report();
            if !matches!(result, Ok(Ok(()))) {
                level.abandon();
                return result.map(Result::err);
            }
            self.found.recycle(chunk);
        }
        Ok(None)
    }

    /// Adds this thread's new states to the shared count, and gives that.
    fn report(&mut self) -> u64 {
        let new = mem::take(&mut self.unreported);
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
            let number = (chunk.number * CHUNK + place) as u64;
            let expanded = self.batch.expand(search.layer, from, number);
            expanded.map_err(|limit| search.budget.stop(limit))?;
            let last = place + 1 == chunk.states.len();
            if self.batch.entries.len() < BATCH && !last {
                continue;
            }
            self.judge_batch(chunk, open, at);
            unpolled += self.batch.entries.len();
            if !storing {
                self.batch.entries.iter_mut().for_each(|step| step.0 = SKIP);
            }
            self.insert_batch(&mut table)?;
            if unpolled >= 4 * BATCH || last {
                unpolled = 0;
                search.budget.poll_resources(found)?;
            }
        }
        Ok(())
    }

    fn judge_batch(&mut self, chunk: &Chunk<S>, open: [bool; 2], at: &Cell<usize>) {
        let Some(judge) = self.judge.as_mut().filter(|_| open[0] | open[1]) else { return };
        let failures = &mut self.failures;
        let mut fail = |question: usize, link, failure| {
            let new = (failure, link);
            failures[question] = Some(failures[question].map_or(new, |old| new.min(old)));
        };
        judge.judge(self.batch.transitions(&chunk.states, at), open, &mut fail);
    }

    #[inline(never)]
    fn insert_batch(&mut self, table: &mut Held<'s>) -> Result<(), Limit> {
        let (search, entries) = (self.search, &self.batch.entries);
        if let Seen::Fingerprints(seen) = &search.seen
            && self.credit < entries.len()
        {
            let slots = entries.len().max(CREDIT);
            *table = None;
            seen.reserve(slots, search.threads, &search.budget)?;
            *table = Some(seen.table());
            self.credit += slots;
        }
        self.places.resize(self.places.len().max(entries.len()), 0);
        let (places, mut new) = (&mut self.places[..], 0);
        // Each list is made by writing every place and moving on only past those that count. That
        // takes no branch.
        if let (Some(table), None) = (table.as_deref(), &search.reducer) {
            let mut doubted = 0;
            for (place, &(print, _)) in (0..).zip(entries) {
                places[doubted] = place;
                let recent = mem::replace(&mut self.recent[(print >> 16) as usize % RECENT], print);
                doubted += usize::from((recent != print) & (print != SKIP));
            }
            places[..doubted].iter().for_each(|&place| table.prefetch(entries[place as usize].0));
            for doubt in 0..doubted {
                places[new] = places[doubt];
                new += usize::from(table.insert(entries[places[doubt] as usize].0));
            }
        } else {
            for (place, (state, entry)) in (0..).zip(self.batch.steps.states().iter().zip(entries))
            {
                places[new] = place;
                new += usize::from(entry.0 != SKIP && admit(search, table, state, entry.0));
            }
        }
        let states = self.batch.steps.recycle();
        for place in places[..new].iter().map(|&place| place as usize) {
            self.found.take(&mut states[place], entries[place].1);
        }
        self.unreported += new as u64;
        self.credit = self.credit.saturating_sub(new);
        self.batch.clear();
        Ok(())
    }
}

/// Stores `state`, or what stands for it under symmetry, and says whether that was new. The state
/// that goes on is the real successor, so counterexamples are real runs.
fn admit<S: State>(search: &Search<S>, table: &Held, state: &S, print: u64) -> bool {
    let reduced = search.reducer.as_ref().map(|it| it.representative(state));
    let print = reduced.as_ref().map_or(print, fingerprint);
    match &search.seen {
        Seen::Whole(all) => all.insert(reduced.as_ref().unwrap_or(state), print, &search.budget),
        Seen::Fingerprints(_) => table.as_ref().is_some_and(|it| it.insert(print)),
    }
}
