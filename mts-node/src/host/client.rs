//! Using a running node of actors from the same process.

use std::{any::type_name, fmt, sync::Arc};

use mts_actor::{Actor, Hostable};
use tokio::sync::oneshot;

use super::{Status, core::Core, engine::Ask};
use crate::net::inbox::{Command, Inbox};

/// What a request counts as in the queue, besides its JSON.
const OVERHEAD: usize = 4 << 10;

/// Why a client gets no reply.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoReply {
    /// Too many requests wait already. The actor was not given this one.
    #[error("too many requests wait for their replies; try again later")]
    Overloaded,
    /// The actor was given the request, and has not replied in time.
    #[error("there is no reply yet, and the request may still take effect")]
    TimedOut,
    /// The node has stopped. A request that it took before may still take effect.
    #[error("the node has stopped: {0}")]
    Stopped(String),
    /// The node records a trace, which cannot hold the request. The actor was not given it.
    #[error("this node's trace cannot hold the request: {0}")]
    Untraceable(String),
    /// The node's actor has another role than the one that was to be [read](Client::read).
    #[error("this node's actor is no {0}")]
    OtherRole(&'static str),
}

/// A handle on a running [`Node`](super::Node). It is cheap to clone, and its futures run on any
/// executor.
pub struct Client<P: Hostable>(pub(super) Arc<Inbox<Ask<P>>>);

impl<P: Hostable> Client<P> {
    /// Gives the actor a request, and waits for the reply, which leaves once all that was saved
    /// before it is on disk.
    pub async fn request(&self, request: P::Request) -> Result<P::Reply, NoReply> {
        self.request_of(0, request).await
    }

    pub(super) async fn request_of(
        &self,
        bytes: usize,
        request: P::Request,
    ) -> Result<P::Reply, NoReply> {
        // The smallest queue still takes the largest request.
        let room = self.0.vitals.reserve((bytes + OVERHEAD).min(crate::MAX_ENTRY));
        let (reply, answer) = oneshot::channel();
        self.ask(Ask::Request(request, reply, room.ok_or(NoReply::Overloaded)?), answer).await?
    }

    /// Reads the actor, whose role is `A`, at a moment when all that it has saved is on disk. The node
    /// waits meanwhile.
    pub async fn read<A: Actor<P>, T: Send + 'static>(
        &self,
        read: impl FnOnce(&A) -> T + Send + 'static,
    ) -> Result<T, NoReply> {
        let found = self.look(|core| core.actor.downcast().map(read)).await?;
        found.ok_or(NoReply::OtherRole(type_name::<A>()))
    }

    /// The node's status.
    pub async fn status(&self) -> Result<Status, NoReply> {
        let mut status = self.look(Status::of).await?;
        self.0.vitals.count(&mut status.dropped);
        Ok(status)
    }

    async fn look<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Core<P>) -> T + Send + 'static,
    ) -> Result<T, NoReply> {
        let (reply, answer) = oneshot::channel();
        self.ask(Ask::Inspect(Box::new(|core| drop(reply.send(look(core))))), answer).await
    }

    /// The channel closes without an answer only if the engine has ended.
    async fn ask<T>(&self, ask: Ask<P>, answer: oneshot::Receiver<T>) -> Result<T, NoReply> {
        self.0.send(Command::Client(ask));
        match answer.await {
            Ok(answer) => Ok(answer),
            Err(_) => Err(NoReply::Stopped(self.0.vitals.last_words().await)),
        }
    }
}

impl<P: Hostable> Clone for Client<P> {
    fn clone(&self) -> Self {
        Client(self.0.clone())
    }
}

impl<P: Hostable> fmt::Debug for Client<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Client<{}>", type_name::<P>())
    }
}
