//! Each different local state, event, inbox and state of the clients, kept once and known by number.
//!
//! Few of each occur, however many configurations they make up. So a configuration is a few numbers,
//! and a step is a few lookups. LTSmin does the same (Blom, van de Pol and Weber, 2010).

mod desk;
mod inbox;
mod intern;
mod reaction;

use std::sync::{Arc, Mutex, OnceLock};

use mts_core::{Agent, fingerprint};

pub(crate) use self::{
    desk::{CallOf, Desk, Turn},
    inbox::{Inbox, Take, inbox_id, is_overfull},
    intern::{Change, ID_BITS, Id, Interner, lock},
    reaction::{Cause, Handler, Local, Reaction, Reactions, Rule},
};
use crate::{Event, EventOf, Protocol, group::Setup, replay::Findings};

pub(crate) struct Tables<P: Protocol> {
    pub setup: Setup<P>,
    pub locals: Interner<Local<P>>,
    /// Each with the actor that it is for.
    pub events: Interner<(Agent, EventOf<P>)>,
    pub inboxes: Interner<Inbox, Box<[Take]>>,
    pub desks: Interner<Desk<P>, Box<[Turn]>>,
    pub reactions: Reactions<P>,
    /// The handlers of [`Handler::Deviant`].
    pub rules: Mutex<Vec<Rule<P>>>,
    pub findings: Arc<Findings>,
    starts: OnceLock<Vec<Id>>,
}

impl<P: Protocol> Tables<P> {
    pub fn new(setup: Setup<P>) -> Self {
        let (locals, events, inboxes, desks, reactions, rules, findings, starts) =
            Default::default();
        Tables { setup, locals, events, inboxes, desks, reactions, rules, findings, starts }
    }

    #[inline]
    pub fn actors(&self) -> usize {
        self.setup.actors.len()
    }

    pub fn event(&self, agent: Agent, event: EventOf<P>) -> Id {
        let digest = fingerprint(&(agent, &event));
        self.events.intern((agent, event), digest)
    }

    /// The event that starts `agent`.
    pub fn start(&self, agent: Agent) -> Id {
        let all = || (0..self.actors()).map(|it| self.event(it, Event::Start)).collect();
        self.starts.get_or_init(all)[agent]
    }

    /// The sender, the receiver and the message of an event that is one.
    pub fn letter(&self, event: Id) -> (Agent, Agent, &P::Message) {
        match &self.events[event].value {
            (to, Event::Message(from, message)) => (*from, *to, message),
            _ => unreachable!("only messages are sent"),
        }
    }

    /// What stands for these events in a hash, whatever numbers they got.
    fn digests(&self, events: &[Id]) -> Vec<u64> {
        events.iter().map(|&it| self.events[it].digest).collect()
    }
}
