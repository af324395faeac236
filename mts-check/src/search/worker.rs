//! One thread's share of a search.

use std::{
    cell::Cell,
    mem,
    sync::{RwLockReadGuard, atomic::Ordering::Relaxed},
};

use mts_core::{State, Steps};

use super::{
    Failure, Judge, Link, Search, Seen,
    batch::{Batch, FEW},
    copies::CopyTest,
    frontier::{Chunk, Found, Level},
    table::{Hint, Table},
};
use crate::{
    Error, Limit,
    audit::{Auditor, Sample},
    guard,
};

/// The successors in a batch.
const BATCH: usize = 192;
const _: () = assert!(BATCH <= FEW, "a state with many steps must end its batch");
/// The slots that a thread reserves at once.
const CREDIT: usize = 2048;
/// In a level of no more states, every successor is audited, since that costs little.
const NARROW: usize = 1024;
/// A layer's declarations are tested on every state until this many are found.
const TEST_ALL_UP_TO: u64 = 10_000;
/// From there on they are tested on one state in so many, and on some in every level.
const TEST_EVERY: usize = 1 << 6;

type Held<'a> = Option<RwLockReadGuard<'a, Table>>;

/// Where the search stands as a level begins.
#[derive(Clone, Copy)]
pub(super) struct Stage {
    pub open: [bool; 2],
    /// The states in the level.
    pub width: usize,
    /// The states found so far.
    pub before: u64,
}

/// Why a thread has left a level unfinished.
pub(super) enum Stop {
    Limit(Limit),
    /// Unequal states have one fingerprint.
    Collision,
    Error(Error),
}

impl From<Limit> for Stop {
    fn from(limit: Limit) -> Stop {
        Stop::Limit(limit)
    }
}

// Aligned so that two threads never write to one cache line.
#[repr(align(128))]
pub(super) struct Worker<'s, S> {
    search: &'s Search<'s, S>,
    judge: Option<Box<dyn Judge<S> + 's>>,
    batch: Batch<S>,
    auditor: Auditor<'s, S>,
    copies: CopyTest<S>,
    credit: usize,
    failures: [Option<(Failure, Link)>; 2],
    found: Found<S>,
    unreported: u64,
}

