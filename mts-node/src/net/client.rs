//! Using a running node from the same process.

use std::{
    any::{Any, type_name},
    fmt,
    path::Path,
    sync::Arc,
};

use bytes::Bytes;
use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::{
    inbox::Command,
    shared::{Ask, Height, Shared},
};
use crate::{
    Ack, Adapter, Backup, BlockId, Digest, Entry, Error, MAX_ENTRY, Rejection, StateMachine,
    Status, Step,
    backup::{Head, Output, Pieces},
    core::{Answer, Core, Request},
    log::{self, Spellings},
    store::{Record, Slot, Store},
};

/// What a request counts as in the queue, besides its bytes.
pub(super) const OVERHEAD: usize = 512;

/// A handle on a running [`Node`](crate::Node). It is cheap to clone, and its futures run on any
/// executor. They wait as long as the group does, so give them a timeout if that may be too long.
#[derive(Clone)]
pub struct Client(pub(super) Arc<Shared>);

impl Client {
    /// Appends an entry to the log. It answers once the entry is ordered, on this node's disk and
    /// on another's.
    pub async fn append(&self, data: impl Into<Bytes>) -> Result<Ack, Rejection> {
        let data = data.into();
        self.ack(data.len(), Request::Append(None, data)).await
    }

    /// Appends an entry unless one with this idempotency key is in the log, from any node. A retry
    /// gets the first one's answer.
    pub async fn append_once(&self, key: &[u8], data: impl Into<Bytes>) -> Result<Ack, Rejection> {
        let data = data.into();
        self.ack(data.len(), Request::Append(Some(Digest::of(key)), data)).await
    }

    /// The same, for the value of an `Idempotency-Key` header.
    pub(super) async fn append_spelt(&self, key: &[u8], data: Bytes) -> Result<Ack, Rejection> {
        self.ack(data.len(), Request::AppendSpelt(Spellings::of(key), data)).await
    }

    /// Waits until this node's log has every entry that any node acknowledged before the call, and
    /// gives a length that covers them. A later [`entries`](Client::entries) or
    /// [`read`](Client::read) is then linearizable.
    ///
    /// It takes as long as an append, and adds no entry. While the node is cut off, it waits.
    #[doc(alias = "consistent", alias = "linearizable", alias = "read_index")]
    pub async fn barrier(&self) -> Result<u64, Rejection> {
        Ok(self.ack(0, Request::Barrier).await?.position)
    }

    async fn ack(&self, size: usize, request: Request) -> Result<Ack, Rejection> {
        match self.request(size, request).await? {
            Answer::Appended(ack) => Ok(ack),
            other => unreachable!("an entry was answered with {other:?}"),
        }
    }

    /// Makes `payload` this node's next block, under a protocol that keeps no log. It answers once
    /// the block is on disk.
    pub async fn publish(&self, payload: impl Into<Bytes>) -> Result<BlockId, Rejection> {
        let payload = payload.into();
        match self.request(payload.len(), Request::Publish(payload)).await? {
            Answer::Published(id) => Ok(id),
            other => unreachable!("a payload was answered with {other:?}"),
        }
    }

    /// Gives the adapter a [`Step::Noted`], which is stored and sent to nobody.
    pub async fn note(&self, note: impl Into<Bytes>) -> Result<(), Rejection> {
        let note = note.into();
        self.request(note.len(), Request::Note(note)).await.map(drop)
    }

    /// The length of the log.
    pub fn entry_count(&self) -> u64 {
        self.0.height.borrow().entries
    }

    /// The number of steps on disk.
    pub fn step_count(&self) -> u64 {
        self.0.height.borrow().steps
    }

    /// Waits until the log has `count` entries.
    pub async fn wait_for_entries(&self, count: u64) -> Result<(), Rejection> {
        self.wait_for(|height| height.entries >= count).await
    }

    /// Waits until `count` steps are on disk.
    pub async fn wait_for_steps(&self, count: u64) -> Result<(), Rejection> {
        self.wait_for(|height| height.steps >= count).await
    }

    /// A page of the log from position `from`: at most `limit` entries, and about 1 MiB. It is
    /// empty only past the end. This call reads the disk.
    pub fn entries(&self, from: u64, limit: usize) -> Result<Vec<Entry>, Error> {
        let there = self.entry_count().saturating_sub(from);
        log::read(&*self.store()?, from, there.min(limit as u64) as usize)
    }

