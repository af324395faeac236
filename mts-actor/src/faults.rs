//! Crashes, and faulty handlers.

use std::sync::Arc;

use mts_core::{Agent, Fault};

use crate::{
    Actor, Actors, Configuration, Effects, EventOf, Protocol,
    moves::Source,
    tables::{Handler, lock},
    world::World,
};

/// The tag by which partial-order reduction knows a fault's steps.
pub(crate) struct Known<P: Protocol> {
    pub world: Arc<World<P>>,
    pub source: Source,
}

/// A fault is for this group and its clones, so make it once the group is complete.
impl<P: Protocol> Actors<P> {
    /// The fault `restart:N`. At any time and any number of times, `agent` loses its timers and all that
    /// it has not [saved](Effects::save), and starts again. Messages to it stay in flight.
    ///
    /// # Panics
    /// If there is no such actor.
    #[track_caller]
    pub fn restart(&self, agent: Agent) -> Fault<Configuration<P>> {
        self.crash("restart", agent, Handler::Restart)
    }

    /// The fault `amnesia:N`: as [`restart`](Self::restart), and what it saved is lost too.
    #[track_caller]
    pub fn amnesia(&self, agent: Agent) -> Fault<Configuration<P>> {
        self.crash("amnesia", agent, Handler::Amnesia)
    }

    /// A fault under which each actor of the role `A` may also react to an event as `react` does.
    /// For the events that it is not about, call [`Event::deliver`](crate::Event::deliver).
    #[doc(alias("byzantine", "mutant"))]
    pub fn misbehaving<A: Actor<P>>(
        &self,
        name: impl Into<String>,
        react: impl Fn(&mut A, EventOf<P>, &mut Effects<P>) + Send + Sync + 'static,
    ) -> Fault<Configuration<P>> {
        let mut rules = lock(&self.built().world.tables.rules);
        rules.push(Arc::new(move |actor, event, out| {
            actor.downcast_mut().map(|actor| react(actor, event, out)).is_some()
        }));
        self.fault(name.into(), Source::Events(Handler::Deviant(rules.len() as u32 - 1)))
    }

    #[track_caller]
    fn crash(&self, kind: &str, agent: Agent, handler: Handler) -> Fault<Configuration<P>> {
        assert!(self.member(agent).is_some(), "{} has no actor {agent}", self.setup.name);
        self.fault(format!("{kind}:{agent}"), Source::Crash(agent, handler))
    }

    fn fault(&self, name: String, source: Source) -> Fault<Configuration<P>> {
        let world = self.built().world.clone();
        let known = Known { world: world.clone(), source };
        Fault::new(name, move |from, out| world.steps(from, source, out)).tagged(known)
    }
}
