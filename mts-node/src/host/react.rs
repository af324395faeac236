//! One reaction, and its effects.

use std::panic::{AssertUnwindSafe, catch_unwind};

use mts_actor::{Effect, EffectOf, Effects, Event, EventOf, Hostable};
use mts_core::{Agent, printable};
use mts_trace::actors::step::{Cause, Step, home, shown};

use super::{
    codec::{self, Format},
    core::{Core, Now},
    link::MAX_BODY,
    wire::Kind,
};
use crate::Error;

/// The most messages to itself that may wait.
const OWN_MESSAGES: usize = 1 << 16;

/// Runs the protocol's code, and words a panic.
pub(super) fn guarded(
    name: &str,
    doing: impl FnOnce() -> String,
    work: impl FnOnce(),
) -> Result<(), Error> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = printable(text.or(panic.downcast_ref().copied()).unwrap_or("no message"));
        let cause = format!("{}: {text}. All that it had acknowledged is on disk", doing());
        Error::Protocol { protocol: name.to_owned(), cause }
    })
}

impl<P: Hostable> Core<P> {
    /// `cause` is the event for the trace. After an error, nothing may be committed.
    pub(super) fn react(
        &mut self,
        now: Now,
        cause: Option<Cause>,
        event: EventOf<P>,
    ) -> Result<(), Error> {
        let (me, mut rng) = (self.roster.me(), self.rng.fork());
        let out = Effects::new(me, self.roster.agents()).hosted();
        let mut out = out.choosing(move |options| rng.usize(..options));
        let (handler, sender) = match event {
            Event::Start => ("on_start", None),
            Event::Message(from, _) => ("on_message", Some(from)),
            Event::Timeout(_) => ("on_timeout", None),
            Event::Request(..) => ("on_request", None),
        };
        let doing = || {
            let sender = sender.map(|from| format!(", on a message from {from}"));
            format!("actor {me} panicked in `{handler}`{}", sender.unwrap_or_default())
        };
        guarded(&self.name, doing, || self.actor.react(event, &mut out))?;
        self.reactions += 1;
        let (choices, effects) = (out.choices().to_vec(), out.into_list());
        self.record(now, cause, &choices, &effects);
        // A broadcast is encoded once.
        let mut last = None;
        effects.into_iter().try_for_each(|effect| self.apply(now, effect, &mut last))
    }

    pub(super) fn record(
        &mut self,
        now: Now,
        cause: Option<Cause>,
        choices: &[(usize, usize)],
        effects: &[EffectOf<P>],
    ) {
        let Some(cause) = cause.filter(|_| self.ledger.is_tracing()) else { return };
        let step =
            Step::new::<P>(now.wall, cause, choices.iter().map(|it| it.0).collect(), effects);
        self.ledger.record(step);
    }

    fn apply(
        &mut self,
        now: Now,
        effect: EffectOf<P>,
        last: &mut Option<(P::Message, Vec<u8>)>,
    ) -> Result<(), Error> {
        let me = self.roster.me();
        match effect {
            Effect::Send(to, message) if to == me => {
                let number = self.links[me].number();
                match self.own.len() < OWN_MESSAGES {
                    true => self.own.push_back((number, message)),
                    false => self.dropped.over_quota += 1,
                }
            }
            Effect::Send(to, message) => {
                let body = match last.take() {
                    Some((sent, body)) if sent == message => body,
                    _ => codec::encode(&message, Format::Compact)
                        .map_err(|cause| self.unencodable("send", &message, cause))?,
                };
                self.push(to, Kind::Message, &body);
                *last = Some((message, body));
            }
            Effect::Reply(caller, reply) => match home(caller, self.roster.agents()) {
                home if home == me => self.answer(caller, reply),
                home => {
                    let reply = (caller, reply);
                    let body = codec::encode(&reply, Format::Compact);
                    let body = body.map_err(|cause| self.unencodable("reply", &reply.1, cause))?;
                    self.push(home, Kind::Reply, &body);
                }
            },
            Effect::SetTimer(timer, after) => {
                self.timers.set(timer, now.steady.saturating_add(after))
            }
            Effect::CancelTimer(timer) => self.timers.cancel(&timer),
            Effect::Save(slot, value) => {
                let saved = self.ledger.save::<P>(slot, Some(&value));
                saved.map_err(|cause| self.unencodable("save", &value, cause))?;
            }
            Effect::Erase(slot) => {
                self.ledger.save::<P>(slot, None).map_err(|it| self.broken(it))?
            }
            other => return Err(self.broken(format!("this host cannot do {}", shown(&other)))),
        }
        Ok(())
    }

    fn push(&mut self, to: Agent, kind: Kind, body: &[u8]) {
        if !self.links[to].push(self.ledger.run(), kind, body) {
            self.dropped.invalid += 1;
            if self.dropped.invalid.is_power_of_two() {
                let length = body.len();
                tracing::warn!(
                    "a message to node {to} is dropped: it has {length} bytes, and the most is {MAX_BODY}"
                );
            }
        }
    }

    fn unencodable(&self, verb: &str, value: &dyn std::fmt::Debug, cause: String) -> Error {
        self.broken(format!("actor {} cannot {verb} {}: {cause}", self.roster.me(), shown(value)))
    }
}
