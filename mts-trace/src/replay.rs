//! Replaying recorded events through a layer, and following the run up its stack.

use std::{fmt, path::Path};

use mts_core::{Agent, AnyState, Distributed, compact::PerAgent};
use mts_stack::{AnyStack, Stack};
use mts_text::{Problem, excerpt};
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::{
    Failure, Record, Traces, Validation,
    log::{Reader, Stop, traces_are_still},
    merge::{Merge, Turn},
    poll::Poll,
};

/// The steps between two chances to forget. Each costs about as much as a step.
const FORGET_EVERY: u64 = 8;

type Decode<L, E, F> = Box<dyn Fn(Agent, &[L], E) -> Result<F, String>>;
type Forget<L> = Box<dyn Fn(&mut [L], &[Agent])>;
type Output<L> = Box<dyn Fn(&L, &L) -> Vec<Value>>;

/// Checks recorded runs of the protocol `D`, whose events were recorded as `E`.
///
/// It merges the agents' steps by causality, gives each event to the protocol's own
/// [`apply`](Distributed::apply), and checks the step and the invariants in every layer of the stack.
/// It holds one step of each agent and the present state of each layer.
///
/// ```
/// use mts_compose::paper::{self, Values};
/// use mts_trace::{Record, Replay};
/// use stack_ad::{Ad, Block, Event};
///
/// let values = Values::of(['a', 'b']);
/// let replay = Replay::new(Ad::ordered(2, values.clone()), paper::ad_ordered(2, values));
/// let run = |payload| {
///     let made = Record::new(Event::Create(Some('a'))).making(1);
///     let got = Record::new(Event::Receive(Block { creator: 0, index: 1, payload })).needing(0, 1);
///     replay.validate_records([("zero.log", [Ok((1, made))]), ("one.log", [Ok((1, got))])])
/// };
/// assert!(run(Some('a'))?.is_accepted());
/// let failure = run(Some('b'))?.failure.unwrap();
/// assert!(failure.reason.ends_with("1 receives (0,1,'b'), which no other agent holds"));
/// assert!(failure.allowed.contains(&"1 receives (0,1,'a')".to_owned()));
/// # Ok::<(), mts_text::Problem>(())
/// ```
pub struct Replay<D: Distributed, E = <D as Distributed>::Event> {
    protocol: D,
    stack: AnyStack,
    decode: Decode<D::Local, E, D::Event>,
    forget: Option<Forget<D::Local>>,
    output: Option<Output<D::Local>>,
}

impl<D: Distributed> Replay<D> {
    /// Replays `protocol`, whose group is the lowest layer of `stack`.
    pub fn new(protocol: D, stack: Stack<PerAgent<D::Local>>) -> Self {
        Replay::decoding(protocol, stack, |_, _, event| Ok(event))
    }
}

impl<D: Distributed, E> Replay<D, E> {
    /// Like [`new`](Replay::new), for events that were recorded in another form. `decode` gets the
    /// agent, all local states and the record, and gives the event or the reason to reject the step.
    pub fn decoding(
        protocol: D,
        stack: Stack<PerAgent<D::Local>>,
        decode: impl Fn(Agent, &[D::Local], E) -> Result<D::Event, String> + 'static,
    ) -> Self {
        let (stack, decode) = (stack.erase(), Box::new(decode));
        Replay { protocol, stack, decode, forget: None, output: None }
    }

    /// Lets a layer that only grows drop history, so that time stays linear and memory flat.
    ///
    /// Every few steps `forget` gets all local states, and the agents that take no more steps. What
    /// it does is not checked: it must change no later verdict, and leave every σ defined.
    #[must_use]
    pub fn forgetting(self, forget: impl Fn(&mut [D::Local], &[Agent]) + 'static) -> Self {
        Replay { forget: Some(Box::new(forget)), ..self }
    }

    /// Says what a step between two local states hands to the user. A step whose
    /// [recorded output](Record::with_output) differs is rejected.
    #[must_use]
    pub fn expecting(self, output: impl Fn(&D::Local, &D::Local) -> Vec<Value> + 'static) -> Self {
        Replay { output: Some(Box::new(output)), ..self }
    }

    /// Checks the run in `traces`. An error is input that is no trace of this protocol.
    pub fn validate(&self, mut traces: Traces) -> Result<Validation, Problem>
    where
        E: DeserializeOwned,
    {
        let mut found = Validation::new(&self.stack);
        if let Some(failure) = traces.altered {
            return Ok(Validation { failure: Some(*failure), ..found });
        }
        let agents = self.protocol.agents();
        traces.expect(&self.protocol.name(), agents)?;
        if let Some(agent) = traces.faulty.iter().find(|agent| **agent >= agents) {
            return Err(traces.problem(format!("there is no agent {agent} among {agents}")));
        }
        let mut merge = Merge::new(agents, &traces.faulty);
        for reader in &mut traces.readers {
            let path = reader.path().to_owned();
            merge.add(reader.agent(), &path, Box::new(|| reader.next()))?;
        }
        self.conclude(&mut merge, &traces.poll, &mut found)?;
        if merge.has_stalled() {
            traces_are_still(&traces.lengths)?;
        }
        drop(merge);
        let distrusted = |agent| format!("agent {agent} is faulty, so its steps are not checked");
        found.notes.extend(traces.faulty.iter().map(distrusted));
        found.notes.extend(traces.readers.iter().flat_map(Reader::notes));
        Ok(found)
    }

