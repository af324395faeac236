//! Limits on a search, and reports of its progress.

use std::{
    fmt,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use serde::Serialize;

/// What stopped a search early.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Limit {
    /// It found more states than allowed.
    States,
    /// The process reached its memory limit.
    Memory,
    /// The time ran out.
    Time,
    /// It was interrupted.
    Interrupt,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Limit::States => "the limit on states stopped the search",
            Limit::Memory => "the limit on memory stopped the search",
            Limit::Time => "the time ran out",
            Limit::Interrupt => "the search was interrupted",
        })
    }
}

/// How far a running search has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What it is doing, in a few words.
    pub task: &'a str,
    /// The states found so far.
    pub states: u64,
    /// The time since this search began.
    pub elapsed: Duration,
}

pub(crate) type Reporter = Arc<dyn Fn(Progress<'_>) + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Limits {
    pub states: Option<u64>,
    pub memory: Option<u64>,
    pub timeout: Option<Duration>,
    pub since: Option<Instant>,
    pub interrupt: Option<Arc<AtomicBool>>,
    pub reporter: Option<Reporter>,
}

impl fmt::Debug for Limits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Limits").field("states", &self.states).field("memory", &self.memory))
            .field("timeout", &self.timeout)
            .finish_non_exhaustive()
    }
}

/// A checker's limits, applied to one search. Searches written outside this crate get one from
/// [`Checker::budget`](crate::Checker::budget).
#[derive(Debug)]
pub struct Budget {
    limits: Limits,
    task: String,
    began: Instant,
    /// When memory is next read and progress next reported, in milliseconds from the beginning.
    next_reading: AtomicU64,
    next_report: AtomicU64,
    reached: OnceLock<Limit>,
}

impl Budget {
    const REPORT_EVERY_MS: u64 = 100;

    pub(crate) fn new(limits: &Limits, task: String) -> Budget {
        tracing::debug!(task, "searching");
        Budget {
            limits: limits.clone(),
            task,
            began: Instant::now(),
            next_reading: AtomicU64::new(0),
            next_report: AtomicU64::new(Self::REPORT_EVERY_MS),
            reached: OnceLock::new(),
        }
    }

    /// Reports progress, and says whether a search that has found `states` must stop.
    pub fn poll(&self, states: u64) -> Result<(), Limit> {
        if states > self.max_states() { Err(Limit::States) } else { self.poll_resources(states) }
    }

    pub(crate) fn max_states(&self) -> u64 {
        self.limits.states.unwrap_or(u64::MAX)
    }

    /// Like `poll`, but for the limit on states.
    pub(crate) fn poll_resources(&self, states: u64) -> Result<(), Limit> {
        if let Some(limit) = self.reached.get() {
            return Err(*limit);
        }
        let (now, limits) = (Instant::now(), &self.limits);
        let elapsed = now - self.began;
        let due = |next: &AtomicU64, every: u64| {
            let (at, ms) = (next.load(Relaxed), elapsed.as_millis() as u64);
            at <= ms && next.compare_exchange(at, ms + every, Relaxed, Relaxed).is_ok()
        };
        if limits.interrupt.as_ref().is_some_and(|flag| flag.load(Relaxed)) {
            return Err(self.stop(Limit::Interrupt));
        }
        if limits.timeout.is_some_and(|most| now - limits.since.unwrap_or(self.began) >= most) {
            return Err(self.stop(Limit::Time));
        }
        if limits.memory.is_some() && due(&self.next_reading, 2) && !self.has_room_for(0) {
            return Err(self.stop(Limit::Memory));
        }
        if let Some(reporter) = &limits.reporter
            && due(&self.next_report, Self::REPORT_EVERY_MS)
        {
            reporter(Progress { task: &self.task, states, elapsed });
        }
        Ok(())
    }

    /// Whether the process may take `bytes` more.
    pub(crate) fn has_room_for(&self, bytes: usize) -> bool {
        self.limits.memory.is_none_or(|most| {
            let used = memory_stats::memory_stats().map_or(0, |stats| stats.physical_mem);
            (used + bytes) as u64 <= most
        })
    }

    /// Like `poll`, for a search whose collections may next grow by `bytes` at once.
    pub fn poll_growing(&self, states: usize, bytes: usize) -> Result<(), Limit> {
        self.poll(states as u64)?;
        let asks = bytes >= 1 << 20;
        if asks && !self.has_room_for(bytes) { Err(self.stop(Limit::Memory)) } else { Ok(()) }
    }

    /// Makes every later poll fail.
    pub(crate) fn stop(&self, limit: Limit) -> Limit {
        *self.reached.get_or_init(|| limit)
    }
}

/// What a hash index of `len` entries will allocate within its next few insertions.
pub(crate) fn coming_growth(len: usize, capacity: usize) -> usize {
    const BYTES_PER_ENTRY: usize = 24;
    if len + 256 > capacity { len * BYTES_PER_ENTRY } else { 0 }
}
