//! Safety faults, liveness faults and fail-stop, as values that wrap any layer.

use std::{
    any::Any,
    collections::BTreeSet,
    fmt,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use crate::{
    Agent, AnyState, Label, Layer, Quotient, Reduction, Scope, Set, State, Steps, Symmetry, System,
    system::{enumerates, inherited},
};

/// Exemptions from fairness: the liveness sets that nobody owes, in any layer.
#[doc(alias("exemption", "fairness exemption"))]
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Excuses {
    sets: BTreeSet<String>,
    agents: BTreeSet<Agent>,
}

impl Excuses {
    /// Also excuses the set that is shown under this name.
    #[must_use]
    pub fn set(mut self, name: impl Into<String>) -> Self {
        self.sets.insert(name.into());
        self
    }

    /// Also lets `agent` stop for good, and excuses every set that depends on its acting.
    #[must_use]
    pub fn agent(mut self, agent: Agent) -> Self {
        self.agents.insert(agent);
        self
    }

    /// Also excuses all that `other` does.
    #[must_use]
    pub fn and(mut self, other: &Excuses) -> Self {
        self.sets.extend(other.sets.iter().cloned());
        self.agents.extend(&other.agents);
        self
    }

    /// The names of the excused sets.
    pub fn sets(&self) -> impl Iterator<Item = &str> {
        self.sets.iter().map(String::as_str)
    }

    /// The agents that may stop.
    pub fn agents(&self) -> impl Iterator<Item = Agent> {
        self.agents.iter().copied()
    }

    /// The fairness constraints that this step is under: its sets, less the excused ones.
    #[doc(alias = "fair action")]
    pub fn owed(&self, label: &Label) -> impl Iterator<Item = Set> {
        let excused = |agent: Option<Agent>| agent.is_some_and(|it| self.agents.contains(&it));
        let acts = !excused(label.agent());
        label.sets().filter(move |set| {
            acts && !excused(set.needs())
                && (self.sets.is_empty() || !self.sets.contains(&set.to_string()))
        })
    }
}

type Extra<S> = Arc<dyn Fn(&S, &mut Steps<S>) + Send + Sync>;

/// A named fault: extra transitions, excused liveness sets, or both.
///
/// ```
/// use mts_core::{Fault, Steps};
///
/// let reset = Fault::new("reset", |_count: &u8, out: &mut Steps<u8>| {
///     out.push("reset", 0);
/// });
/// assert_eq!(reset.name(), "reset");
/// assert_eq!(Fault::<u8>::stop(1).name(), "stop:1");
/// ```
pub struct Fault<S> {
    name: String,
    extra: Option<Extra<S>>,
    excuses: Excuses,
    tag: Option<Arc<dyn Any + Send + Sync>>,
    origin: Option<Origin>,
}

/// The steps of an erased fault on their own type, and whether each watch of the erased ones is over.
#[derive(Clone)]
struct Origin {
    extra: Arc<dyn Any + Send + Sync>,
    watches: Vec<Arc<AtomicBool>>,
}

impl<S: State> Fault<S> {
    /// A safety fault. Its steps are in no liveness set.
    pub fn new(
        name: impl Into<String>,
        steps: impl Fn(&S, &mut Steps<S>) + Send + Sync + 'static,
    ) -> Self {
        Fault { extra: Some(Arc::new(steps)), ..Fault::excusing(name, Excuses::default()) }
    }

    /// A liveness fault: an exemption from fairness.
    pub fn excusing(name: impl Into<String>, excuses: Excuses) -> Self {
        Fault { name: name.into(), extra: None, excuses, tag: None, origin: None }
    }

    /// Fail-stop: `agent` may stop for good at any point.
    #[doc(alias("crash", "fail-stop"))]
    pub fn stop(agent: Agent) -> Self {
        Fault::excusing(format!("stop:{agent}"), Excuses::default().agent(agent))
    }

    /// Counts `agent` as faulty altogether: it owes nothing and nothing is owed to it.
    #[must_use]
    pub fn blaming(self, agent: Agent) -> Self {
        Fault { excuses: self.excuses.agent(agent), ..self }
    }

    /// Marks the fault as one that its layer's [`reduction`](System::reduction) knows by `tag`. No
    /// other safety fault may be on in a reduced search.
    #[must_use]
    pub fn tagged(self, tag: impl Any + Send + Sync) -> Self {
        Fault { tag: Some(Arc::new(tag)), ..self }
    }

    /// The same fault, which shows `watch` each state with the buffer that has its steps, and the
    /// place of the first of those. It may stop once `watch` has said that it has seen enough.
    #[must_use]
    pub fn watched_by(
        mut self,
        watch: impl Fn(&S, &Steps<S>, usize) -> bool + Send + Sync + 'static,
    ) -> Self {
        let is_done = Arc::<AtomicBool>::default();
        self.origin.iter_mut().for_each(|it| it.watches.push(is_done.clone()));
        let extra = self.extra.map(|extra| -> Extra<S> {
            Arc::new(move |from, out| {
                let first = out.states().len();
                extra(from, out);
                if !is_done.load(Relaxed) && watch(from, out, first) {
                    is_done.store(true, Relaxed);
                }
            })
        });
        Fault { extra, ..self }
    }

    pub(crate) fn erased(&self) -> Fault<AnyState> {
        let origin =
            self.extra.clone().map(|it| Origin { extra: Arc::new(it), watches: Vec::new() });
        Fault { origin, ..self.convert(|it: &AnyState| it.typed::<S>().clone(), AnyState::new) }
    }

    /// The name, as `--fault` takes it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What the fault excuses.
    pub fn excuses(&self) -> &Excuses {
        &self.excuses
    }

    /// Whether the fault adds transitions.
    pub fn is_safety_fault(&self) -> bool {
        self.extra.is_some()
    }

    /// Enumerates the extra steps out of `from`.
    pub fn steps(&self, from: &S, out: &mut Steps<S>) {
        if let Some(extra) = &self.extra {
            out.faulty(|out| extra(from, out));
        }
    }

    /// The same fault over another representation of the states.
    pub fn convert<T: State>(
        &self,
        back: impl Fn(&T) -> S + Send + Sync + 'static,
        forth: impl Fn(S) -> T + Send + Sync + 'static,
    ) -> Fault<T> {
        let extra = self.extra.clone().map(|extra| -> Extra<T> {
            Arc::new(move |from, out| {
                out.include(|inner| extra(&back(from), inner), |next| Some(forth(next)));
            })
        });
        Fault {
            name: self.name.clone(),
            extra,
            excuses: self.excuses.clone(),
            tag: self.tag.clone(),
            origin: None,
        }
    }
}

impl Fault<AnyState> {
    /// The same fault over states `S`. If it was [erased](AnyState::fault) from those, its steps are then
    /// made with no detour.
    pub fn typed<S: State>(&self) -> Fault<S> {
        let fault = self.convert(|it: &S| AnyState::new(it.clone()), |it| it.typed::<S>().clone());
        let origin = self.origin.as_ref().and_then(|it| {
            Some((it.extra.downcast_ref::<Extra<S>>()?.clone(), it.watches.clone()))
        });
        let (Some((direct, watches)), Some(watched)) = (origin, fault.extra.clone()) else {
            return fault;
        };
        let extra =
            move |from: &S, out: &mut Steps<S>| match watches.iter().all(|it| it.load(Relaxed)) {
                true => direct(from, out),
                false => watched(from, out),
            };
        Fault { extra: Some(Arc::new(extra)), ..fault }
    }
}

impl<S> Clone for Fault<S> {
    fn clone(&self) -> Self {
        let Fault { name, extra, excuses, tag, origin } = self;
        Fault {
            name: name.clone(),
            extra: extra.clone(),
            excuses: excuses.clone(),
            tag: tag.clone(),
            origin: origin.clone(),
        }
    }
}

impl<S> fmt::Debug for Fault<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// A layer with the extra transitions of some faults switched on.
///
/// What the faults excuse concerns every layer of a stack, so it is given to the checker instead.
pub struct Faulty<S> {
    layer: Layer<S>,
    faults: Vec<Fault<S>>,
}

impl<S: State> Faulty<S> {
    /// Wraps `layer`.
    pub fn new(layer: impl System<State = S>, faults: impl IntoIterator<Item = Fault<S>>) -> Self {
        Faulty { layer: Arc::new(layer), faults: faults.into_iter().collect() }
    }

    fn extra(&self, from: &S, out: &mut Steps<S>) {
        self.faults.iter().for_each(|fault| fault.steps(from, out));
    }
}

impl<S: State> System for Faulty<S> {
    type State = S;

    inherited!();

    fn steps(&self, from: &S, out: &mut Steps<S>) {
        self.layer.steps(from, out);
        self.extra(from, out);
    }
    fn allows(&self, from: &S, to: &S) -> bool {
        self.layer.allows(from, to) || enumerates(|out| self.extra(from, out), from, to)
    }
    fn objection(&self, from: &S, to: &S) -> Option<String> {
        self.layer.objection(from, to)
    }
    fn constraint(&self, state: &S) -> bool {
        self.layer.constraint(state)
    }
    fn quotient(&self) -> Option<&dyn Quotient<S>> {
        self.layer.quotient()
    }
    /// Extra transitions may single out an agent or a value.
    fn symmetry(&self) -> Option<&dyn Symmetry<S>> {
        self.layer.symmetry().filter(|_| !self.faults.iter().any(Fault::is_safety_fault))
    }
    fn reduction(&self, scope: &Scope) -> Option<Box<dyn Reduction<S>>> {
        let mut scope = scope.clone();
        for fault in self.faults.iter().filter(|it| it.is_safety_fault()) {
            scope.faults.push(fault.tag.clone()?);
        }
        self.layer.reduction(&scope)
    }
}