impl<'s, S: State> Worker<'s, S> {
    pub fn new(search: &'s Search<'s, S>, judge: Option<Box<dyn Judge<S> + 's>>) -> Self {
        Worker {
            search,
            judge,
            batch: Batch::new(search.layer, search.checker.depth, search.checker.exact),
            auditor: Auditor::new(search.checker, &search.audit),
            copies: CopyTest::new(),
            credit: 0,
            failures: [None; 2],
            found: Found::new(search.keeps_links),
            unreported: 0,
        }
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

    pub fn found(&mut self) -> &mut Found<S> {
        &mut self.found
    }

    pub fn into_found(self) -> Found<S> {
        self.found
    }

    /// Whether the search has so far compared every state and every image whole.
    pub fn compared_all(&self) -> bool {
        self.samples().all(Sample::is_everything)
    }

    fn samples(&self) -> impl Iterator<Item = &dyn Sample> {
        let images = self.judge.as_ref().map(|judge| judge.images());
        [&self.search.audit as &dyn Sample].into_iter().chain(images)
    }

    /// Makes `initial` the first level.
    pub fn start(&mut self, initial: S) -> Result<(), Stop> {
        self.batch.seed(initial);
        self.audit_batch();
        self.insert_batch(&mut None, true)?;
        Ok(self.search.budget.poll(self.report())?)
    }

    /// Expands chunks of `level`, from this `share` on, until none is left or the search must stop.
    pub fn work(&mut self, level: &Level<S>, share: usize, stage: Stage) -> Result<(), Stop> {
        let Search { layer, budget, .. } = *self.search;
        while let Some(chunk) = level.next(share) {
            let at = Cell::new(0);
            let doing = || {
                let state = layer.view(&chunk.states[at.get()]);
                format!("taking the steps of {} from `{state}`", layer.name())
            };
            let ended = guard(doing, || budget.enforce(|| self.expand(&chunk, stage, &at))?);
            self.report();
            // A cancelled thread may have poisoned a lock of the layer's.
            let panicked = |error| Err(budget.cancelled().map_or(Stop::Error(error), Stop::Limit));
            ended.unwrap_or_else(panicked).inspect_err(|_| level.abandon())?;
            self.found.recycle(chunk);
        }
        Ok(())
    }

    /// Adds this thread's new states to the shared count, and gives that.
    fn report(&mut self) -> u64 {
        let new = mem::take(&mut self.unreported);
        self.search.found.fetch_add(new, Relaxed) + new
    }

    fn expand(&mut self, chunk: &Chunk<S>, stage: Stage, at: &Cell<usize>) -> Result<(), Stop> {
        let search = self.search;
        let found = search.found.load(Relaxed);
        // Past the limit on states the level is still judged, so that the verdict is repeatable.
        let storing = found <= search.budget.max_states();
        let mut table = match &search.seen {
            Seen::Fingerprints(seen) => Some(seen.table()),
            Seen::Whole(_) => None,
        };
        let (layer, mut unpolled) = (&**search.layer, 0);
        let test_every = if stage.before <= search.checker.exact_up_to { 1 } else { TEST_EVERY };
        for (place, from) in chunk.states.iter().enumerate() {
            at.set(place);
            search.budget.reached().map_or(Ok(()), Err)?;
            if place & (test_every - 1) == 0 {
                let symmetry = place % TEST_EVERY == 0 || stage.before <= TEST_ALL_UP_TO;
                self.test_declarations(from, symmetry).map_err(Stop::Error)?;
            }
            let (steps, last) = (self.batch.expand(layer, from), place + 1 == chunk.states.len());
            if steps < BATCH && !last {
                continue;
            }
            let hint = table.as_deref().map_or(Hint::NONE, Table::hint);
            let mask = if stage.width <= NARROW { 0 } else { search.audit.mask() };
            self.batch.sift(chunk, place + 1, mask, hint).map_err(|it| search.budget.stop(it))?;
            self.audit_batch();
            self.judge_batch(chunk, stage.open, at);
            self.insert_batch(&mut table, storing)?;
            unpolled += steps;
            if unpolled >= 4 * BATCH || last {
                unpolled = 0;
                let collided = self.batch.collided() && !search.checker.exact;
                if collided || self.samples().any(Sample::has_collision) {
                    return Err(Stop::Collision);
                }
                self.thin_samples();
                search.budget.poll_resources(found)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn test_declarations(&mut self, state: &S, symmetry: bool) -> Result<(), Error> {
        self.copies.test(self.search.layer, state)?;
        self.search.reducer.filter(|_| symmetry).map_or(Ok(()), |reducer| reducer.test(state))
    }

    /// Compares the batch's sampled states with earlier ones of their fingerprints.
    #[inline(never)]
    fn audit_batch(&mut self) {
        for (state, print) in self.batch.sampled() {
            self.auditor.meet(state, print);
        }
    }

    /// Keeps the audit small once the search is not, or memory runs short.
    fn thin_samples(&self) {
        let Search { checker, budget, found, .. } = self.search;
        let most = checker.exact_up_to;
        if most < u64::MAX && budget.is_short_of_memory() {
            self.samples().for_each(|sample| sample.thin(0));
        } else if found.load(Relaxed) + self.unreported > most {
            self.samples().for_each(|sample| sample.thin(most));
        }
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
        if let Seen::Fingerprints(seen) = &search.seen
            && self.credit < self.batch.candidates()
            && storing
        {
            let slots = self.batch.candidates().max(CREDIT);
            *table = None;
            seen.reserve(slots, search.checker.threads, search.budget)?;
            *table = Some(seen.table());
            self.credit += slots;
        }
        let take = |state: &mut S, link, note| self.found.take(state, link, note);
        let new = match (table.as_deref(), search.reducer) {
            (Some(table), None) if storing => self.batch.settle(|_, it| table.insert(it), take),
            _ => {
                let auditor = &mut self.auditor;
                let is_new = |state: &S, it| storing && admit(search, table, auditor, state, it);
                self.batch.settle(is_new, take)
            }
        };
        self.unreported += new as u64;
        self.credit = self.credit.saturating_sub(new);
        Ok(())
    }
}

/// Stores `state`, or what stands for it under symmetry, and says whether that was new. The state
/// that goes on is the real successor, so counterexamples are real runs.
fn admit<S: State>(
    search: &Search<S>,
    table: &Held,
    auditor: &mut Auditor<S>,
    state: &S,
    print: u64,
) -> bool {
    let reduced = search.reducer.map(|it| it.representative(state));
    let print = reduced.as_ref().map_or(print, |it| auditor.print(it));
    match &search.seen {
        Seen::Whole(all) => all.insert(reduced.as_ref().unwrap_or(state), print, search.budget),
        Seen::Fingerprints(_) => table.as_ref().is_some_and(|it| it.insert(print)),
    }
}
