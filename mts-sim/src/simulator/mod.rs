//! The settings of a simulation, and its two parts: hostile runs, and then fair ones.

mod fair_run;
mod job;

use mts_check::{Checker, guard};
use mts_stack::{AnyStack, Property, Verdict};

use self::job::{Job, Stop};
use crate::{
    Error, Outcome, Progress, Replay, Simulation, cursor::Move, scheduler::Threats, shrink::shrink,
    text::counted,
};

/// There is one fair run for so many hostile ones.
const RUNS_PER_FAIR_RUN: u64 = 20;

/// How many runs to make, how long, and from which seed.
///
/// ```
/// use mts_compose::paper;
/// use mts_stack::{Checker, Verdict};
///
/// let stack = paper::ad(5, paper::Values::of([1, 2]));
/// let simulation = mts_sim::Simulator::new().runs(10).length(200).run(&stack, &Checker::new())?;
/// assert_eq!(simulation.verdict(), Verdict::Bounded);
/// assert_eq!(simulation.layers[0].transitions, 2000);
/// # Ok::<(), mts_sim::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulator {
    seed: u64,
    runs: u64,
    length: Option<usize>,
    depth: Option<usize>,
    patience: Option<usize>,
}

impl Default for Simulator {
    fn default() -> Self {
        Simulator::new()
    }
}

impl Simulator {
    /// 10,000 runs from seed 0, at any depth. With n agents a run has up to 20 n² steps, which is
    /// about twenty all-to-all exchanges, but at least 200 and at most 5,000.
    pub fn new() -> Self {
        Simulator { seed: 0, runs: 10_000, length: None, depth: None, patience: None }
    }

    /// The seed that decides every run.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Simulator { seed, ..self }
    }

    /// The number of runs.
    #[must_use]
    pub fn runs(self, runs: u64) -> Self {
        Simulator { runs, ..self }
    }

    /// The most steps of the lowest layer in a run.
    #[must_use]
    pub fn length(self, length: usize) -> Self {
        Simulator { length: Some(length), ..self }
    }

    /// Keeps the runs within this depth.
    #[must_use]
    pub fn depth(self, depth: usize) -> Self {
        Simulator { depth: Some(depth), ..self }
    }

    /// For how many fair steps an upper set or a property of liveness must wait to be
    /// [suspected](Simulation::progress). With n agents the default is 200 n², but at least 2,000. With
    /// 0, no fair run is made.
    #[must_use]
    pub fn patience(self, steps: usize) -> Self {
        Simulator { patience: Some(steps), ..self }
    }

    /// Makes the runs, up to the first that fails, and then the fair runs. Of `checker` it takes the
    /// threads, the excused sets and the limits. The limit on states counts the steps of all runs, and
    /// apart from those the steps of all fair runs.
    pub fn run(&self, stack: &AnyStack, checker: &Checker) -> Result<Simulation, Error> {
        let (stack, watch) = &stack.watched();
        let blaming = stack.faults().iter().filter(|fault| fault.is_safety_fault());
        let budget = checker.budget(format!("simulating {stack}"));
        // If a limit is reached here, the first run reaches it too and reports it.
        let agents = budget.enforce(|| stack.agents()).unwrap_or(0);
        let exchange = agents.saturating_pow(2);
        let patience = self.patience.unwrap_or(exchange.saturating_mul(200).max(2000));
        let job = Job {
            settings: self,
            stack,
            starts: checker.starts(&stack.layers()[0])?,
            length: self.length.unwrap_or(exchange.saturating_mul(20).clamp(200, 5000)),
            runs: self.runs,
            patience: None,
            threats: Threats {
                agents,
                excuses: stack.excuses().and(checker.excuses()),
                blamed: blaming.flat_map(|fault| fault.excuses().agents()).collect(),
            },
            measures: stack.measures(),
            budget,
            next: Default::default(),
            end: Default::default(),
            steps: Default::default(),
            merged: Default::default(),
        };
        let merged = job.finish(checker.thread_count());
        let run = merged.count.saturating_sub(1);
        let vacuous = watch.vacuous(&merged.tally.unused(&job.threats.excuses));
        let mut passed = Simulation::of(stack, merged.tally, Some(self.seed), job.length);
        passed.progress = Progress::not_judged(patience, "the runs before it did not pass");
        match merged.stop {
            Some(Stop::Limit(limit)) => return Ok(passed.limited(limit)),
            Some(Stop::Error(error)) => return Err(error),
            Some(Stop::Violation(steps, wrong)) => {
                return job.refute(run, steps, wrong.layer(), passed);
            }
            _ if passed.verdict() != Verdict::Bounded => return Ok(passed),
            _ => {}
        }
        let why_not = match stack.has_obligations() {
            _ if patience == 0 => "the patience is 0",
            false if stack.declared().contains(&Property::Live) => {
                "there is no layer above, and no property of liveness is stated"
            }
            false => "the stack does not declare live, and no property of liveness is stated",
            true => {
                let runs = self.runs.div_ceil(RUNS_PER_FAIR_RUN);
                let job = Job { runs, patience: Some(patience), steps: Default::default(), ..job };
                return Ok(job.judge(checker, patience, passed)?.vacuously(vacuous));
            }
        };
        passed.progress = Progress::not_judged(patience, why_not);
        Ok(passed.vacuously(vacuous))
    }
}

impl Job<'_> {
    /// Adds the result of the fair runs. A step that is unsafe refutes the stack in these too.
    fn judge(
        &self,
        checker: &Checker,
        patience: usize,
        mut passed: Simulation,
    ) -> Result<Simulation, Error> {
        let merged = self.finish(checker.thread_count());
        let (run, progress) =
            (merged.count.saturating_sub(1), Progress::of(patience, &merged.tally));
        passed.progress = match merged.stop {
            None => progress,
            Some(Stop::Error(error)) => return Err(error),
            Some(Stop::Limit(limit)) => progress
                .unknown(format!("{limit} after {}", counted(merged.tally.runs, "fair run"))),
            Some(Stop::Violation(steps, wrong)) => {
                passed.progress = progress.unknown("a fair run is not safe".to_owned());
                return self.refute(run, steps, wrong.layer(), passed);
            }
            Some(Stop::Starvation(found)) => {
                let doing = || format!("showing fair run {run} of seed {}", self.settings.seed);
                progress.suspecting(guard(doing, || self.suspicion(*found, patience))?)
            }
        };
        if passed.progress.outcome != Outcome::Unknown {
            passed.not_checked.retain(|it| !it.property.is_liveness());
        }
        Ok(passed)
    }

    /// Shrinks and reports run number `run`, whose last step breaks a rule of `layer`.
    fn refute(
        &self,
        run: u64,
        steps: Vec<Move>,
        layer: usize,
        passed: Simulation,
    ) -> Result<Simulation, Error> {
        let kind = if self.patience.is_some() { "fair run" } else { "run" };
        let found = format!("{kind} {run} failed at step {}", steps.len());
        let shrunk = || {
            let (run, steps) = match self.patience {
                None => self.sooner(run, steps, layer),
                Some(_) => (run, steps),
            };
            let steps = shrink(self.outset(run), steps, layer, &self.budget);
            let replay = Replay::of(self.stack, self.settings.depth, self.start(run), steps);
            replay.confirm(self.stack, passed, found)
        };
        guard(|| format!("shrinking {kind} {run} of seed {}", self.settings.seed), shrunk)?
    }
}