    /// Writes the log as it is now, with its idempotency keys, to a file for
    /// [`Init::from_backups`](crate::Init::from_backups). This call blocks on the disk.
    pub fn backup(&self, file: impl AsRef<Path>) -> Result<Backup, Error> {
        Output::create(file.as_ref())?.copy(self.pieces(), &*self.store()?)
    }

    pub(super) fn pieces(&self) -> Pieces {
        Pieces::new(Head { node: self.0.key, entries: self.entry_count() })
    }

    /// At most `limit` of the node's steps, from number `from`. This call reads the disk.
    pub fn steps(&self, from: u64, limit: usize) -> Result<Vec<Step>, Error> {
        let (store, slots) = (self.store()?, (from..self.step_count()).take(limit).map(Slot::Step));
        slots.map(|slot| store.expect(slot).map(|record: Record| record.step)).collect()
    }

    /// The node's status.
    pub async fn status(&self) -> Result<Status, Rejection> {
        let mut status = self.look(Core::status).await?;
        self.0.inbox.vitals.count(&mut status.dropped);
        Ok(status)
    }

    /// Reads the state machine as of this node's log, which may lag another's. The node waits
    /// meanwhile. For a read that sees every acknowledged write, first call
    /// [`barrier`](Client::barrier).
    pub async fn read<M: StateMachine, T: Send + 'static>(
        &self,
        read: impl FnOnce(&M) -> T + Send + 'static,
    ) -> Result<T, Rejection> {
        let found = self.look(|core| (core.machine()? as &dyn Any).downcast_ref().map(read));
        found.await?.ok_or_else(lacks::<M>)
    }

    /// Reads the adapter, at a moment when all of its steps are on disk.
    pub async fn inspect<A: Adapter, T: Send + 'static>(
        &self,
        inspect: impl FnOnce(&A) -> T + Send + 'static,
    ) -> Result<T, Rejection> {
        let found = self.look(|core| (core.adapter() as &dyn Any).downcast_ref().map(inspect));
        found.await?.ok_or_else(lacks::<A>)
    }

    async fn request(&self, size: usize, request: Request) -> Result<Answer, Rejection> {
        let (permit, (reply, answer)) = (self.reserve(size)?, oneshot::channel());
        self.0.inbox.send(Command::Client(Ask::Request(request, reply, permit)));
        self.unless_stopped(answer.await.ok()).await?
    }

    fn reserve(&self, size: usize) -> Result<OwnedSemaphorePermit, Rejection> {
        if size > MAX_ENTRY {
            return Err(Rejection::TooLarge);
        }
        self.0.inbox.vitals.reserve(size + OVERHEAD).ok_or(Rejection::Overloaded)
    }

    async fn look<T: Send + 'static>(
        &self,
        look: impl FnOnce(&Core) -> T + Send + 'static,
    ) -> Result<T, Rejection> {
        let (reply, answer) = oneshot::channel();
        let ask = Ask::Inspect(Box::new(|core| drop(reply.send(look(core)))));
        self.0.inbox.send(Command::Client(ask));
        self.unless_stopped(answer.await.ok()).await
    }

    async fn wait_for(&self, reached: impl FnMut(&Height) -> bool) -> Result<(), Rejection> {
        let reached = self.0.height.clone().wait_for(reached).await.ok().map(drop);
        self.unless_stopped(reached).await
    }

    /// The reply channel closes without an answer only if the engine has ended.
    async fn unless_stopped<T>(&self, answer: Option<T>) -> Result<T, Rejection> {
        match answer {
            Some(answer) => Ok(answer),
            None => Err(Rejection::Stopped(self.0.inbox.vitals.last_words().await)),
        }
    }

    pub(super) fn store(&self) -> Result<Arc<Store>, Error> {
        self.0.store.upgrade().ok_or_else(|| Error::Setup("the node has stopped".to_owned()))
    }
}

fn lacks<T>() -> Rejection {
    Rejection::Invalid(format!("this node runs no {}", type_name::<T>()))
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Client").field(&*self.0.height.borrow()).finish()
    }
}
