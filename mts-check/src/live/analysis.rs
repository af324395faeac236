//! Deciding each obligation on the graph, as it grows and when it is whole.

use std::{
    mem,
    sync::{
        Mutex, OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use itertools::Itertools;
use mts_core::AnyState;

use super::{
    context::{Context, Cut, Goal},
    fair::stranded,
    fairness::Fairness,
    graph::Graph,
    inconclusive::Inconclusive,
    key::KeyTest,
    keyed::Keyed,
    labeller::Labeller,
    labels::{Labels, Lifted},
    lasso::Cycles,
    obligation::Obligation,
    record::{KeyedRecorder, Recorder},
    replay::{Replay, Setback},
    ways::{Way, Ways},
};
use crate::{
    Bound, Budget, Checker, Coverage, Error, Outcome,
    assertion::Link,
    engine::{Analysis, Interest, Numbered, Numberer, Observer, Space},
    starts::Starts,
    sync::lock,
};

/// Cycles are first sought when this many nodes are expanded, and then at four times as many as
/// the last time. That refutes early, for a third more work at most.
const FIRST_LOOK: usize = 1 << 12;

/// Each with its number in the query.
pub(super) type Outcomes = Vec<(usize, Outcome<AnyState>)>;

/// The graph of one layer, and the obligations that are decided on it.
pub(crate) struct Liveness<'a> {
    pub(super) context: Context<'a>,
    graph: Mutex<Graph>,
    pub(super) keyed: Option<Mutex<Keyed>>,
    roots: &'a [AnyState],
    /// What starting in each of them is to each goal.
    starts: Vec<Vec<Lifted>>,
    decided: Mutex<Decided>,
    next_look: AtomicUsize,
    pub(super) on_no_live_run: OnceLock<u64>,
    /// A clause on a state that lies on a live run only as long as nobody stops there.
    pub(super) stranded_by_a_stop: OnceLock<String>,
}

struct Decided {
    outcomes: Outcomes,
    /// Whether a run did not replay, where two states may have shared a fingerprint unnoticed.
    collision: bool,
}

impl<'a> Liveness<'a> {
    pub fn new(
        checker: &'a Checker,
        budget: &'a Budget,
        space: &'a dyn Space,
        obligations: &[(usize, &'a dyn Obligation)],
        link: Option<&'a dyn Link>,
    ) -> Result<Self, Error> {
        let (context, mut outcomes) =
            (Context::new(checker, budget, space, obligations, link), Vec::new());
        let Starts { states: roots, cut } = space.starts()?;
        if *cut {
            context.note(Cut::Constraint);
        }
        let start = |goal: &Goal| {
            goal.obligation.start(roots).unwrap_or_else(|outcome| {
                goal.close();
                outcomes.push((goal.number, *outcome));
                Vec::new()
            })
        };
        Ok(Liveness {
            roots,
            starts: context.goals.iter().map(start).collect(),
            keyed: context.has_key.then(|| Mutex::new(Keyed::new(space, roots))),
            context,
            graph: Mutex::new(Graph::new(roots.len())),
            decided: Mutex::new(Decided { outcomes, collision: false }),
            on_no_live_run: OnceLock::new(),
            stranded_by_a_stop: OnceLock::new(),
            next_look: FIRST_LOOK.into(),
        })
    }

    /// The outcomes after a search that covered so much, or `None` if it must be made exactly.
    pub fn conclude(&self, search: &Coverage) -> Result<Option<Outcomes>, Error> {
        let decide = || {
            self.refute(true)?;
            if search.limit.is_none() { self.vet() } else { Ok(()) }
        };
        let limit = match self.within_limits(&decide) {
            Err(Error::Stopped(limit)) => search.limit.or(Some(limit)),
            ended => ended.map(|()| search.limit)?,
        };
        let Decided { outcomes, collision } = &mut *lock(&self.decided);
        let without_steps = search.without_steps;
        let mut coverage = Coverage { limit, without_steps, ..self.coverage(&lock(&self.graph)) };
        coverage.note_cuts(search.is_summarised().then_some(Bound::Summary));
        for (goal, start) in self.context.goals.iter().zip(&self.starts).filter(|it| it.0.is_open())
        {
            outcomes.push((goal.number, self.unrefuted(goal, start, coverage.clone())));
        }
        let labels = lock(&self.context.labels);
        let owed = labels.nodes.iter().flat_map(|it| labels.members(it.enabled)).unique();
        let fairness = Fairness::of(owed.map(|&set| &labels.sets[set as usize]));
        for (_, outcome) in &mut *outcomes {
            outcome.note_odds(search.collision_odds);
            outcome.note_fairness(&fairness);
        }
        Ok((!*collision).then(|| mem::take(outcomes)))
    }

    pub(super) fn discard(self) {
        self.context.budget.discard(Box::new(self.keyed));
    }

    fn within_limits(&self, work: &dyn Fn() -> Result<(), Error>) -> Result<(), Error> {
        self.context.budget.enforce(work).map_err(Error::Stopped)?
    }

    fn open(&self) -> impl Iterator<Item = &Goal<'a>> {
        self.context.goals.iter().filter(|goal| goal.is_open())
    }

    /// Closes each goal that has met a broken step and, with `cycles`, each that a run refutes.
    fn refute(&self, cycles: bool) -> Result<(), Error> {
        let (context, mut graph) = (&self.context, lock(&self.graph));
        let (broken, graph) = (mem::take(&mut graph.broken), &*graph);
        let keyed = self.keyed.as_ref().map(lock);
        let replay = |goal, root: u32| {
            Replay::new(context, goal, graph, keyed.as_deref(), (root, &self.roots[root as usize]))
        };
        for goal in self.open() {
            let Some(way) = way_to_broken(graph, &lock(&context.labels), &broken, goal) else {
                continue;
            };
            self.set_back(
                goal,
                graph,
                replay(goal, way.root).follow(&way.edges).err().unwrap_or(Setback::Mismatch),
            )?;
        }
        if !cycles || self.open().next().is_none() {
            return Ok(());
        }
        let (labels, mut found) = (lock(&context.labels), Vec::new());
        let cycles = Cycles::new(graph, &labels);
        for (goal, start) in context.goals.iter().zip(&self.starts).filter(|it| it.0.is_open()) {
            let starvation = match goal.obligation.temporal().filter(|it| !it.is_set()) {
                Some(temporal) => cycles.unanswered(goal.slot, &temporal.name, start),
                None => cycles
                    .starving(goal.slot, context.checker, context.budget)
                    .map_err(Error::Stopped)?,
            };
            found.extend(starvation.map(|it| (goal, it)));
        }
        drop(labels);
        for (goal, starvation) in found {
            match replay(goal, starvation.stem.root).confirm(&starvation) {
                Ok(run) => self.decide(goal, Outcome::refuted(self.coverage(graph), run)),
                Err(setback) => self.set_back(goal, graph, setback)?,
            }
        }
        Ok(())
    }

    /// Looks for reasons not to trust a finished graph in which nothing starves.
    fn vet(&self) -> Result<(), Error> {
        let (context, graph) = (&self.context, &*lock(&self.graph));
        let (Context { checker, layer, .. }, keyed) = (context, self.keyed.as_ref().map(lock));
        if self.open().next().is_none() {
            return Ok(());
        }
        let vacuous = match &keyed {
            None => (context.has_met(Cut::Owed))
                .then(|| Inconclusive::NoKey { layer: layer.name(), depth: checker.depth }),
            Some(keyed) => {
                let trapped = || stranded(graph, &lock(&context.labels), true).first().copied();
                let node = context.has_met(Cut::Depth).then(trapped);
                let state = node.flatten().map(|it| layer.view(&keyed.place(it).state).to_string());
                state.map(|state| Inconclusive::Trapped { state, window: checker.window })
            }
        };
        let vacuous = vacuous.or_else(|| self.count_stranded(graph, keyed.as_deref()));
        for goal in self.open() {
            let undecided = self.any_step(goal, |it| it.undecided);
            let why = undecided.then(|| Inconclusive::Undecided(goal.obligation.gave_up()));
            if let Some(why) = why.or_else(|| vacuous.clone()) {
                self.set_back(goal, graph, Setback::Inconclusive(why))?;
            }
        }
        let goals: &[_] = &self.open().collect::<Vec<_>>();
        let Some(keyed) = keyed.as_deref().filter(|_| !goals.is_empty()) else { return Ok(()) };
        match (KeyTest { context, graph, keyed, goals }).run() {
            Ok(failures) => goals.iter().zip(failures).try_for_each(|(goal, why)| {
                why.map_or(Ok(()), |why| self.set_back(goal, graph, Setback::Inconclusive(why)))
            }),
            Err(setback) => self.set_back(goals[0], graph, setback),
        }
    }

    fn decide(&self, goal: &Goal, outcome: Outcome<AnyState>) {
        goal.close();
        lock(&self.decided).outcomes.push((goal.number, outcome));
    }

    fn set_back(&self, goal: &Goal, graph: &Graph, setback: Setback) -> Result<(), Error> {
        let Context { checker, layer, .. } = self.context;
        match setback {
            Setback::Inconclusive(why) => {
                self.decide(goal, why.conclude(goal.obligation, self.coverage(graph))?)
            }
            Setback::Limit(limit) => return Err(Error::Stopped(self.context.budget.stop(limit))),
            Setback::Mismatch if !checker.exact && graph.found() as u64 > checker.exact_up_to => {
                lock(&self.decided).collision = true;
                self.open().for_each(Goal::close);
            }
            Setback::Mismatch => return Err(Error::unrepeatable(layer.name())),
            Setback::Error(error) => return Err(error),
        }
        Ok(())
    }
}

/// A shortest way that ends with one of the `broken` edges, if the goal finds any so.
fn way_to_broken(graph: &Graph, labels: &Labels, broken: &[usize], goal: &Goal) -> Option<Way> {
    let is_broken =
        |edge: usize| labels.lifted(labels.edges[graph.edge_label(edge)].above, goal.slot).broken;
    let last = broken.iter().copied().find(|&edge| is_broken(edge))?;
    let mut way = Ways::new(graph, &|_| false, &|_, _| Some(false)).to(graph.source(last), false);
    way.edges.push(last);
    Some(way)
}

impl Analysis for Liveness<'_> {
    fn observer(&self) -> Box<dyn Observer + '_> {
        struct Idle;
        impl Observer for Idle {}
        match self.keyed {
            Some(_) => Box::new(Idle),
            None => {
                Box::new(Recorder { labeller: Labeller::new(&self.context), graph: &self.graph })
            }
        }
    }

    fn review(&self) -> Result<Interest, Error> {
        let graph = lock(&self.graph);
        let (cycles, broken) =
            (graph.expanded() >= self.next_look.load(Relaxed), !graph.broken.is_empty());
        if cycles {
            self.next_look.store(graph.expanded() * 4, Relaxed);
        }
        drop(graph);
        if cycles || broken {
            match self.within_limits(&|| self.refute(cycles)) {
                // The search meets the limit by itself.
                Ok(()) | Err(Error::Stopped(_)) => {}
                Err(error) => return Err(error),
            }
        }
        Ok(if self.open().next().is_some() { Interest::More } else { Interest::Stop })
    }
}

impl Numbered for Liveness<'_> {
    fn numberer(&self) -> Box<dyn Numberer + '_> {
        let recorder = Recorder { labeller: Labeller::new(&self.context), graph: &self.graph };
        let keyed = self.keyed.as_ref().expect("only a layer with a key numbers its own graph");
        Box::new(KeyedRecorder { recorder, keyed, context: &self.context })
    }
}
