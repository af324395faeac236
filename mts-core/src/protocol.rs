//! Protocols: families of systems, one for each set of agents.

use std::{fmt, sync::Arc};

use crate::{Agent, Layer, Order, Run, State, System, compact::PerAgent};

/// A protocol: a multiagent system for every nonempty set of agents.
///
/// The members of a set are numbered from 0 in their order, so a system is chosen by their number.
/// A [`Subgroup`] relates the numberings of two sets.
///
/// ```
/// use mts_core::{Protocol, Steps, System};
///
/// /// A token goes round this many agents.
/// struct Ring(usize);
///
/// impl System for Ring {
///     type State = usize;
///     fn initial(&self) -> usize {
///         0
///     }
///     fn steps(&self, holder: &usize, out: &mut Steps<usize>) {
///         out.push("pass", (holder + 1) % self.0).by(*holder);
///     }
/// }
///
/// let ring = Protocol::new(Ring);
/// assert!(ring.over(2).allows(&1, &0) && !ring.over(3).allows(&1, &0));
/// ```
pub struct Protocol<S>(Arc<dyn Fn(usize) -> Layer<S> + Send + Sync>);

impl<S: State> Protocol<S> {
    /// The family whose system over `n` agents is `member(n)`.
    pub fn new<T: System<State = S>>(member: impl Fn(usize) -> T + Send + Sync + 'static) -> Self {
        Protocol(Arc::new(move |agents| Arc::new(member(agents))))
    }

    /// The system over this many agents.
    pub fn over(&self, agents: usize) -> Layer<S> {
        (self.0)(agents)
    }
}

impl<S> Clone for Protocol<S> {
    fn clone(&self) -> Self {
        Protocol(self.0.clone())
    }
}

/// A local states function: the local states S(P) for each set of agents P, and their order.
pub trait LocalStates<L>: Order<L> {
    /// The least local state, as the system over this many agents writes it.
    fn initial(&self, agents: usize) -> L;

    /// The same local state in a system over `agents` agents, with each agent that it mentions
    /// renamed by `name`. It is `None` if one of them has no name there: it is then not in S(P).
    fn rename(&self, local: &L, agents: usize, name: &dyn Fn(Agent) -> Option<Agent>) -> Option<L>;
}

/// A nonempty set P of the agents of a larger group P′.
///
/// ```
/// use mts_core::{Run, Subgroup, compact::PerAgent};
///
/// let ends = Subgroup::new([0, 2], 3).unwrap();
/// assert_eq!((ends.inner(2), ends.inner(1)), (Some(1), None));
///
/// // The step of agent 1 does not show.
/// let run = Run::finite([[0, 0, 0], [0, 5, 0], [0, 5, 7]].map(PerAgent::from_iter).into());
/// assert_eq!(ends.project_run(&run).states(), [[0, 0], [0, 7]].map(PerAgent::from_iter));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Subgroup {
    members: Vec<Agent>,
    whole: usize,
}

impl Subgroup {
    /// These `members` of the agents `0..whole`, unless there are none or one is out of range.
    pub fn new(members: impl IntoIterator<Item = Agent>, whole: usize) -> Option<Self> {
        let mut members: Vec<Agent> = members.into_iter().collect();
        members.sort_unstable();
        members.dedup();
        (*members.last()? < whole).then_some(Subgroup { members, whole })
    }

    /// The members in order, by their numbers in the larger group.
    pub fn members(&self) -> &[Agent] {
        &self.members
    }

    /// The number of agents in the larger group.
    pub fn whole(&self) -> usize {
        self.whole
    }

    /// The agents of the larger group that are not members.
    pub fn outsiders(&self) -> impl Iterator<Item = Agent> {
        (0..self.whole).filter(|&agent| self.inner(agent).is_none())
    }

    /// The number among the members of an agent of the larger group, if it is one.
    pub fn inner(&self, agent: Agent) -> Option<Agent> {
        self.members.binary_search(&agent).ok()
    }

    /// The number in the larger group of the member with this number.
    pub fn outer(&self, member: Agent) -> Option<Agent> {
        self.members.get(member).copied()
    }

    /// The members' local states in a configuration of the larger group. They stay as they are, and
    /// so may mention outsiders.
    pub fn project<L: State>(&self, all: &[L]) -> PerAgent<L> {
        self.members.iter().filter_map(|&member| all.get(member).cloned()).collect()
    }

