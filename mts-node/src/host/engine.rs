//! The thread that drives an actor and waits for the disk.

use std::{
    collections::HashMap,
    io::{Seek, Write},
    sync::Arc,
    time::{Duration, Instant, SystemTime},
};

use mts_actor::{Caller, Hostable};
use mts_trace::{Record, Writer, actors::step::Step};
use tokio::sync::{OwnedSemaphorePermit, oneshot};

use super::{
    NoReply,
    core::{Core, Now, Released},
};
use crate::{
    Error,
    net::{
        Links,
        inbox::{Command, Commands},
    },
};

/// How often it looks for requests that have waited too long.
const SWEEP: Duration = Duration::from_millis(250);

type Reply<Y> = oneshot::Sender<Result<Y, NoReply>>;
type Inspection<P> = Box<dyn FnOnce(&Core<P>) + Send>;

pub(super) enum Ask<P: Hostable> {
    Request(P::Request, Reply<P::Reply>, OwnedSemaphorePermit),
    /// Looks at the core when all of it is on disk.
    Inspect(Inspection<P>),
}

/// A request keeps its room in the queue when its client goes away, since the actor still holds it.
struct Waiter<Y> {
    reply: Reply<Y>,
    since: Duration,
    _room: OwnedSemaphorePermit,
}

pub(super) struct Clock(Instant);

impl Clock {
    pub(super) fn start() -> Clock {
        Clock(Instant::now())
    }

    pub(super) fn now(&self) -> Now {
        let wall = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_micros() as u64;
        Now { steady: self.0.elapsed(), wall }
    }
}

pub(super) struct Engine<P: Hostable> {
    pub(super) core: Core<P>,
    pub(super) clock: Clock,
    pub(super) commands: Commands<Ask<P>>,
    pub(super) trace: Option<Writer>,
    pub(super) patience: Duration,
}

impl<P: Hostable> Engine<P> {
    pub(super) fn run(self, links: &Arc<Links>) -> Result<(), Error> {
        let Engine { mut core, clock, commands, mut trace, patience } = self;
        links.set_peers(&Vec::from_iter(core.roster.others().cloned()));
        let mut waiting: HashMap<Caller, Waiter<P::Reply>> = HashMap::new();
        let (mut inspections, mut sweep_at, mut stop) = (Vec::new(), SWEEP, false);
        while !stop {
            let wake_at =
                core.wake_at().min(if waiting.is_empty() { Duration::MAX } else { sweep_at });
            for command in commands.batch(wake_at.saturating_sub(clock.now().steady)) {
                let now = clock.now();
                match command {
                    Command::Link(heard, _permit) => core.hear(now, heard)?,
                    Command::Client(Ask::Request(request, reply, _))
                        if let Some(why) = core.objection(&request) =>
                    {
                        let _ = reply.send(Err(NoReply::Untraceable(why)));
                    }
                    Command::Client(Ask::Request(request, reply, _room)) => {
                        let waiter = Waiter { reply, since: now.steady, _room };
                        waiting.insert(core.ask(now, request)?, waiter);
                    }
                    Command::Client(Ask::Inspect(inspection)) => inspections.push(inspection),
                    Command::Stop => stop = true,
                }
                if core.is_full() {
                    break;
                }
            }
            let now = clock.now();
            core.settle(now)?;
            let Released { steps, frames, answers } = core.commit()?;
            if let Some(trace) = &mut trace {
                record(trace, steps)?;
            }
            let answered = |(caller, reply)| Some((waiting.remove(&caller)?.reply, Ok(reply)));
            let mut answers = Vec::from_iter(answers.into_iter().filter_map(answered));
            if now.steady >= sweep_at {
                sweep_at = now.steady + SWEEP;
                for (caller, waiter) in
                    waiting.extract_if(|_, it| now.steady - it.since >= patience)
                {
                    core.open.remove(&caller);
                    answers.push((waiter.reply, Err(NoReply::TimedOut)));
                }
            }
            let frames = frames.into_iter().map(|(to, frame)| (core.roster.key(to), frame));
            links.deliver(frames.collect(), answers);
            inspections.drain(..).for_each(|inspect| inspect(&core));
        }
        Ok(())
    }
}

pub(super) fn record(trace: &mut Writer<impl Write + Seek>, steps: Vec<Step>) -> Result<(), Error> {
    let appended = steps.into_iter().try_for_each(|step| trace.append(Record::new(step)));
    appended.and_then(|()| trace.flush()).map_err(|cause| Error::system("write the trace", cause))
}
