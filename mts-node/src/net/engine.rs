//! The thread that drives the core and waits for the disk.

use std::{
    collections::HashMap,
    sync::{Arc, LazyLock},
    thread,
    time::Instant,
};

use tokio::sync::{OwnedSemaphorePermit, watch};

use super::{
    inbox::{Command, Commands, Heard},
    links::Links,
    shared::{Ask, Height, Reply},
};
use crate::{
    Block, Error,
    core::{Core, Effect, Input},
    log::Ticket,
    store::Store,
    trace::Trace,
};

type Waiter = (Reply, OwnedSemaphorePermit);

pub(super) struct Engine {
    pub(super) core: Core,
    pub(super) commands: Commands<Ask>,
    pub(super) trace: Option<Trace>,
    pub(super) links: Arc<Links>,
    pub(super) _reader: Arc<Store>,
    pub(super) height: watch::Sender<Height>,
}

impl Engine {
    pub(super) fn run(&mut self) -> Result<(), Error> {
        let (clock, mut waiting) = (Instant::now(), HashMap::new());
        let (mut ticket, mut inspections, mut stop): (Ticket, _, _) = (0, Vec::new(), false);
        while !stop {
            let batch = self.commands.batch(self.core.wake_at().saturating_sub(clock.elapsed()));
            let now = clock.elapsed();
            for command in batch {
                match command {
                    Command::Link(heard, _permit) => self.core.handle(now, input(heard))?,
                    Command::Client(Ask::Request(request, reply, permit)) => {
                        ticket += 1;
                        waiting.insert(ticket, (reply, permit));
                        self.core.handle(now, Input::Request(ticket, request))?;
                    }
                    Command::Client(Ask::Inspect(inspection)) => inspections.push(inspection),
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

    fn carry_out(&self, effects: Vec<Effect>, waiting: &mut HashMap<Ticket, Waiter>) {
        let (mut messages, mut answers) = (Vec::new(), Vec::new());
        for effect in effects {
            match effect {
                Effect::Send(peer, message) => messages.push((peer, message)),
                Effect::Peers(peers) => self.links.set_peers(&peers),
                Effect::Answer(ticket, answer) => {
                    answers.extend(waiting.remove(&ticket).map(|(reply, _permit)| (reply, answer)));
                }
            }
        }
        self.links.deliver(messages, answers);
    }
}

fn input(heard: Heard) -> Input {
    match heard {
        Heard::Connected(peer, revision) => Input::Connected(peer, revision),
        Heard::Disconnected(peer) => Input::Disconnected(peer),
        Heard::Message(peer, bytes) => Input::Message(peer, bytes),
    }
}

/// Signatures are half of the work of catching up.
pub(super) fn verify_in_parallel(blocks: &[Block]) -> Vec<bool> {
    static THREADS: LazyLock<usize> =
        LazyLock::new(|| thread::available_parallelism().map_or(1, |cores| cores.get().min(4)));
    let verify = |blocks: &[Block]| blocks.iter().map(Block::verify).collect::<Vec<_>>();
    let mut shares = blocks.chunks(blocks.len().div_ceil(*THREADS).max(16));
    let first = shares.next().unwrap_or_default();
    thread::scope(|scope| {
        let start =
            |share| (share, thread::Builder::new().spawn_scoped(scope, move || verify(share)));
        let others: Vec<_> = shares.map(start).collect();
        let mut verdicts = verify(first);
        for (share, thread) in others {
            let theirs = thread.ok().and_then(|thread| thread.join().ok());
            verdicts.extend(theirs.unwrap_or_else(|| verify(share)));
        }
        verdicts
    })
}
