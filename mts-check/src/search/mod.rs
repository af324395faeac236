//! Breadth-first search on all cores, one level at a time.
//!
//! A level is always judged to its end before a failure counts, so the verdict, the counts and the
//! length of a counterexample do not depend on how the threads happened to run.

mod batch;
mod copies;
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
    worker::{Stage, Stop, Worker},
};
use crate::{
    Budget, Checker, Coverage, Error, Limit,
    audit::{Audit, Sample},
    guard,
    symmetry::{Commutes, Reducer},
};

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

    /// The images that are kept whole, to test their fingerprints.
    fn images(&self) -> &dyn Sample;
}

/// What a search is asked, besides its size.
pub(crate) struct Questions<'q, 'a, S> {
    pub open: [bool; 2],
    /// Makes one thread's judge.
    pub judge: &'q dyn Fn(&Checker) -> Box<dyn Judge<S> + 'a>,
    /// The maps that must honour the layer's symmetry, if that is used.
    pub mappings: &'a [&'a dyn Commutes<S>],
}

/// What a search found: for each question, a shortest run whose last step is wrong, or else one whose
/// last step is undecided.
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
    checker: &'a Checker,
    layer: &'a Layer<S>,
    reducer: Option<&'a Reducer<'a, S>>,
    seen: Seen<S>,
    audit: Audit<S>,
    budget: &'a Budget,
    /// Only a search that may have to show a run keeps its parent links.
    keeps_links: bool,
    found: AtomicU64,
}

/// What one pass over the graph found, with each failure as the step that ends it.
#[derive(Default)]
struct Pass {
    coverage: Coverage,
    links: Vec<Box<[Link]>>,
    failures: [Option<(Failure, Link)>; 2],
}

impl Checker {
    /// Counts the states and transitions of `layer` within the depth.
    pub fn count<S: State>(&self, layer: &Layer<S>) -> Result<Coverage, Error> {
        let doing = || format!("counting {}", layer.name());
        guard(doing, || Ok(search(self, layer, doing(), None)?.coverage))?
    }
}

/// Explores `layer`, and has each transition judged on what is `asked`. If two fingerprints turn out
/// to collide, it starts again without any.
pub(crate) fn search<'a, S: State>(
    checker: &Checker,
    layer: &'a Layer<S>,
    task: String,
    asked: Option<Questions<'_, 'a, S>>,
) -> Result<Findings<S>, Error> {
    let mappings = asked.as_ref().map_or(&[][..], |it| it.mappings);
    let reducer = checker.symmetry.then(|| Reducer::new(layer, mappings, checker.depth));
    let (reducer, budget) = (reducer.transpose()?, &checker.budget(task));
    let explore = |checker| pass(checker, layer, reducer.as_ref(), budget, asked.as_ref());
    let exactly = checker.clone().exact(true);
    let mut found = explore(checker)?;
    if found.coverage.collision {
        tracing::debug!("unequal states share a fingerprint");
        found = explore(&exactly)?;
        found.coverage.collision = true;
    }
    let run = |(_, step)| replay(layer, checker.depth, &found.links, step);
    let [first, second] = found.failures.map(|failure| failure.map(run).transpose());
    Ok(Findings { coverage: found.coverage, failures: [first?, second?] })
}

fn pass<S: State>(
    checker: &Checker,
    layer: &Layer<S>,
    reducer: Option<&Reducer<'_, S>>,
    budget: &Budget,
    asked: Option<&Questions<'_, '_, S>>,
) -> Result<Pass, Error> {
    let Pass { mut coverage, mut links, mut failures } = Pass::default();
    let seen = match checker.exact {
        true => Ok(Seen::Whole(Whole::new())),
        false => Fingerprints::new().map(Seen::Fingerprints),
    };
    let Ok(seen) = seen else {
        coverage.limit = Some(Limit::Memory);
        return Ok(Pass { coverage, links, failures });
    };
    let mut open = asked.map_or([false; 2], |it| it.open);
    let (audit, keeps_links, found) = (Audit::new(), open.contains(&true), AtomicU64::new(0));
    let search = Search { checker, layer, reducer, seen, audit, budget, keeps_links, found };
    let new_worker = || Worker::new(&search, asked.map(|it| (it.judge)(checker)));
    let (mut workers, mut crew) = (vec![new_worker()], Crew::default());
    let mut stops = Vec::from_iter(workers[0].start(layer.initial()).err());

    while stops.is_empty() {
        let level = Level::new(workers.iter_mut().map(Worker::found), &mut links);
        let (width, before) = (level.states(), search.found.load(Relaxed));
        coverage.finished = width == 0;
        let answered = asked.is_some() && !open.contains(&true);
        if coverage.finished || (answered && before > COUNT_ON_UP_TO) {
            break;
        }
        let busy = checker.threads.min(width / 64).clamp(1, level.chunks());
        workers.resize_with(workers.len().max(busy), new_worker);
        let stage = Stage { open, width, before };
        let ends = crew.run(&mut workers[..busy], |worker, it| worker.work(&level, it, stage));
        stops.extend(ends.into_iter().filter_map(Result::err));
        if search.found.load(Relaxed) > budget.max_states() {
            stops.push(Stop::Limit(Limit::States));
        }
        for (question, failure) in failures.iter_mut().enumerate() {
            let first = workers.iter_mut().filter_map(|it| it.take_failure(question)).min();
            *failure = failure.take().into_iter().chain(first).min();
            // An undecided step leaves the question open, since a sure failure may follow it.
            open[question] &= !matches!(failure, Some((Failure::Wrong, _)));
        }
        if !stops.is_empty() {
            budget.discard(level);
        }
    }
    for stop in stops {
        match stop {
            Stop::Error(error) => return Err(error),
            Stop::Collision => coverage.collision = true,
            Stop::Limit(limit) => _ = coverage.limit.get_or_insert(limit),
        }
    }

    coverage.states = search.found.load(Relaxed).min(budget.max_states());
    coverage.transitions = workers.iter().map(Worker::transitions).sum();
    coverage.cut = workers.iter().any(|worker| worker.steps().was_cut());
    if coverage.finished {
        let unfired = |worker: &Worker<S>| worker.steps().unfired().map(String::from).collect();
        let by_all = workers.iter().map(unfired).reduce(|a: BTreeSet<_>, b| &a & &b);
        coverage.unfired = by_all.into_iter().flatten().collect();
    }
    let whole = coverage.states <= checker.exact_up_to && workers[0].compared_all();
    let pairs = (coverage.states as f64).powi(2) / 2.0;
    coverage.collision_odds = (!checker.exact && !whole).then(|| (pairs / 2f64.powi(64)).min(1.0));
    let frontier: Vec<_> = workers.into_iter().map(Worker::into_found).collect();
    budget.discard((frontier, search.seen, search.audit));
    Ok(Pass { coverage, links, failures })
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
