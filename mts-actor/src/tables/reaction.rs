//! Running a handler once for each local state and event.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex, OnceLock},
};

use foldhash::HashMap;
use mts_core::{Agent, cancellation_point, fingerprint};
use smallvec::SmallVec;

use super::{Change, Id, Tables, lock};
use crate::{AnyActor, Caller, Effect, EffectOf, Effects, Event, EventOf, Protocol};

/// The most ways in which one reaction's choices may fall.
const MOST_OUTCOMES: usize = 1 << 16;
/// So many reactions are run again and again, since a hash set of two has its usual order half the time.
const REPEAT_UP_TO: usize = 256;
/// So many reactions are run twice, to find a handler that is no function. Later, one in `SAMPLE` is.
const RUN_TWICE_UP_TO: usize = 4096;
const SAMPLE: u64 = 16;

/// An actor with its timers and all that it has saved.
pub(crate) struct Local<P: Protocol> {
    pub agent: Agent,
    pub actor: AnyActor<P>,
    /// Their events, by digest.
    pub timers: Vec<Id>,
    pub saved: BTreeMap<u64, P::Durable>,
}

impl<P: Protocol> PartialEq for Local<P> {
    fn eq(&self, other: &Self) -> bool {
        (self.agent, &self.timers, &self.actor, &self.saved)
            == (other.agent, &other.timers, &other.actor, &other.saved)
    }
}

/// The option that each choice took, with the number of its options.
type Choices = Vec<(usize, usize)>;

/// A faulty way to react. It says whether the actor has the role that it is for.
pub(crate) type Rule<P> =
    Arc<dyn Fn(&mut AnyActor<P>, EventOf<P>, &mut Effects<P>) -> bool + Send + Sync>;

/// The code that reacts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Handler {
    Correct,
    /// The start of a new actor that has what the old one saved.
    Restart,
    /// The start of a new actor that has nothing.
    Amnesia,
    /// The [`Rule`] with this number.
    Deviant(u32),
}

/// All that a reaction depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Cause {
    pub handler: Handler,
    pub local: Id,
    pub event: Id,
}

/// One way in which a reaction can go.
pub(crate) struct Reaction<P: Protocol> {
    pub cause: Cause,
    /// The number of its cause, and its place among that one's reactions.
    pub number: (u32, u32),
    pub local: Change,
    /// Each message's receiver and event, in the order sent.
    pub sends: SmallVec<[(u32, Id); 2]>,
    pub replies: Box<[(Caller, P::Reply)]>,
    /// The options that it took, in words.
    pub chosen: Box<[String]>,
}

impl<P: Protocol> Reaction<P> {
    /// Whether it leaves the actor and the clients as they were.
    #[inline]
    pub fn only_sends(&self) -> bool {
        self.local.to == self.cause.local && self.replies.is_empty()
    }

    pub fn does_as(&self, other: &Self) -> bool {
        (self.local, &self.sends, &self.replies) == (other.local, &other.sends, &other.replies)
    }
}

pub(crate) struct Reactions<P: Protocol> {
    numbers: Mutex<HashMap<Cause, u32>>,
    by_number: boxcar::Vec<OnceLock<Box<[Reaction<P>]>>>,
    /// The causes whose handlers have returned, in that order, if the group has a symmetry to verify.
    pub log: Mutex<Vec<Cause>>,
}

impl<P: Protocol> Default for Reactions<P> {
    fn default() -> Self {
        Reactions {
            numbers: Mutex::default(),
            by_number: boxcar::Vec::new(),
            log: Mutex::default(),
        }
    }
}

impl<P: Protocol> Reactions<P> {
    /// Those of the cause with this `number`, which [`Tables::react`] has given out.
    #[inline]
    pub fn get(&self, number: u32) -> &[Reaction<P>] {
        self.by_number[number as usize].get().map_or(&[], |it| it)
    }
}

impl<P: Protocol> Tables<P> {
    pub fn local(&self, local: Local<P>) -> Id {
        let Local { agent, actor, timers, saved } = &local;
        let digest = fingerprint(&("local", agent, actor, self.digests(timers), saved));
        self.locals.intern(local, digest)
    }

    /// The local state of `agent` before its start.
    pub fn unstarted(&self, agent: Agent) -> Id {
        let actor = self.setup.actors[agent].clone();
        self.local(Local { agent, actor, timers: Vec::new(), saved: BTreeMap::new() })
    }

    /// The number of `cause`, whose reactions are then known.
    pub fn react(&self, cause: Cause) -> u32 {
        let Reactions { numbers, by_number, log } = &self.reactions;
        let new = || by_number.push(OnceLock::new()) as u32;
        let number = *lock(numbers).entry(cause).or_insert_with(new);
        by_number[number as usize].get_or_init(|| {
            let reactions = self.work_out(cause, number);
            if self.setup.symmetric > 1 {
                lock(log).push(cause);
            }
            reactions
        });
        number
    }

    pub fn reactions_to(&self, cause: Cause) -> &[Reaction<P>] {
        self.reactions.get(self.react(cause))
    }

