//! Whether a protocol is grassroots: a group can ignore outsiders, and can also gain from them.

mod stuck;
mod survey;
#[cfg(test)]
mod tests;

use std::cell::OnceCell;

use mts_check::{Checker, Counterexample, Error, Outcome, Verdict, guard};
use mts_core::{DistributedProtocol, Instance, Layer, Run, State, Subgroup, compact::PerAgent};

use self::survey::{Nesting, Survey};
use crate::{Conditions, Finding, Graph, graph::Stop};

/// How many states are searched for a witness in which an outsider acts, before any other will do.
const SAMPLE: u64 = 5_000;

/// A protocol over a group P and over a larger group P′, compared to the checker's depth.
///
/// The protocol is grassroots if the correct runs over P are a strict subset of the correct runs
/// over P′, projected on P. A verdict is about this one pair of groups.
///
/// ```
/// use mts_check::{Checker, Verdict};
/// use mts_core::{
///     Agent, DistributedProtocol, LocalStates, Order, Steps, Subgroup, System, compact::PerAgent,
/// };
/// use mts_theory::Grassroots;
///
/// /// Each agent may vote, once, for any agent.
/// struct Voting(usize);
/// struct Votes;
///
/// impl System for Voting {
///     type State = PerAgent<Option<Agent>>;
///     fn initial(&self) -> Self::State {
///         (0..self.0).map(|_| None).collect()
///     }
///     fn steps(&self, all: &Self::State, out: &mut Steps<Self::State>) {
///         for me in (0..self.0).filter(|&me| all[me].is_none()) {
///             (0..self.0).for_each(|name| _ = out.push("vote", all.with(me, Some(name))).by(me));
///         }
///     }
/// }
///
/// impl Order<Option<Agent>> for Votes {
///     fn precedes(&self, lesser: &Option<Agent>, greater: &Option<Agent>) -> bool {
///         lesser.is_none() || lesser == greater
///     }
/// }
///
/// impl LocalStates<Option<Agent>> for Votes {
///     fn initial(&self, _agents: usize) -> Option<Agent> {
///         None
///     }
///     fn rename(
///         &self,
///         vote: &Option<Agent>,
///         _agents: usize,
///         name: &dyn Fn(Agent) -> Option<Agent>,
///     ) -> Option<Option<Agent>> {
///         vote.map_or(Some(None), |agent| name(agent).map(Some))
///     }
/// }
///
/// let (protocol, pair) = (DistributedProtocol::new(Voting, Votes), Subgroup::new([0, 2], 3));
/// let question = Grassroots::new(&Checker::new(), protocol, pair.unwrap())?;
/// assert_eq!(question.definition()?.verdict(), Verdict::Holds);
/// assert_eq!(question.sufficient_conditions()?.verdict(), Verdict::Holds);
/// # Ok::<(), mts_check::Error>(())
/// ```
pub struct Grassroots<L> {
    checker: Checker,
    nesting: Nesting<L>,
    /// The runs over P, with the outsiders at rest.
    resting: Survey<L>,
    /// The runs over P′ that project on runs over P. There are far more, so they wait to be needed.
    confined: OnceCell<Survey<L>>,
}

impl<L: State> Grassroots<L> {
    /// Explores `protocol` over `group`. It is an error if the local states function cannot carry
    /// the group's configurations into the larger group and back.
    pub fn new(
        checker: &Checker,
        protocol: DistributedProtocol<L>,
        group: Subgroup,
    ) -> Result<Self, Error> {
        let doing = || "comparing a protocol over two groups".to_owned();
        let nesting = guard(doing, || Nesting::new(protocol, group))?;
        let inner = Graph::explore(checker, nesting.inner.clone())?;
        let lost = guard(doing, || inner.states().find(|state| !nesting.round_trips(state)))?;
        if let Some(state) = lost {
            return Err(Error::inconsistent(
                nesting.inner.name(),
                format!(
                    "its local states function does not carry {} to the agents {:?} of {} and back",
                    inner.show(state),
                    nesting.group.members(),
                    nesting.group.whole(),
                ),
            ));
        }
        let resting = Survey::new(checker, &nesting, true)?;
        Ok(Grassroots { checker: checker.clone(), nesting, resting, confined: OnceCell::new() })
    }

    /// The two halves of the definition: the group can ignore outsiders, and can gain from them.
    pub fn definition(&self) -> Result<Conditions, Error> {
        let mut gains = self.interactive()?;
        gains.property = "the group can gain from outsiders".to_owned();
        if gains.verdict == Verdict::Refuted && !self.confined()?.owes_no_less() {
            let why = "no projected run is new, but the group may owe less among outsiders";
            gains = Finding::stated(gains.property, Verdict::Unknown, why);
        }
        Ok([self.ignores_outsiders()?, gains].into_iter().collect())
    }

    /// The three conditions that suffice: asynchronous, interactive and non-interfering.
    pub fn sufficient_conditions(&self) -> Result<Conditions, Error> {
        let findings = [self.asynchronous()?, self.interactive()?, self.non_interfering()?];
        Ok(findings.into_iter().collect())
    }

