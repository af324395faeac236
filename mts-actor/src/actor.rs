//! Actors, and the events that they react to.

use std::{
    any::Any,
    fmt::{self, Debug},
    hash::{Hash, Hasher},
};

use mts_core::{Agent, State, fingerprint};
use serde::{Deserialize, Serialize};

use crate::{Caller, Effects};

/// The types that all actors of a group share. Use `()` for those that it has no need of.
pub trait Protocol: Sized + 'static {
    /// What actors send to each other.
    type Message: State;
    /// What tells an actor's timers apart.
    type Timer: State;
    /// What a client asks.
    type Request: State;
    /// What it gets back.
    type Reply: State;
    /// What an actor [saves](Effects::save), to have it after a restart.
    type Durable: State;
}

/// One role in the protocol `P`: plain data, and a handler for each kind of event.
///
/// A handler may read only its actor and its arguments: no clock, no global, and no randomness but
/// [`Effects::choose`]. The checker remembers each reaction, so `Eq` must compare all that a handler
/// reads.
pub trait Actor<P: Protocol>: State {
    /// Reacts to its start, and to each restart once all that it saved is
    /// [restored](Actor::restore).
    fn on_start(&mut self, _out: &mut Effects<P>) {}

    /// Reacts to a message.
    fn on_message(&mut self, from: Agent, message: P::Message, out: &mut Effects<P>);

    /// Reacts to a timer, which is then no longer set.
    fn on_timeout(&mut self, _timer: P::Timer, _out: &mut Effects<P>) {}

    /// Reacts to a client's request. To answer in a later reaction, keep `caller`.
    fn on_request(&mut self, _caller: Caller, _request: P::Request, _out: &mut Effects<P>) {}

    /// Takes back one value that it saved. A restart begins with the actor as it was put in its
    /// group, and calls this for each slot in ascending order.
    fn restore(&mut self, _saved: P::Durable) {}
}

/// What an actor reacts to.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Event<M, T, R> {
    /// Its start, or a restart.
    Start,
    /// A message, with its sender.
    Message(Agent, M),
    /// A timer that fires.
    Timeout(T),
    /// A client's request.
    Request(Caller, R),
}

/// An [`Event`] of the protocol `P`.
pub type EventOf<P> =
    Event<<P as Protocol>::Message, <P as Protocol>::Timer, <P as Protocol>::Request>;

impl<M, T, R> Event<M, T, R> {
    /// Calls the handler of `actor` for this event.
    pub fn deliver<P>(self, actor: &mut impl Actor<P>, out: &mut Effects<P>)
    where
        P: Protocol<Message = M, Timer = T, Request = R>,
    {
        match self {
            Event::Start => actor.on_start(out),
            Event::Message(from, message) => actor.on_message(from, message, out),
            Event::Timeout(timer) => actor.on_timeout(timer, out),
            Event::Request(caller, request) => actor.on_request(caller, request, out),
        }
    }
}

trait Role<P: Protocol>: Any + Debug + Send + Sync {
    fn react(&mut self, event: EventOf<P>, out: &mut Effects<P>);
    fn take_back(&mut self, saved: P::Durable);
    fn copy(&self) -> AnyActor<P>;
    fn equals(&self, other: &dyn Any) -> bool;
    fn digest(&self) -> u64;
}

impl<P: Protocol, A: Actor<P>> Role<P> for A {
    fn react(&mut self, event: EventOf<P>, out: &mut Effects<P>) {
        event.deliver(self, out);
    }
    fn take_back(&mut self, saved: P::Durable) {
        self.restore(saved);
    }
    fn copy(&self) -> AnyActor<P> {
        AnyActor::new(self.clone())
    }
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
    fn digest(&self) -> u64 {
        fingerprint(self)
    }
}

/// An actor of any role, for whoever drives one.
pub struct AnyActor<P>(Box<dyn Role<P>>);

impl<P: Protocol> AnyActor<P> {
    /// Hides the role of `actor`.
    pub fn new(actor: impl Actor<P>) -> Self {
        AnyActor(Box::new(actor))
    }

    /// Calls the handler for `event`.
    pub fn react(&mut self, event: EventOf<P>, out: &mut Effects<P>) {
        self.0.react(event, out);
    }

    /// Calls [`Actor::restore`].
    pub fn restore(&mut self, saved: P::Durable) {
        self.0.take_back(saved);
    }

    /// The actor, if its role is `A`.
    pub fn downcast<A: 'static>(&self) -> Option<&A> {
        self.as_any().downcast_ref()
    }

    pub(crate) fn downcast_mut<A: 'static>(&mut self) -> Option<&mut A> {
        (&mut *self.0 as &mut dyn Any).downcast_mut()
    }

    pub(crate) fn as_any(&self) -> &dyn Any {
        &*self.0
    }
}

impl<P: Protocol> Clone for AnyActor<P> {
    fn clone(&self) -> Self {
        self.0.copy()
    }
}

impl<P: Protocol> PartialEq for AnyActor<P> {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(other.as_any())
    }
}

impl<P: Protocol> Eq for AnyActor<P> {}

impl<P: Protocol> Hash for AnyActor<P> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.digest());
    }
}

impl<P> Debug for AnyActor<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
