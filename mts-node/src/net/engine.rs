//! The thread that drives the core and waits for the disk.

use std::{
    collections::HashMap,
    sync::{
        Arc, OnceLock,
        atomic::AtomicU64,
        mpsc::{Receiver, Sender},
    },
    thread::{self, Thread},
    time::Instant,
};

use tokio::{
    runtime,
    sync::{Notify, OwnedSemaphorePermit, Semaphore, oneshot, watch},
    task,
};

use super::links::Links;
use crate::{
    Error, Rejection,
    core::{Answer, Core, Effect, Input, Request, Ticket},
    store::Store,
    trace::Trace,
};

type Reply = oneshot::Sender<Result<Answer, Rejection>>;
type Waiter = (Reply, OwnedSemaphorePermit);
type Inspection = Box<dyn FnOnce(&Core) + Send>;

/// The channel of these is bounded by the permits that they carry, which free as they are dropped.
pub(super) enum Command {
    Input(Input, Option<OwnedSemaphorePermit>),
    Request(Request, Reply, OwnedSemaphorePermit),
    /// Looks at the core when all of it is on disk.
    Inspect(Inspection),
    Stop,
}

/// How far the node has committed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Height {
    pub(super) steps: u64,
    pub(super) entries: u64,
}

impl Height {
    pub(super) fn of(core: &Core) -> Height {
        Height { steps: core.steps(), entries: core.entries() }
    }
}

/// What the engine, the network and the clients share.
pub(super) struct Shared {
    pub(super) commands: Sender<Command>,
    pub(super) bell: Notify,
    /// The bytes that clients may still have waiting.
    pub(super) room: Arc<Semaphore>,
    /// Closes when the engine ends, which it does only after setting `ended`.
    pub(super) height: watch::Receiver<Height>,
    pub(super) ended: OnceLock<Result<(), Error>>,
    /// Gone with the engine, so that a client which lingers does not keep the store locked.
    pub(super) store: std::sync::Weak<Store>,
    pub(super) strangers: AtomicU64,
    pub(super) malformed: AtomicU64,
    pub(super) over_quota: AtomicU64,
}

impl Shared {
    /// Once the engine has ended, the command is dropped, and whoever waits on it hears so.
    pub(super) fn tell(&self, command: Command) {
        let _ = self.commands.send(command);
        self.bell.notify_one();
    }

    /// Wakes the engine for its commands, once the network's thread has read all that is there.
    pub(super) async fn ring(&self, engine: Thread) {
        loop {
            self.bell.notified().await;
            task::yield_now().await;
            engine.unpark();
        }
    }

    /// Waits until the engine has ended, and says why.
    pub(super) async fn end(&self) -> Result<(), Error> {
        let mut height = self.height.clone();
        while height.changed().await.is_ok() {}
        self.outcome()
    }

    /// Why the engine, which has ended, did so.
    pub(super) fn outcome(&self) -> Result<(), Error> {
        self.ended
            .get()
            .cloned()
            .unwrap_or_else(|| Err(Error::Setup("the node panicked".to_owned())))
    }
}

pub(super) struct Engine {
    pub(super) core: Core,
    pub(super) commands: Receiver<Command>,
    pub(super) trace: Option<Trace>,
    pub(super) links: Arc<Links>,
    pub(super) network: runtime::Handle,
    pub(super) _reader: Arc<Store>,
    pub(super) height: watch::Sender<Height>,
}

impl Engine {
    /// The most commands in one batch, so that a flood cannot put off a commit.
    const BATCH: usize = 4096;

    /// Runs on a thread that [`Shared::ring`] wakes.
    pub(super) fn run(&mut self) -> Result<(), Error> {
        let (clock, mut waiting) = (Instant::now(), HashMap::new());
        let (mut ticket, mut inspections, mut stop): (Ticket, _, _) = (0, Vec::new(), false);
        while !stop {
            let first = self.commands.try_recv().ok();
            if first.is_none() {
                thread::park_timeout(self.core.wake_at().saturating_sub(clock.elapsed()));
            }
            let now = clock.elapsed();
            for command in first.into_iter().chain(self.commands.try_iter()).take(Engine::BATCH) {
                match command {
                    Command::Input(input, _room) => self.core.handle(now, input)?,
                    Command::Request(request, reply, room) => {
                        ticket += 1;
                        waiting.insert(ticket, (reply, room));
                        self.core.handle(now, Input::Request(ticket, request))?;
                    }
                    Command::Inspect(inspection) => inspections.push(inspection),
                    Command::Stop => stop = true,
                }
                if self.core.is_full() {
                    break;
                }
            }
            self.core.settle(clock.elapsed())?;
            let effects = self.core.release();
            self.carry_out(effects, &mut waiting);
            if self.core.is_due() || stop || !inspections.is_empty() {
                let effects = self.core.commit()?;
                if let Some(trace) = &mut self.trace {
                    trace.follow(&self.core)?;
                }
                let height = Height::of(&self.core);
                self.height.send_if_modified(|known| std::mem::replace(known, height) != height);
                self.carry_out(effects, &mut waiting);
                inspections.drain(..).for_each(|inspect| inspect(&self.core));
            }
        }
        Ok(())
    }

    /// Hands the effects to the network's thread together, which then wakes once for them all.
    fn carry_out(&self, effects: Vec<Effect>, waiting: &mut HashMap<Ticket, Waiter>) {
        let (mut messages, mut answers) = (Vec::new(), Vec::new());
        for effect in effects {
            match effect {
                Effect::Send(peer, message) => messages.push((peer, message)),
                Effect::Peers(peers) => self.links.set_peers(&peers),
                Effect::Answer(ticket, answer) => {
                    answers.extend(waiting.remove(&ticket).map(|(reply, _room)| (reply, answer)));
                }
            }
        }
        if !messages.is_empty() || !answers.is_empty() {
            let links = self.links.clone();
            self.network.spawn(async move {
                messages.into_iter().for_each(|(peer, message)| links.send(&peer, message));
                // The peers' packets go first, since the whole group waits for them.
                task::yield_now().await;
                answers.into_iter().for_each(|(reply, answer)| drop(reply.send(answer)));
            });
        }
    }
}
