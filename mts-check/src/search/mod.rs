//! Breadth-first search on all cores, one level at a time.
//!
//! A level is always judged to its end before a failure counts, so the verdict, the counts and the
//! length of a counterexample do not depend on how the threads happened to run.

mod batch;
mod crew;
mod frontier;
mod recent;
mod seen;
mod table;
mod worker;

use std::{
    collections::BTreeSet,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use mts_core::{Detail, Layer, State, Steps};

pub(crate) use self::{batch::Transitions, seen::fingerprint, table::prefetch};
use self::{
    crew::Crew,
    frontier::{CHUNK, Level},
    seen::{Fingerprints, Whole},
    worker::Worker,
};
use crate::{Budget, Checker, Coverage, Error, Limit, guard, symmetry::Reducer};

/// Once every question is answered, the search goes on only to count a graph smaller than this.
const COUNT_ON_UP_TO: u64 = 1_000_000;

/// Where a step stands: the number of the state that it leaves, and its place in the enumeration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Link(u64);

impl Link {
    const ORDINAL_BITS: u32 = 24;

    #[inline]
    fn new(state: u64, ordinal: usize) -> Link {
        Link(state << Self::ORDINAL_BITS | ordinal as u64)
    }
    fn state(self) -> usize {
        (self.0 >> Self::ORDINAL_BITS) as usize
    }
    fn ordinal(self) -> usize {
        (self.0 & ((1 << Self::ORDINAL_BITS) - 1)) as usize
    }
}

/// A word that a judge keeps with a state until it is expanded. That of the initial state is zero.
pub(crate) type Note = u64;

/// How a transition fails a question. The surer failure sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Failure {
    Wrong,
    Undecided,
}

/// Asks up to two questions of every transition. Each thread has a judge of its own.
pub(crate) trait Judge<S>: Send {
    /// Judges `transitions` on the questions that are `open`, and reports each failure with its
    /// question.
    fn judge(
        &mut self,
        transitions: Transitions<'_, S>,
        open: [bool; 2],
        fail: &mut dyn FnMut(usize, Link, Failure),
    );

    /// Fails if it has met unequal images with one fingerprint.
    fn hash_test(&self) -> Result<(), Error>;
}

/// What a search found: for each question, a shortest run whose last step fails it.
pub(crate) struct Findings<S> {
    pub coverage: Coverage,
    pub failures: [Option<Vec<S>>; 2],
}

enum Seen<S> {
    Fingerprints(Fingerprints),
    Whole(Whole<S>),
}

/// What the threads share.
struct Search<'a, S> {
    layer: &'a Layer<S>,
    reducer: Option<Reducer<'a, S>>,
    seen: Seen<S>,
    budget: Budget,
    threads: usize,
    /// Only a search that may have to show a run keeps its parent links.
    keeps_links: bool,
    found: AtomicU64,
}

impl Checker {
    /// Counts the states and transitions of `layer` within the depth.
    pub fn count<S: State>(&self, layer: &Layer<S>) -> Result<Coverage, Error> {
        let doing = || format!("counting {}", layer.name());
        guard(doing, || Ok(search(self, layer, doing(), [false; 2], &|| None)?.coverage))?
    }
}

/// Explores `layer`, and has each transition judged on the questions that are `open`.
pub(crate) fn search<'a, S: State>(
    checker: &Checker,
    layer: &'a Layer<S>,
    task: String,
    mut open: [bool; 2],
    judge: &(dyn Fn() -> Option<Box<dyn Judge<S> + 'a>> + 'a),
) -> Result<Findings<S>, Error> {
    let mut coverage = Coverage::default();
    let seen = match checker.exact {
        true => Ok(Seen::Whole(Whole::new())),
        false => Fingerprints::new().map(Seen::Fingerprints),
    };
    let Ok(seen) = seen else {
        coverage.limit = Some(Limit::Memory);
        return Ok(Findings { coverage, failures: [None, None] });
    };
    let search = Search {
        layer,
        reducer: checker.symmetry.then(|| Reducer::new(layer, checker.depth)).transpose()?,
        seen,
        budget: checker.budget(task),
        threads: checker.threads,
        keeps_links: open.contains(&true),
        found: AtomicU64::new(0),
    };
    let mut workers = vec![Worker::new(&search, checker, judge())];
    let (mut crew, mut links) = (Crew::default(), Vec::new());
    let has_questions = workers[0].has_judge();
    let mut failures = [None, None];
    coverage.limit = workers[0].start(layer.initial()).err();

    while coverage.limit.is_none() {
        let level = Level::new(workers.iter_mut().map(Worker::found), &mut links);
        coverage.finished = level.states() == 0;
        let answered = has_questions && !open.contains(&true);
        if coverage.finished || (answered && search.found.load(Relaxed) > COUNT_ON_UP_TO) {
            break;
        }
        let busy = checker.threads.min(level.states() / 64).clamp(1, level.chunks());
        while workers.len() < busy {
            workers.push(Worker::new(&search, checker, judge()));
        }
        for stop in crew.run(&mut workers[..busy], |worker, share| worker.work(&level, share, open))
        {
            coverage.limit = coverage.limit.or(stop?);
        }
        workers.iter().try_for_each(Worker::lawful)?;
        if search.found.load(Relaxed) > search.budget.max_states() {
            coverage.limit.get_or_insert(Limit::States);
        }
        for question in 0..2 {
            let first = workers.iter_mut().filter_map(|it| it.take_failure(question)).min();
            if let Some((_, step)) = first {
                open[question] = false;
                failures[question] = Some(replay(layer, checker.depth, &links, step)?);
            }
        }
    }

    coverage.states = search.found.load(Relaxed).min(search.budget.max_states());
    coverage.transitions = workers.iter().map(Worker::transitions).sum();
    coverage.cut = workers.iter().any(|worker| worker.steps().was_cut());
    if coverage.finished {
        let unfired = |worker: &Worker<S>| worker.steps().unfired().map(String::from).collect();
        let by_all = workers.iter().map(unfired).reduce(|a: BTreeSet<_>, b| &a & &b);
        coverage.unfired = by_all.into_iter().flatten().collect();
    }
    let pairs = (coverage.states as f64).powi(2) / 2.0;
    coverage.collision_odds = (!checker.exact).then(|| (pairs / 2f64.powi(64)).min(1.0));
    Ok(Findings { coverage, failures })
}

/// Rebuilds the run that ends with `last` by enumerating again, and has `allows` confirm each step.
fn replay<S: State>(
    layer: &Layer<S>,
    depth: usize,
    links: &[Box<[Link]>],
    last: Link,
) -> Result<Vec<S>, Error> {
    let parent =
        |step: &Link| (step.state() > 0).then(|| links[step.state() / CHUNK][step.state() % CHUNK]);
    let trail: Vec<Link> = std::iter::successors(Some(last), parent).collect();
    let mut run = vec![layer.initial()];
    let mut steps = Steps::new(Some(depth), Detail::States);
    for step in trail.into_iter().rev() {
        let from = &run[run.len() - 1];
        layer.steps(from, &mut steps);
        let to = steps.drain().nth(step.ordinal()).ok_or_else(|| unrepeatable(layer))?;
        crate::enumeration::confirm(layer, from, &to)?;
        run.push(to);
    }
    Ok(run)
}

/// The error for a counterexample that did not come out the same when it was replayed.
pub(crate) fn unrepeatable<S: State>(layer: &Layer<S>) -> Error {
    let cause = "a counterexample did not repeat, so its `steps` or a σ gives different answers \
                 to one question, as when it iterates over a hash map";
    Error::inconsistent(layer.name(), cause)
}
