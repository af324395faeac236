//! One thread's share of a search.

use std::{
    cell::Cell,
    mem,
    sync::{RwLockReadGuard, atomic::Ordering::Relaxed},
};

use mts_core::{State, Steps};

use super::{
    Failure, Judge, Link, Search, Seen,
    batch::Batch,
    fingerprint,
    frontier::{CHUNK, Chunk, Found, Level},
    table::{Hint, Table},
};
use crate::{Checker, Error, Limit, guard, laws::StateTest};

/// The successors in a batch.
const BATCH: usize = 192;
/// The slots that a thread reserves at once.
const CREDIT: usize = 2048;

type Held<'a> = Option<RwLockReadGuard<'a, Table>>;

// Aligned so that two threads never write to one cache line.
#[repr(align(128))]
pub(super) struct Worker<'s, 'a, S> {
    search: &'s Search<'a, S>,
    judge: Option<Box<dyn Judge<S> + 'a>>,
    batch: Batch<S>,
    laws: StateTest<S>,
    credit: usize,
    failures: [Option<(Failure, Link)>; 2],
    found: Found<S>,
    unreported: u64,
}

impl<'s, 'a, S: State> Worker<'s, 'a, S> {
    pub fn new(
        search: &'s Search<'a, S>,
        checker: &Checker,
        judge: Option<Box<dyn Judge<S> + 'a>>,
    ) -> Self {
        Worker {
            search,
            judge,
            batch: Batch::new(search.layer, checker.depth, checker.exact),
            laws: StateTest::new(checker),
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
        self.batch.steps()
    }

    pub fn transitions(&self) -> u64 {
        self.batch.transitions_so_far()
    }

    pub fn take_failure(&mut self, question: usize) -> Option<(Failure, Link)> {
        self.failures[question].take()
    }

    /// Fails if the states that this thread met, or their images, hash or copy too little.
    pub fn lawful(&self) -> Result<(), Error> {
        self.laws.result(self.search.layer)?;
        self.judge.as_ref().map_or(Ok(()), |judge| judge.hash_test())
    }

    pub fn found(&mut self) -> &mut Found<S> {
        &mut self.found
    }

    /// Makes `initial` the first level.
    pub fn start(&mut self, initial: S) -> Result<(), Limit> {
        self.batch.seed(initial);
        self.insert_batch(&mut None, true)?;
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
            let hint = table.as_deref().map_or(Hint::NONE, Table::hint);
            let expanded = self.batch.expand(search.layer, from, number, hint);
            expanded.map_err(|limit| search.budget.stop(limit))?;
            let (steps, last) =
                (self.batch.steps().gathered().len(), place + 1 == chunk.states.len());
            if steps < BATCH && !last {
                continue;
            }
            self.judge_batch(chunk, open, at);
            self.insert_batch(&mut table, storing)?;
            unpolled += steps;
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
        judge.judge(self.batch.transitions(chunk, at), open, &mut fail);
    }

    #[inline(never)]
    fn insert_batch(&mut self, table: &mut Held<'s>, storing: bool) -> Result<(), Limit> {
        let search = self.search;
        self.laws.meet(self.batch.steps().gathered());
        if let Seen::Fingerprints(seen) = &search.seen
            && self.credit < self.batch.doubted()
            && storing
        {
            let slots = self.batch.doubted().max(CREDIT);
            *table = None;
            seen.reserve(slots, search.threads, &search.budget)?;
            *table = Some(seen.table());
            self.credit += slots;
        }
        let take = |state: &mut S, link, note| self.found.take(state, link, note);
        let new = match (table.as_deref(), &search.reducer) {
            (Some(table), None) if storing => self.batch.settle(|_, it| table.insert(it), take),
            _ => self.batch.settle(|state, it| storing && admit(search, table, state, it), take),
        };
        self.laws.count(new);
        self.unreported += new as u64;
        self.credit = self.credit.saturating_sub(new);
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