    /// Runs the handler for each way in which its choices can fall.
    fn work_out(&self, cause: Cause, number: u32) -> Box<[Reaction<P>]> {
        let (mut all, mut script) = (Vec::<Reaction<P>>::new(), Vec::new());
        let is_tested = (number as usize) < RUN_TWICE_UP_TO
            || (self.locals[cause.local].digest ^ self.events[cause.event].digest)
                .is_multiple_of(SAMPLE);
        let repeats = match (number as usize) < REPEAT_UP_TO {
            true => self.setup.repeats,
            false => usize::from(is_tested),
        };
        for tried in 0.. {
            cancellation_point();
            assert!(tried < MOST_OUTCOMES, "{} in over {tried} ways", self.reacts(cause));
            let Some((reaction, mut choices)) = self.run(cause, &script) else { break };
            let recurs = |_| self.run(cause, &script).is_some_and(|it| it.0.does_as(&reaction));
            if !(0..repeats).all(recurs) {
                panic!(
                    "{} differently each time. A handler may not read a clock, a global, a random \
                     number or the order of a hash map; use `Effects::choose`",
                    self.reacts(cause)
                );
            }
            if !all.iter().any(|it| it.does_as(&reaction)) {
                all.push(Reaction { number: (number, all.len() as u32), ..reaction });
            }
            while choices.pop_if(|(choice, options)| *choice + 1 == *options).is_some() {}
            let Some((last, _)) = choices.last_mut() else { break };
            *last += 1;
            script = choices.into_iter().map(|it| it.0).collect();
        }
        if let Handler::Deviant(_) = cause.handler {
            let correct = self.reactions_to(Cause { handler: Handler::Correct, ..cause });
            all.retain(|it| !correct.iter().any(|other| other.does_as(it)));
            all.iter_mut().zip(0..).for_each(|(it, place)| it.number.1 = place);
        }
        all.into()
    }

    /// The reaction whose first choices follow `script`, with all of its choices.
    fn run(&self, cause: Cause, script: &[usize]) -> Option<(Reaction<P>, Choices)> {
        let (before, event) = (&self.locals[cause.local].value, &self.events[cause.event].value.1);
        let (agent, mut script) = (before.agent, Vec::from(script).into_iter());
        let mut local = self.prepared(before, cause);
        let mut out =
            Effects::new(agent, self.actors()).choosing(move |_| script.next().unwrap_or(0));
        (out.findings, out.chosen) = (Some(self.findings.clone()), Some(Vec::new()));
        match cause.handler {
            Handler::Deviant(rule) => {
                let rule = lock(&self.rules)[rule as usize].clone();
                rule(&mut local.actor, event.clone(), &mut out).then_some(())?;
            }
            _ => local.actor.react(event.clone(), &mut out),
        }
        let (choices, chosen) = (out.choices().to_vec(), out.chosen.take().unwrap_or_default());
        let (mut sends, mut replies) = (SmallVec::new(), Vec::new());
        for effect in out.into_list() {
            match effect {
                Effect::Send(to, message) => {
                    sends.push((to as u32, self.event(to, Event::Message(agent, message))));
                }
                Effect::Reply(caller, reply) => replies.push((caller, reply)),
                own => self.apply(own, &mut local),
            }
        }
        local.timers.sort_unstable_by_key(|&it| self.events[it].digest);
        local.timers.dedup();
        let reaction = Reaction {
            cause,
            number: (0, 0),
            local: self.locals.change(cause.local, self.local(local)),
            sends,
            replies: replies.into(),
            chosen: chosen.into(),
        };
        Some((reaction, choices))
    }

    /// The local state that the handler is given.
    fn prepared(&self, before: &Local<P>, cause: Cause) -> Local<P> {
        let (agent, fresh) = (before.agent, &self.setup.actors[before.agent]);
        let (mut saved, mut timers) = (before.saved.clone(), Vec::new());
        let actor = match cause.handler {
            Handler::Restart => {
                let mut actor = fresh.clone();
                saved.values().for_each(|it| actor.restore(it.clone()));
                actor
            }
            Handler::Amnesia => {
                saved.clear();
                fresh.clone()
            }
            Handler::Correct | Handler::Deviant(_) => {
                timers.extend(before.timers.iter().filter(|it| **it != cause.event));
                before.actor.clone()
            }
        };
        Local { agent, actor, timers, saved }
    }

    fn apply(&self, effect: EffectOf<P>, local: &mut Local<P>) {
        let event = |timer| self.event(local.agent, Event::Timeout(timer));
        match effect {
            Effect::SetTimer(timer, _) => local.timers.push(event(timer)),
            Effect::CancelTimer(timer) => {
                let cancelled = event(timer);
                local.timers.retain(|it| *it != cancelled);
            }
            Effect::Save(slot, value) => drop(local.saved.insert(slot, value)),
            Effect::Erase(slot) => drop(local.saved.remove(&slot)),
            Effect::Send(..) | Effect::Reply(..) => {}
        }
    }

    /// The start of a sentence about `cause`.
    pub fn reacts(&self, cause: Cause) -> String {
        let Local { agent, actor, .. } = &self.locals[cause.local].value;
        format!("actor {agent}, as `{actor:?}`, reacts to `{:?}`", self.events[cause.event].value.1)
    }
}
