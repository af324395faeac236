//! One actor with its timers, links and clients. It does no I/O but the store's, so the real driver and
//! the simulation run the same code.

use std::{
    collections::{HashSet, VecDeque},
    time::Duration,
};

use bytes::Bytes;
use fastrand::Rng;
use mts_actor::{AnyActor, Caller, Event, Hostable};
use mts_core::Agent;
use mts_trace::actors::step::{self, Cause, Digest, Serial, Step, shown};

use super::{
    codec,
    ledger::Ledger,
    link::Link,
    react::guarded,
    timers::Timers,
    wire::{self, Kind},
};
use crate::{Dropped, Error, Roster, net::inbox::Heard};

/// The most timeouts, and the most messages to itself, between two commits.
const OWN_EVENTS: usize = 1024;
/// A batch ends once it has this much to save.
const FULL: usize = 4 << 20;

#[derive(Clone, Copy)]
pub(super) struct Now {
    /// For timers.
    pub(super) steady: Duration,
    /// For the trace: microseconds since 1970.
    pub(super) wall: u64,
}

/// What may leave, in this order. Only a commit gives one.
pub(super) struct Released<Y> {
    pub(super) steps: Vec<Step>,
    pub(super) frames: Vec<(Agent, Bytes)>,
    pub(super) answers: Vec<(Caller, Y)>,
}

pub(super) struct Core<P: Hostable> {
    pub(super) name: String,
    pub(super) roster: Roster,
    pub(super) actor: AnyActor<P>,
    pub(super) ledger: Ledger,
    pub(super) timers: Timers<P::Timer>,
    pub(super) links: Vec<Link>,
    /// Its messages to itself, with their numbers.
    pub(super) own: VecDeque<(u64, P::Message)>,
    pub(super) rng: Rng,
    pub(super) open: HashSet<Caller>,
    /// The next request of each client that is free to make one.
    idle: Vec<Caller>,
    answers: Vec<(Caller, P::Reply)>,
    pub(super) reactions: u64,
    pub(super) dropped: Dropped,
    pub(super) late: u64,
}

impl<P: Hostable> Core<P> {
    /// Restores `actor`, and has it react to its start.
    pub(super) fn start(
        name: &str,
        roster: Roster,
        mut actor: AnyActor<P>,
        ledger: Ledger,
        seed: u64,
        now: impl Fn() -> Now,
    ) -> Result<Self, Error> {
        let mut restored = Digest::default();
        ledger.each_saved::<P>(|slot, value| {
            if ledger.is_tracing() {
                restored.add(&(slot, &value));
            }
            let doing = || format!("actor {} panicked as it restored slot {slot}", roster.me());
            guarded(name, doing, || actor.restore(value))
        })?;
        let (own, open, idle, answers, reactions, dropped, late) = Default::default();
        let mut core = Core {
            name: name.to_owned(),
            links: (0..roster.agents()).map(|_| Link::default()).collect(),
            timers: Timers::new(),
            rng: Rng::with_seed(seed),
            roster,
            actor,
            ledger,
            own,
            open,
            idle,
            answers,
            reactions,
            dropped,
            late,
        };
        let cause = Cause::Start { version: step::VERSION, restored: restored.finish() };
        core.react(now(), Some(cause), Event::Start)?;
        Ok(core)
    }

    pub(super) fn hear(&mut self, now: Now, heard: Heard) -> Result<(), Error> {
        let (Heard::Connected(key, _) | Heard::Disconnected(key) | Heard::Message(key, _)) = &heard;
        let Some(from) = self.roster.agent(key).filter(|it| *it != self.roster.me()) else {
            self.dropped.stranger += 1;
            return Ok(());
        };
        let Heard::Message(_, frame) = heard else {
            self.links[from].is_connected = matches!(heard, Heard::Connected(..));
            return Ok(());
        };
        let Some((run, items)) = wire::read(&frame) else {
            self.malformed(from, "it is no frame of this version");
            return Ok(());
        };
        for item in items {
            let serial = Serial(run, item.number);
            if !self.links[from].admits(serial) {
                self.late += 1;
                continue;
            }
            match item.kind {
                Kind::Message => match codec::decode(item.body) {
                    Ok(message) => self.receive(now, from, serial, message)?,
                    Err(cause) => self.malformed(from, &cause),
                },
                Kind::Reply => match codec::decode(item.body) {
                    Ok((caller, reply)) if self.open.contains(&caller) => {
                        self.record(now, Some(Cause::Reply { from, serial }), &[], &[]);
                        self.answer(caller, reply);
                    }
                    Ok(_) => {}
                    Err(cause) => self.malformed(from, &cause),
                },
            }
        }
        Ok(())
    }