    /// Checks that each correct run over P is the projection of one over P′.
    ///
    /// It passes if each stays correct with the outsiders at rest, or whatever they do. It is
    /// refuted if every run over P′ that projects on one over P starves a set. That is an argument
    /// about infinite runs from the states within the depth, and the counterexample says so.
    pub fn ignores_outsiders(&self) -> Result<Finding, Error> {
        let name = "the group can ignore outsiders";
        if self.resting.keeps_runs_correct() {
            return self.finding(name, &self.resting, |_| Ok(()));
        }
        self.finding(name, self.confined()?, |survey| match survey.keeps_runs_correct() {
            true => Ok(()),
            false => Err(self.why_not_ignored(survey)),
        })
    }

    /// Checks that the system over P′ is asynchronous, for the order on local states. This explores
    /// all of it, which the other checks do not.
    pub fn asynchronous(&self) -> Result<Finding, Error> {
        let graph = Graph::explore(&self.checker, self.nesting.outer.clone())?;
        let outcome = graph.asynchronous(self.nesting.protocol.local_states())?;
        Ok(Finding::new("asynchronous", self.outer(), &outcome))
    }

    /// Looks for a run over P′ whose projection is no run over P, and gives it as the
    /// [witness](Finding::witness). It prefers one that ends in a step which needs an outsider.
    pub fn interactive(&self) -> Result<Finding, Error> {
        let (name, nesting) = ("interactive", &self.nesting);
        let most = self.checker.states_limit().map_or(SAMPLE, |limit| limit.min(SAMPLE));
        let sample = Graph::explore(&self.checker.clone().max_states(most), self.outer().clone())?;
        let needing = || {
            let mut steps = (0..sample.states.len())
                .flat_map(|at| sample.next[at].iter().map(move |&to| (at, to)))
                .filter(|&(at, to)| nesting.needs_outsider(&sample.states[at], &sample.states[to]))
                .map(|(at, to)| sample.trail_on(at, &sample.states[to]));
            steps.find(|run| run.windows(2).any(|step| !nesting.confines(&step[0], &step[1])))
        };
        let (run, reason) = match guard(|| format!("looking for a witness of {name}"), needing)? {
            Some(run) => (Some(run), "The last step needs an outsider to have acted."),
            None => (self.confined()?.exit.clone(), "The group alone has no such last step."),
        };
        if let Some(run) = run {
            let shown = Counterexample::new(Run::finite(run), reason.to_owned());
            return Ok(Finding::witnessed(name, self.outer(), &shown));
        }
        self.finding(name, self.confined()?, |survey| {
            Err(match survey.is_whole() {
                true => {
                    let reason = "Every run among outsiders projects on a run of the group alone.";
                    Stop::refuted(survey.graph.trail(0), reason.to_owned())
                }
                false => Stop::Unknown("no projected run is new within the bounds".to_owned()),
            })
        })
    }

    /// Checks that outsiders at rest disable no step of the group, and that whatever outsiders do,
    /// a run that is live over P is live for the members over P′.
    pub fn non_interfering(&self) -> Result<Finding, Error> {
        let name = "non-interfering";
        if let Some((at, step)) = &self.resting.lost {
            let reason = format!("With the outsiders at rest, the step \"{step}\" is lost here.");
            let refute = |survey: &Survey<L>| Err(Stop::refuted(survey.graph.trail(*at), reason));
            return self.finding(name, &self.resting, refute);
        }
        self.finding(name, self.confined()?, |survey| match survey.members_owe_more() {
            None => Ok(()),
            Some(set) => Err(self.why_unfair(survey, set)),
        })
    }

    fn outer(&self) -> &Layer<PerAgent<L>> {
        &self.nesting.outer
    }

    fn confined(&self) -> Result<&Survey<L>, Error> {
        if let Some(survey) = self.confined.get() {
            return Ok(survey);
        }
        let survey = Survey::new(&self.checker, &self.nesting, false)?;
        Ok(self.confined.get_or_init(|| survey))
    }

    /// Runs `check`, unless a limit has left the survey unfinished.
    fn finding(
        &self,
        name: &str,
        survey: &Survey<L>,
        check: impl FnOnce(&Survey<L>) -> Result<(), Stop<PerAgent<L>>>,
    ) -> Result<Finding, Error> {
        let outcome = match survey.graph.coverage.finished {
            true => survey.graph.check(name, |_| check(survey))?,
            false => Outcome::unrefuted(survey.graph.coverage.clone(), String::new),
        };
        Ok(Finding::new(name, self.outer(), &outcome))
    }
}

/// The system over P′ with only the steps that project on a step over P or on none.
fn confined_system<L: State>(nesting: &Nesting<L>, resting: bool) -> Instance<PerAgent<L>> {
    let nesting = nesting.clone();
    Instance::of_transitions(nesting.outer.clone(), move |from, to| {
        (!resting || nesting.group.outsiders().all(|it| from[it] == to[it]))
            && nesting.confines(from, to)
    })
}
