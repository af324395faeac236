//! Breadth-first search on all cores, one level at a time.
//!
//! A level is always judged to its end before a failure counts, so the verdict, the counts and the
//! length of a counterexample do not depend on how the threads happened to run.

mod seen;
mod table;
mod worker;

use std::{
    collections::BTreeSet,
    sync::{
        Mutex,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use mts_core::{Detail, Layer, State, Steps};

pub(crate) use self::seen::fingerprint;
use self::{
    seen::{Fingerprints, Whole},
    worker::Worker,
};
use crate::{Budget, Checker, Coverage, Error, Limit, guard, symmetry::Reducer};

/// Once every question is answered, the search goes on only to count a graph smaller than this.
const COUNT_ON_UP_TO: u64 = 1_000_000;
/// The states in a chunk, the unit of work.
const CHUNK: usize = 512;

/// Where a step stands: the number of the state that it leaves, and its place in the enumeration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Link(u64);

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

/// How a transition fails a question. The surer failure sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Failure {
    Wrong,
    Undecided,
}

/// Asks up to two questions of every transition. Each thread has a judge of its own.
pub(crate) trait Judge<S>: Send {
    /// Judges the transitions from `from` to `next[i]` for each `i` in `places`, on the questions
    /// that are `open`, and reports each failure with its question and its `i`.
    fn judge(
        &mut self,
        from: &S,
        next: &[S],
        places: &[u32],
        open: [bool; 2],
        fail: &mut dyn FnMut(usize, u32, Failure),
    );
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
    found: AtomicU64,
}

/// States of one level, numbered from `number * CHUNK` on.
struct Chunk<S> {
    number: usize,
    states: Vec<S>,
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
        found: AtomicU64::new(0),
    };
    let mut workers = vec![Worker::new(&search, checker.depth, judge())];
    // Only a search that may have to show a run keeps its parent links.
    let (mut links, keeps_links) = (Vec::<Box<[Link]>>::new(), open.contains(&true));
    let has_questions = workers[0].has_judge();
    let mut failures = [None, None];
    coverage.limit = workers[0].start(layer.initial()).err();

    while coverage.limit.is_none() {
        let mut level = Vec::new();
        for (states, parents) in workers.iter_mut().flat_map(Worker::take_found) {
            level.push(Chunk { number: links.len(), states });
            links.extend(keeps_links.then_some(parents));
        }
        coverage.finished = level.is_empty();
        let answered = has_questions && !open.contains(&true);
        if coverage.finished || (answered && search.found.load(Relaxed) > COUNT_ON_UP_TO) {
            break;
        }
        let busy = checker.threads.min(level.iter().map(|it| it.states.len()).sum::<usize>() / 64);
        let busy = busy.clamp(1, level.len());
        while workers.len() < busy {
            workers.push(Worker::new(&search, checker.depth, judge()));
        }
        coverage.limit = expand(&mut workers[..busy], level, open)?;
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

/// Shares one level out among `workers`. Gives the limit that stopped them, if one did.
fn expand<S: State>(
    workers: &mut [Worker<S>],
    level: Vec<Chunk<S>>,
    open: [bool; 2],
) -> Result<Option<Limit>, Error> {
    let queue = &Mutex::new(level.into_iter());
    let [own, others @ ..] = workers else { return Ok(None) };
    if others.is_empty() {
        return own.work(queue, open);
    }
    std::thread::scope(|scope| {
        // Where the system refuses a thread, the others do its share.
        let spawn = |worker| {
            let work = move || Worker::work(worker, queue, open);
            std::thread::Builder::new().spawn_scoped(scope, work).ok()
        };
        let threads: Vec<_> = others.iter_mut().filter_map(spawn).collect();
        let mut limit = own.work(queue, open)?;
        for thread in threads {
            let result = thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
            limit = limit.or(result?);
        }
        Ok(limit)
    })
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
