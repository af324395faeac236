//! One agent of a distributed layer.

use std::fmt;

use mts_core::{Agent, Distributed};

/// One agent of a [`Distributed`] layer with its local state, which only the layer's own
/// [`apply`](Distributed::apply) can advance. Every [`Adapter`](crate::Adapter) holds one.
pub struct Actor<D: Distributed> {
    protocol: D,
    me: Agent,
    local: D::Local,
}

impl<D: Distributed> Actor<D> {
    /// Agent `me` in its initial state.
    pub fn new(protocol: D, me: Agent) -> Self {
        Actor { local: protocol.initial(me), protocol, me }
    }

    /// The layer.
    pub fn protocol(&self) -> &D {
        &self.protocol
    }

    /// The agent's number.
    pub fn me(&self) -> Agent {
        self.me
    }

    /// Its state.
    pub fn local(&self) -> &D::Local {
        &self.local
    }

    /// Takes the step that `event` calls for, if the layer's rules allow it.
    #[must_use]
    pub fn apply(&mut self, event: &D::Event) -> bool {
        self.protocol.apply(self.me, &mut self.local, event)
    }

    /// Lets the layer drop history that no later step depends on. This is not a step.
    pub fn forget(&mut self, forget: impl FnOnce(&D, &mut D::Local)) {
        forget(&self.protocol, &mut self.local);
    }

    /// Goes back to a state that this agent reached before a restart.
    pub fn restore(&mut self, local: D::Local) {
        self.local = local;
    }
}

impl<D: Distributed> fmt::Debug for Actor<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "agent {} of {}: {:?}", self.me, self.protocol.name(), self.local)
    }
}
