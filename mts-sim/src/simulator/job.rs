//! Many runs on many threads, with one result.

use std::{
    collections::BTreeMap,
    sync::{
        Mutex, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use mts_check::{Budget, Limit, guard};
use mts_core::AnyState;
use mts_stack::{AnyStack, Measure, Violation};

use super::{Simulator, fair_run::Starvation};
use crate::{
    Error,
    cursor::{Cursor, Move, Outset},
    scheduler::{Scheduler, Threats},
    tally::Tally,
};

/// In this many first runs, the lowest layer is also asked whether it allows its own steps.
const DOUBTED_RUNS: u64 = 16;

/// How many steps the search for a failure that comes sooner may take.
const SEARCH_EFFORT: usize = 50_000;

/// Why the runs ended early.
pub(super) enum Stop {
    Limit(Limit),
    Error(Error),
    /// A run's steps, the last of which is wrong.
    Violation(Vec<Move>, Violation),
    Starvation(Box<Starvation>),
}

/// The runs so far, added up in the order of their numbers whichever finished first.
#[derive(Default)]
pub(super) struct Merged {
    pub tally: Tally,
    waiting: BTreeMap<u64, (Tally, Option<Stop>)>,
    pub count: u64,
    pub stop: Option<Stop>,
}

pub(super) struct Job<'a> {
    pub settings: &'a Simulator,
    pub stack: &'a AnyStack,
    pub starts: Vec<AnyState>,
    pub length: usize,
    /// The number of runs to make.
    pub runs: u64,
    /// If the runs turn fair, for how many steps something may wait.
    pub patience: Option<usize>,
    pub threats: Threats,
    pub measures: Vec<(usize, Measure)>,
    pub budget: Budget,
    /// The number of the next run, that of the first one not to make, and the steps merged so far.
    pub next: AtomicU64,
    pub end: AtomicU64,
    pub steps: AtomicU64,
    pub merged: Mutex<Merged>,
}

impl Job<'_> {
    /// The place of the initial state of run number `run`.
    pub fn start(&self, run: u64) -> usize {
        let seed = self.settings.seed ^ run.wrapping_mul(0x9e37_79b9_7f4a_7c15);
        fastrand::Rng::with_seed(seed).u64(..self.starts.len() as u64) as usize
    }

    pub fn outset(&self, run: u64) -> Outset<'_> {
        Outset {
            stack: self.stack,
            start: &self.starts[self.start(run)],
            depth: self.settings.depth,
        }
    }

    /// Makes the runs, up to the first that stops them.
    pub fn finish(&self, threads: usize) -> Merged {
        self.next.store(0, Relaxed);
        self.end.store(self.runs, Relaxed);
        std::thread::scope(|scope| {
            for _ in 1..threads {
                // With fewer threads than asked for, the others do the work.
                let _ = std::thread::Builder::new().spawn_scoped(scope, || self.work());
            }
            self.work();
        });
        std::mem::take(&mut *self.merged.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn work(&self) {
        loop {
            let run = self.next.fetch_add(1, Relaxed);
            if run >= self.end.load(Relaxed) {
                return;
            }
            let mut tally = Tally::default();
            let doing = || format!("simulating run {run} of seed {}", self.settings.seed);
            let stop = guard(doing, || self.make(run, self.length, &self.end, &mut tally).err());
            let stop = stop.unwrap_or_else(|panic| Some(Stop::Error(panic.into())));
            if stop.is_some() {
                self.end.fetch_min(run, Relaxed);
            }
            let merged = &mut *self.merged.lock().unwrap_or_else(PoisonError::into_inner);
            merged.waiting.insert(run, (tally, stop));
            while merged.stop.is_none()
                && let Some((tally, stop)) = merged.waiting.remove(&merged.count)
            {
                // A run that a limit cut short is not counted.
                if tally.runs > 0 {
                    merged.tally.add(tally);
                }
                merged.count += 1;
                let over = self.budget.poll(merged.tally.lowest_steps()).err();
                let over = over.filter(|_| merged.count < self.runs);
                merged.stop = stop.or(over.map(Stop::Limit));
            }
            self.steps.store(merged.tally.lowest_steps(), Relaxed);
            if merged.stop.is_some() {
                self.end.store(0, Relaxed);
            }
        }
    }

    /// Looks among the runs after `run` for one that fails sooner. Where each step builds on all
    /// before it, as in a blocklace, removing steps cannot undo a long harmless start.
    pub fn sooner(&self, mut run: u64, mut steps: Vec<Move>, layer: usize) -> (u64, Vec<Move>) {
        let (mut effort, never, mut best) = (0, AtomicU64::new(u64::MAX), run);
        while effort < SEARCH_EFFORT && steps.len() > 1 {
            run = run.wrapping_add(1);
            effort += steps.len().max(100);
            match self.make(run, steps.len() - 1, &never, &mut Tally::default()) {
                Err(Stop::Violation(fewer, found)) if found.layer() == layer => {
                    (best, steps) = (run, fewer)
                }
                Err(Stop::Limit(_)) => break,
                _ => {}
            }
        }
        (best, steps)
    }

    /// Makes run number `run`, unless `end` falls below it meanwhile.
    pub fn make(
        &self,
        run: u64,
        length: usize,
        end: &AtomicU64,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        let steps = || match self.patience {
            None => self.take_steps(run, length, end, tally),
            Some(patience) => self.take_fair_steps(run, patience, end, tally),
        };
        self.budget.enforce(steps).map_err(Stop::Limit)?
    }

    fn take_steps(
        &self,
        run: u64,
        length: usize,
        end: &AtomicU64,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        let mut cursor =
            Cursor::start(self.outset(run)).map_err(|wrong| Stop::Violation(Vec::new(), wrong))?;
        let mut scheduler = Scheduler::new(&self.threats, self.settings.seed, run, length);
        let mut places = Vec::new();
        while places.len() < length {
            if places.len().is_multiple_of(16) {
                let steps = self.steps.load(Relaxed).max(places.len() as u64);
                self.budget.poll(steps).map_err(Stop::Limit)?;
                if run > end.load(Relaxed) {
                    // An earlier run has failed, so this one will never be merged.
                    return Ok(());
                }
            }
            let offered = cursor.survey().len();
            tally.look_for(&self.threats.excuses, &mut cursor, offered);
            let Some((place, next)) = scheduler.choose(&mut cursor) else {
                tally.ended = 1;
                break;
            };
            let label = cursor.label(place);
            let (agent, above) = (label.agent(), cursor.walk().steps().get(1).copied());
            tally.count(label.action(), label.is_faulty());
            places.push(place);
            if let Err(violation) = cursor.take(next, run < DOUBTED_RUNS) {
                if violation.layer() == 0 && violation.before().is_some() {
                    return Err(Stop::Error(Error::Inconsistent(violation.to_string())));
                }
                tally.finish(cursor.walk(), &self.measures);
                return Err(Stop::Violation(self.named(run, &places), violation));
            }
            scheduler.advance(agent.filter(|_| cursor.walk().steps().get(1).copied() != above));
        }
        tally.finish(cursor.walk(), &self.measures);
        tally.undecided = cursor.undecided().map(|why| format!("in run {run}, {why}"));
        Ok(())
    }

    /// Names the steps of a failed run, which costs too much to do for every run.
    pub fn named(&self, run: u64, places: &[usize]) -> Vec<Move> {
        let Ok(mut cursor) = Cursor::start(self.outset(run)) else {
            return Vec::new();
        };
        let name = |&place: &usize| {
            cursor.survey().get(place)?;
            let (step, next) = (cursor.name(place), cursor.target(place)?);
            // The last step fails, as is known.
            let _ = cursor.take(next, false);
            Some(step)
        };
        places.iter().map_while(name).collect()
    }
}