    fn malformed(&mut self, from: Agent, cause: &str) {
        self.dropped.malformed += 1;
        if self.dropped.malformed == 1 {
            let cause = mts_core::printable(cause);
            tracing::warn!(
                "a message from node {from} is dropped: {cause}. /status counts further ones"
            );
        }
    }

    fn receive(
        &mut self,
        now: Now,
        from: Agent,
        serial: Serial,
        message: P::Message,
    ) -> Result<(), Error> {
        let cause = self.ledger.is_tracing().then(|| Cause::Message {
            from,
            serial,
            text: shown(&message),
        });
        self.react(now, cause, Event::Message(from, message))
    }

    /// Why the node cannot take `request`, if it cannot.
    pub(super) fn objection(&self, request: &P::Request) -> Option<String> {
        self.ledger.is_tracing().then(|| step::recorded::<P>(request).err())?
    }

    /// Takes a request, and names it. As in a check, a client asks again only once it has its reply.
    pub(super) fn ask(&mut self, now: Now, request: P::Request) -> Result<Caller, Error> {
        let caller = self.idle.pop().unwrap_or_else(|| {
            Caller::new(
                self.ledger.new_client() as usize * self.roster.agents() + self.roster.me(),
                0,
            )
        });
        let json = self.ledger.is_tracing().then(|| serde_json::to_value(&request)).transpose();
        let json =
            json.map_err(|cause| self.broken(format!("a trace needs requests as JSON: {cause}")))?;
        self.open.insert(caller);
        let cause = json.map(|request| Cause::Request { caller, request });
        self.react(now, cause, Event::Request(caller, request))?;
        Ok(caller)
    }

    pub(super) fn answer(&mut self, caller: Caller, reply: P::Reply) {
        if self.open.remove(&caller) {
            self.idle.push(Caller::new(caller.client(), caller.serial() + 1));
            self.answers.push((caller, reply));
        }
    }

    /// Fires the timers that are due, and delivers the actor's messages to itself.
    pub(super) fn settle(&mut self, now: Now) -> Result<(), Error> {
        for _ in 0..self.timers.len().min(OWN_EVENTS) {
            let Some((number, timer)) = self.timers.fire(now.steady) else { break };
            let cause =
                self.ledger.is_tracing().then(|| Cause::Timeout { number, text: shown(&timer) });
            self.react(now, cause, Event::Timeout(timer))?;
        }
        for _ in 0..OWN_EVENTS {
            let Some((number, message)) = self.own.pop_front() else { break };
            self.receive(now, self.roster.me(), Serial(self.ledger.run(), number), message)?;
        }
        Ok(())
    }

    /// When it next has something to do of its own.
    pub(super) fn wake_at(&self) -> Duration {
        if self.own.is_empty() {
            self.timers.next().unwrap_or(Duration::MAX)
        } else {
            Duration::ZERO
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.ledger.staged_bytes() >= FULL
    }

    /// Saves what all reactions so far have asked for, and only then gives what they send.
    pub(super) fn commit(&mut self) -> Result<Released<P::Reply>, Error> {
        let (steps, mut frames) = (self.ledger.commit()?, Vec::new());
        for (to, link) in self.links.iter_mut().enumerate() {
            frames
                .extend(link.release(&mut self.dropped.over_quota).into_iter().map(|it| (to, it)));
        }
        Ok(Released { steps, frames, answers: std::mem::take(&mut self.answers) })
    }

    pub(super) fn broken(&self, cause: String) -> Error {
        Error::Protocol { protocol: self.name.clone(), cause }
    }
}
