//! The bounds and limits of a check.

use std::{
    collections::BTreeSet,
    num::NonZero,
    sync::{Arc, atomic::AtomicBool},
    time::{Duration, Instant},
};

use mts_core::Excuses;

use crate::{Budget, Error, Progress, budget::Limits, guard};

/// The bounds and limits under which questions are answered.
///
/// ```
/// use std::time::Duration;
///
/// let checker = mts_check::Checker::new().depth(4).timeout(Duration::from_secs(60));
/// assert_eq!(checker.depth_bound(), 4);
/// ```
#[derive(Clone, Debug)]
pub struct Checker {
    pub(crate) depth: usize,
    pub(crate) length: Option<usize>,
    pub(crate) window: usize,
    pub(crate) threads: usize,
    pub(crate) exact: bool,
    pub(crate) exact_up_to: u64,
    pub(crate) symmetry: bool,
    pub(crate) reduce: bool,
    pub(crate) excuses: Excuses,
    pub(crate) hidden: BTreeSet<String>,
    limits: Limits,
}

impl Default for Checker {
    fn default() -> Self {
        Checker::new()
    }
}

impl Checker {
    /// Depth 3, a window of 2, all cores, fingerprints past 100,000 states, no reduction and no
    /// limits.
    pub fn new() -> Self {
        Checker {
            depth: 3,
            length: None,
            window: 2,
            threads: std::thread::available_parallelism().map_or(1, NonZero::get),
            exact: false,
            exact_up_to: 100_000,
            symmetry: false,
            reduce: false,
            excuses: Excuses::default(),
            hidden: BTreeSet::new(),
            limits: Limits::default(),
        }
    }

    /// The bound that layers ask about through [`Steps::within`](mts_core::Steps::within).
    #[must_use]
    pub fn depth(self, depth: usize) -> Self {
        Checker { depth, ..self }
    }

    /// Explores only the states within this many `steps` of an initial state, and the transitions of
    /// runs that are no longer. It bounds a layer that never asks about the depth. Liveness up to a key
    /// does not use it.
    #[must_use]
    pub fn length(self, steps: usize) -> Self {
        Checker { length: Some(steps), ..self }
    }

    /// The greatest [lag](mts_core::Quotient::lag) that a check of liveness explores.
    #[must_use]
    pub fn window(self, window: usize) -> Self {
        Checker { window, ..self }
    }

    /// How many threads search, at least one. No verdict or count depends on it.
    #[must_use]
    pub fn threads(self, threads: usize) -> Self {
        Checker { threads: threads.max(1), ..self }
    }

    /// Whether to use no fingerprints at all: every state is stored whole, and every step is judged
    /// afresh.
    #[must_use]
    pub fn exact(self, exact: bool) -> Self {
        Checker { exact, ..self }
    }

    /// Compares states whole until a search has found more than this many. From there on it relies
    /// on 64-bit fingerprints, which can collide, and compares only a sample.
    ///
    /// It does so sooner once the process holds half of [`max_memory`](Self::max_memory), unless
    /// `states` is `u64::MAX`.
    #[must_use]
    pub fn exact_up_to(self, states: u64) -> Self {
        Checker { exact_up_to: states, ..self }
    }

    /// Whether to count and check safety up to the layers' symmetry.
    #[must_use]
    pub fn symmetry(self, symmetry: bool) -> Self {
        Checker { symmetry, ..self }
    }

    /// Whether to count and check safety with [partial-order reduction](mts_core::Reduction). It is
    /// refused for liveness, and for a layer that has none. A counterexample may then not be a shortest.
    #[doc(alias("partial-order reduction", "POR"))]
    #[must_use]
    pub fn reduce(self, reduce: bool) -> Self {
        Checker { reduce, ..self }
    }

    /// Adds to what nobody owes.
    #[must_use]
    pub fn excusing(self, excuses: Excuses) -> Self {
        Checker { excuses: excuses.and(&self.excuses), ..self }
    }

    /// Hides the steps that show `label`, in both layers of a check of [`traces`](Self::traces).
    #[must_use]
    pub fn hiding(mut self, label: impl Into<String>) -> Self {
        self.hidden.insert(label.into());
        self
    }

    /// Stops any one search that finds more states.
    #[must_use]
    pub fn max_states(mut self, states: u64) -> Self {
        self.limits.states = Some(states);
        self
    }

    /// Stops a search when the whole process holds this many bytes.
    #[must_use]
    pub fn max_memory(mut self, bytes: u64) -> Self {
        self.limits.memory = Some(bytes);
        self
    }

    /// Stops a search after this long, or all of them together once [`started`](Self::started).
    #[must_use]
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.limits.timeout = Some(timeout);
        self
    }

    /// Starts the clock of the timeout now, unless it is already running.
    #[must_use]
    pub fn started(mut self) -> Self {
        self.limits.since.get_or_insert_with(Instant::now);
        self
    }

    /// Stops a search once `flag` is set, as by Ctrl-C.
    #[must_use]
    pub fn interrupt(mut self, flag: Arc<AtomicBool>) -> Self {
        self.limits.interrupt = Some(flag);
        self
    }

    /// Calls `report` about ten times a second during a search.
    #[must_use]
    pub fn progress(mut self, report: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        self.limits.reporter = Some(Arc::new(report));
        self
    }

    /// The depth in force.
    pub fn depth_bound(&self) -> usize {
        self.depth
    }

    /// The length of runs in force.
    pub fn length_bound(&self) -> Option<usize> {
        self.length
    }

    /// The labels that are hidden.
    pub fn hidden(&self) -> impl Iterator<Item = &str> {
        self.hidden.iter().map(String::as_str)
    }

    /// The lag window in force.
    pub fn window_bound(&self) -> usize {
        self.window
    }

    /// The limit on states in force.
    pub fn states_limit(&self) -> Option<u64> {
        self.limits.states
    }

    /// The number of threads in force.
    pub fn thread_count(&self) -> usize {
        self.threads
    }

    /// Whether symmetry reduction is on.
    pub fn uses_symmetry(&self) -> bool {
        self.symmetry
    }

    /// Whether partial-order reduction is on.
    pub fn uses_reduction(&self) -> bool {
        self.reduce
    }

    /// What nobody owes.
    pub fn excuses(&self) -> &Excuses {
        &self.excuses
    }

    /// The limits, for one search that reports its progress as `task`.
    pub fn budget(&self, task: impl Into<String>) -> Budget {
        Budget::new(&self.limits, task.into())
    }

    /// Runs a user's code as [`guard`] does, and ends it with [`Error::Stopped`] once it overruns
    /// the limit on time or memory. It is for work that has no verdict to leave `unknown`.
    pub fn within_limits<T>(
        &self,
        doing: impl Fn() -> String,
        work: impl FnOnce() -> T,
    ) -> Result<T, Error> {
        guard(&doing, || self.budget(doing()).enforce(work))?.map_err(Error::Stopped)
    }
}