    /// Checks logs that are in a format of your own: for each agent from 0 on, a name, and its
    /// steps, each with its line. They are read one step at a time.
    pub fn validate_records<I: IntoIterator<Item = Result<(usize, Record<E>), Problem>>>(
        &self,
        logs: impl IntoIterator<Item = (impl AsRef<Path>, I)>,
    ) -> Result<Validation, Problem> {
        let mut merge = Merge::new(self.protocol.agents(), &[]);
        for (agent, (path, steps)) in logs.into_iter().enumerate() {
            let mut steps = steps.into_iter();
            merge.add(agent, path.as_ref(), Box::new(move || Ok(steps.next().transpose()?)))?;
        }
        let mut found = Validation::new(&self.stack);
        self.conclude(&mut merge, &Poll::default(), &mut found)?;
        Ok(found)
    }

    fn conclude(
        &self,
        merge: &mut Merge<E>,
        poll: &Poll,
        found: &mut Validation,
    ) -> Result<(), Problem> {
        let absent = |agent| format!("agent {agent} has no trace, so it is taken to do nothing");
        found.notes.extend(merge.absent().map(absent));
        match self.run(merge, poll, found) {
            Ok(()) => {}
            Err(Stop::Rejected(failure)) => found.failure = Some(*failure),
            Err(Stop::Unreadable(problem)) => return Err(problem),
        }
        Ok(())
    }

    fn run(&self, merge: &mut Merge<E>, poll: &Poll, found: &mut Validation) -> Result<(), Stop> {
        let stack = &self.stack;
        let mut walk = stack.walk().map_err(|violation| {
            let first = (0..self.protocol.agents()).find(|it| !merge.ended().contains(it));
            let failure = Failure { agent: None, ..merge.failure(first.unwrap_or(0), 1, "") };
            failure.violating(stack, &violation)
        })?;
        let (mut ignored, mut doubt, mut taken) = (false, None, 0u64);
        while let Some(Turn { agent, line, record }) = merge.next()? {
            poll.ask(0)
                .map_err(|it| Failure { undecided: true, ..merge.failure(agent, line, it) })?;
            let before = walk.states()[0].clone();
            let all: &PerAgent<D::Local> = before.typed();
            let failure = |reason: String| merge.failure(agent, line, reason);
            let refused = |reason| failure(reason).in_layer(stack, 0, Some(&before));
            let violated = |violation| failure(String::new()).violating(stack, &violation);

            let event = (self.decode)(agent, all, record.event).map_err(refused)?;
            let mut next = all.clone();
            if !self.protocol.apply(agent, &mut next[agent], &event) {
                return Err(refused(format!("agent {agent} may not take this event now")).into());
            }
            let given = self.output.as_ref().map(|output| output(&all[agent], &next[agent]));
            match walk.step(AnyState::new(next)) {
                // A later step may surely be wrong.
                Err(violation) if violation.is_undecided() => {
                    doubt.get_or_insert_with(|| violated(violation));
                }
                stepped => stepped.map_err(violated)?,
            }
            match (record.output, given) {
                (Some(recorded), Some(given)) if recorded != given => {
                    return Err(failure(mismatch(&recorded, &given))
                        .in_layer(stack, 0, None)
                        .into());
                }
                (Some(_), None) if !std::mem::replace(&mut ignored, true) => {
                    let unchecked = "the recorded outputs are not checked";
                    found.notes.push(unchecked.to_owned());
                    found.warnings.push(unchecked.to_owned());
                }
                _ => {}
            }
            if doubt.is_none() {
                found.passed(walk.steps());
            }
            taken += 1;

            if let Some(forget) =
                self.forget.as_ref().filter(|_| taken.is_multiple_of(FORGET_EVERY))
            {
                let mut all = walk.states()[0].typed::<PerAgent<D::Local>>().clone();
                forget(&mut all, &merge.ended());
                walk.jump(AnyState::new(all)).map_err(violated)?;
            }
        }
        doubt
            .or_else(|| (taken == 0).then(|| merge.emptiness()))
            .map_or(Ok(()), |it| Err(it.into()))
    }
}

fn mismatch(recorded: &[Value], given: &[Value]) -> String {
    let place = recorded.iter().zip(given).take_while(|(one, other)| one == other).count();
    let word =
        |all: &[Value]| all.get(place).map_or("nothing".into(), |it| excerpt(&it.to_string()));
    let (recorded, given) = (word(recorded), word(given));
    format!("item {} of the step's output is {recorded}, and the layer gives {given}", place + 1)
}

impl<D: Distributed, E> fmt::Debug for Replay<D, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "replay of {}", self.stack)
    }
}
