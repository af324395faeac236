//! The way to a node's engine from its network's thread and its clients, whatever the engine runs.

use std::{
    sync::{
        Arc, OnceLock,
        atomic::{AtomicU64, Ordering::Relaxed},
        mpsc::{self, Receiver, Sender},
    },
    thread::{self, Thread},
    time::Duration,
};

use bytes::Bytes;
use tokio::{
    sync::{Notify, OwnedSemaphorePermit, Semaphore, watch},
    task,
};

use crate::{Dropped, Error, PublicKey, message::Revision};

/// The most commands in one batch, so that a flood cannot put off a commit.
const BATCH: usize = 4096;

/// What the links tell an engine.
pub(crate) enum Heard {
    /// A new connection is up, so messages to and from this peer may have been lost.
    Connected(PublicKey, Revision),
    Disconnected(PublicKey),
    /// Bytes from a node that has proved to hold this key.
    Message(PublicKey, Bytes),
}

/// The channel is unbounded: the semaphore permits that commands hold give the backpressure.
pub(crate) enum Command<A> {
    Link(Heard, Option<OwnedSemaphorePermit>),
    Client(A),
    Stop,
}

/// An engine's end of its inbox. Clients ask it for `A`s.
pub(crate) struct Commands<A>(Receiver<Command<A>>);

impl<A> Commands<A> {
    /// The commands that wait. If there is none, it first sleeps until one comes, at most so long.
    pub(crate) fn batch(&self, patience: Duration) -> impl Iterator<Item = Command<A>> {
        let first = self.0.try_recv().ok();
        if first.is_none() {
            thread::park_timeout(patience);
        }
        first.into_iter().chain(self.0.try_iter()).take(BATCH)
    }
}

pub(crate) struct Inbox<A> {
    commands: Sender<Command<A>>,
    pub(crate) vitals: Vitals,
}

/// What all threads know of an engine.
pub(crate) struct Vitals {
    wakeup: Notify,
    /// The bytes that clients may still have waiting.
    queue_quota: Arc<Semaphore>,
    /// Set once the engine has ended and has let go of its store.
    outcome: OnceLock<Result<(), Error>>,
    ended: watch::Sender<bool>,
    pub(super) strangers: AtomicU64,
    pub(super) malformed: AtomicU64,
    pub(super) over_quota: AtomicU64,
}

impl<A> Inbox<A> {
    /// An inbox in which clients may have `queue` bytes waiting.
    pub(crate) fn new(queue: usize) -> (Arc<Self>, Commands<A>) {
        let (commands, receiver) = mpsc::channel();
        let (wakeup, outcome, ended, strangers, malformed, over_quota) = Default::default();
        let queue_quota = Arc::new(Semaphore::new(queue));
        let vitals =
            Vitals { wakeup, queue_quota, outcome, ended, strangers, malformed, over_quota };
        (Arc::new(Inbox { commands, vitals }), Commands(receiver))
    }

    /// Once the engine has ended, the command is dropped, and whoever waits on it hears so.
    pub(crate) fn send(&self, command: Command<A>) {
        let _ = self.commands.send(command);
        self.vitals.wakeup.notify_one();
    }
}

/// An [`Inbox`], to those who are not its clients.
pub(crate) trait AnyInbox: Send + Sync {
    fn hear(&self, heard: Heard, permit: Option<OwnedSemaphorePermit>);
    fn stop(&self);
    fn vitals(&self) -> &Vitals;
}

impl<A: Send> AnyInbox for Inbox<A> {
    fn hear(&self, heard: Heard, permit: Option<OwnedSemaphorePermit>) {
        self.send(Command::Link(heard, permit));
    }
    fn stop(&self) {
        self.send(Command::Stop);
    }
    fn vitals(&self) -> &Vitals {
        &self.vitals
    }
}

impl Vitals {
    /// Room in the clients' queue, unless the node is overloaded.
    pub(crate) fn reserve(&self, bytes: usize) -> Option<OwnedSemaphorePermit> {
        self.queue_quota.clone().try_acquire_many_owned(bytes.try_into().ok()?).ok()
    }

    /// Adds what the links have dropped.
    pub(crate) fn count(&self, dropped: &mut Dropped) {
        dropped.stranger += self.strangers.load(Relaxed);
        dropped.malformed += self.malformed.load(Relaxed);
        dropped.over_quota += self.over_quota.load(Relaxed);
    }

    /// Unparks the engine when there are commands. It yields first, so that the network's thread
    /// drains its sockets and the engine gets one batch.
    pub(super) async fn wake_engine(&self, engine: Thread) {
        loop {
            self.wakeup.notified().await;
            task::yield_now().await;
            engine.unpark();
        }
    }

    pub(super) fn finish(&self, outcome: Result<(), Error>) {
        let _ = self.outcome.set(outcome);
        self.ended.send_replace(true);
    }

    /// Waits until the engine has ended, and says why.
    pub(crate) async fn end(&self) -> Result<(), Error> {
        let _ = self.ended.subscribe().wait_for(|ended| *ended).await;
        self.outcome()
    }

    /// The same in words, for a client.
    pub(crate) async fn last_words(&self) -> String {
        self.end().await.map_or_else(|error| error.to_string(), |()| "it was told to".to_owned())
    }

    /// Why the engine, which has ended, did so.
    pub(super) fn outcome(&self) -> Result<(), Error> {
        self.outcome.get().cloned().unwrap_or(Ok(()))
    }
}