    /// The projection of a run, with stutters removed. A loop in which no member moves ends it.
    pub fn project_run<L: State>(&self, run: &Run<PerAgent<L>>) -> Run<PerAgent<L>> {
        let (mut states, mut start) = (Vec::new(), None);
        for (place, all) in run.states().iter().enumerate() {
            let projected = self.project(all);
            if states.last() != Some(&projected) {
                states.push(projected);
            }
            if run.loop_start() == Some(place) {
                start = Some(states.len() - 1);
            }
        }
        let (Some(start), Some(closing)) = (start, run.closing()) else {
            return Run::finite(states);
        };
        let closing = self.project(closing);
        if states.last() == Some(&closing) {
            if start + 1 == states.len() {
                return Run::finite(states);
            }
            states.pop();
        }
        let looped = match states[start] == closing {
            true => Run::lasso(states, start),
            false => Run::spiral(states, start, closing),
        };
        looped.expect("the loop starts at one of the states")
    }
}

/// A distributed protocol: a family of systems whose configurations hold a local state for each
/// agent, with its local states function.
///
/// ```
/// use mts_core::{
///     Agent, DistributedProtocol, LocalStates, Order, Steps, Subgroup, System, compact::PerAgent,
/// };
///
/// /// Each agent logs the names of agents.
/// struct Logging(usize);
/// struct Logs;
///
/// impl System for Logging {
///     type State = PerAgent<Vec<Agent>>;
///     fn initial(&self) -> Self::State {
///         (0..self.0).map(|_| Vec::new()).collect()
///     }
///     fn steps(&self, all: &Self::State, out: &mut Steps<Self::State>) {
///         for (me, name) in (0..self.0).flat_map(|me| (0..self.0).map(move |name| (me, name))) {
///             out.push("log", all.with(me, [&all[me][..], &[name]].concat())).by(me);
///         }
///     }
/// }
///
/// impl Order<Vec<Agent>> for Logs {
///     fn precedes(&self, lesser: &Vec<Agent>, greater: &Vec<Agent>) -> bool {
///         greater.starts_with(lesser)
///     }
/// }
///
/// impl LocalStates<Vec<Agent>> for Logs {
///     fn initial(&self, _agents: usize) -> Vec<Agent> {
///         Vec::new()
///     }
///     fn rename(
///         &self,
///         log: &Vec<Agent>,
///         _agents: usize,
///         name: &dyn Fn(Agent) -> Option<Agent>,
///     ) -> Option<Vec<Agent>> {
///         log.iter().map(|&agent| name(agent)).collect()
///     }
/// }
///
/// let protocol = DistributedProtocol::new(Logging, Logs);
/// let second = Subgroup::new([1], 2).unwrap();
/// let alone = PerAgent::from_iter([vec![0]]);
/// let among_others = protocol.embed(&second, &alone).unwrap();
/// assert_eq!(among_others[..], [vec![], vec![1]]);
/// assert_eq!(protocol.restrict(&second, &among_others), Some(alone));
/// // Agent 1 has logged an outsider.
/// assert_eq!(protocol.restrict(&second, &[vec![], vec![0]]), None);
/// ```
pub struct DistributedProtocol<L> {
    family: Protocol<PerAgent<L>>,
    local_states: Arc<dyn LocalStates<L>>,
}

impl<L: State> DistributedProtocol<L> {
    /// The protocol over `local_states` whose system over `n` agents is `member(n)`.
    pub fn new<T: System<State = PerAgent<L>>>(
        member: impl Fn(usize) -> T + Send + Sync + 'static,
        local_states: impl LocalStates<L>,
    ) -> Self {
        DistributedProtocol { family: Protocol::new(member), local_states: Arc::new(local_states) }
    }

    /// The system over this many agents.
    pub fn over(&self, agents: usize) -> Layer<PerAgent<L>> {
        self.family.over(agents)
    }

    /// The local states function, which is also the order on local states.
    pub fn local_states(&self) -> &dyn LocalStates<L> {
        &*self.local_states
    }

    /// A configuration over the subgroup as one over the larger group, with the outsiders at rest
    /// in the initial local state. It is `None` if `inner` is no configuration over the subgroup.
    pub fn embed(&self, group: &Subgroup, inner: &[L]) -> Option<PerAgent<L>> {
        let (states, whole) = (&self.local_states, group.whole);
        let local = |agent| match group.inner(agent) {
            Some(member) => states.rename(inner.get(member)?, whole, &|it| group.outer(it)),
            None => Some(states.initial(whole)),
        };
        (0..whole).map(local).collect()
    }

    /// The projection of a configuration over the larger group as one over the subgroup. It is
    /// `None` if a member's local state mentions an outsider.
    pub fn restrict(&self, group: &Subgroup, all: &[L]) -> Option<PerAgent<L>> {
        let size = group.members.len();
        let local = |&member: &Agent| {
            self.local_states.rename(all.get(member)?, size, &|agent| group.inner(agent))
        };
        group.members.iter().map(local).collect()
    }
}

impl<L> Clone for DistributedProtocol<L> {
    fn clone(&self) -> Self {
        DistributedProtocol { family: self.family.clone(), local_states: self.local_states.clone() }
    }
}

impl<L: State> fmt::Debug for DistributedProtocol<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.over(1).name())
    }
}
