//! One simulated run of hosts.

use std::{io::Cursor, sync::Arc, time::Duration};

use bytes::Bytes;
use fastrand::Rng;
use mts_actor::Hostable;
use mts_core::{Agent, System};
use mts_trace::{Traces, Writer};

use super::{Report, Simulation};
use crate::{
    Error, Peer, PublicKey, Roster,
    host::{
        core::{Core, Now, Released},
        engine::record,
        ledger::Ledger,
    },
    message::Revision,
    net::inbox::Heard,
    sim::storm::{Agenda, STORM, Weather},
    store::{Memory, Store},
    trace::header_of,
};

const CALM: Duration = Duration::from_secs(30);
/// The longest wait, in microseconds, in which a node gathers a batch.
const GATHERING: u64 = 2_000;

enum Event {
    /// A frame, for the run of its receiver that had so many kills before it.
    Deliver {
        from: Agent,
        to: Agent,
        kills: u64,
        frame: Bytes,
    },
    Ask(usize),
    Turn(Agent),
    /// Kills a node now, or in its next commit.
    Kill(Agent),
    Start(Agent),
    Split(bool),
}

struct Machine<P: Hostable> {
    roster: Roster,
    disk: Arc<Memory>,
    trace: Writer<Cursor<Vec<u8>>>,
    core: Option<Core<P>>,
    kills: u64,
    is_doomed: bool,
    turn_at: Option<Duration>,
    side: bool,
}

struct World<'a, P: Hostable> {
    settings: &'a Simulation<P>,
    rng: Rng,
    now: Duration,
    events: Agenda<Event>,
    weather: Weather,
    machines: Vec<Machine<P>>,
    answered: u64,
    lost: u64,
    late: u64,
}

fn key(agent: Agent) -> PublicKey {
    PublicKey::from_bytes(*blake3::hash(&(agent as u64).to_be_bytes()).as_bytes())
}

pub(super) fn run<P: Hostable>(settings: &Simulation<P>, seed: u64) -> Result<Report, String> {
    let (mut rng, agents) = (Rng::with_seed(seed), settings.group.agents());
    let machine = |agent| {
        let roster = Roster::new((0..agents).map(|it| Peer::new(key(it), "")), key(agent));
        let roster = roster.ok_or("equal keys")?;
        let trace = Writer::new(Cursor::default(), &header_of(&settings.group.name(), &roster));
        let disk =
            if settings.sending_before_saving { Memory::lazy_sync() } else { Memory::default() };
        let (disk, trace) = (Arc::new(disk), trace.map_err(|it| it.to_string())?);
        let (core, kills, is_doomed, turn_at, side) = Default::default();
        Ok(Machine { roster, disk, trace, core, kills, is_doomed, turn_at, side })
    };
    let machines: Vec<_> = (0..agents).map(machine).collect::<Result<_, String>>()?;
    if machines.is_empty() {
        return Err("the group has no actor".to_owned());
    }
    let (weather, events) = (Weather::draw(&mut rng), Agenda::new());
    let (now, answered, lost, late) = Default::default();
    let mut world = World { settings, rng, now, events, weather, machines, answered, lost, late };
    world.storm_and_calm().map_err(|error| format!("a node stops: {error}"))?;
    world.finish()
}

impl<P: Hostable> World<'_, P> {
    fn storm_and_calm(&mut self) -> Result<(), Error> {
        let (agents, storm) = (self.machines.len(), STORM.as_micros() as u64);
        (0..agents).for_each(|agent| self.within(500_000, Event::Start(agent)));
        (0..self.settings.requests.len()).for_each(|it| self.within(storm, Event::Ask(it)));
        for _ in 0..self.rng.u8(..12) {
            let agent = self.rng.usize(..agents);
            self.within(storm, Event::Kill(agent));
        }
        for (from, to) in Weather::partitions(&mut self.rng) {
            self.events.add(from, Event::Split(true));
            self.events.add(to, Event::Split(false));
        }
        self.run_until(STORM)?;

        self.weather.is_calm = true;
        for agent in 0..agents {
            if self.machines[agent].is_doomed {
                self.kill(agent);
            }
            self.start(agent)?;
        }
        loop {
            self.run_until(self.now + Duration::from_secs(1))?;
            if self.cores().all(|it| it.open.is_empty()) || self.now >= STORM + CALM {
                // What has not been committed is in no trace.
                return (0..agents).try_for_each(|agent| self.turn(agent));
            }
        }
    }

    fn finish(self) -> Result<Report, String> {
        let World { settings, answered, lost, .. } = self;
        let unanswered = self.cores().map(|it| it.open.len() as u64).sum();
        let late = self.late + self.cores().map(|it| it.late).sum::<u64>();
        let crashes = self.machines.iter().map(|it| it.kills).sum();
        let text =
            |it: Machine<P>| Ok(String::from_utf8_lossy(it.trace.finish()?.get_ref()).into());
        let traces = self.machines.into_iter().map(text).collect::<std::io::Result<Vec<String>>>();
        let traces = traces.map_err(|it| it.to_string())?;
        let files = traces.iter().cloned().map(Cursor::new).enumerate();
        let validation =
            Traces::read(files.map(|(agent, it)| (format!("{agent}/trace.jsonl"), it)))
                .and_then(|it| mts_trace::actors::validate(&settings.group, &settings.stack, it))
                .map_err(|it| it.to_string())?;
        match &validation.failure {
            Some(failure) => Err(failure.to_string()),
            None => Ok(Report { answered, unanswered, crashes, lost, late, traces, validation }),
        }
    }

    fn cores(&self) -> impl Iterator<Item = &Core<P>> {
        self.machines.iter().filter_map(|it| it.core.as_ref())
    }

    fn clock(&self) -> Now {
        Now { steady: self.now, wall: self.now.as_micros() as u64 }
    }

    fn within(&mut self, micros: u64, event: Event) {
        self.events.add(self.now + Duration::from_micros(self.rng.u64(..=micros)), event);
    }

    fn run_until(&mut self, end: Duration) -> Result<(), Error> {
        while let Some((time, event)) = self.events.next(end) {
            self.now = time;
            match event {
                Event::Deliver { from, to, kills, frame } if self.machines[to].kills == kills => {
                    self.give(to, |core, now| core.hear(now, Heard::Message(key(from), frame)))?;
                }
                Event::Turn(agent) if self.machines[agent].turn_at == Some(time) => {
                    self.turn(agent)?
                }
                Event::Deliver { .. } | Event::Turn(_) => {}
                _ if self.weather.is_calm => {}
                Event::Ask(number) => {
                    let (at, request) =
                        (self.rng.usize(..self.machines.len()), &self.settings.requests[number]);
                    self.give(at, |core, now| core.ask(now, request.clone()).map(drop))?;
                }
                Event::Kill(agent) if self.rng.bool() => self.kill(agent),
                Event::Kill(agent) => {
                    self.machines[agent].is_doomed = true;
                    self.machines[agent].disk.fail_next_commit(self.rng.bool());
                }
                Event::Start(agent) => self.start(agent)?,
                Event::Split(split) => {
                    self.machines.iter_mut().for_each(|it| it.side = split && self.rng.bool());
                }
            }
        }
        self.now = end;
        Ok(())
    }

    /// Adds to the batch of a node, if it is up.
    fn give(
        &mut self,
        agent: Agent,
        input: impl FnOnce(&mut Core<P>, Now) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let now = self.clock();
        let Some(core) = &mut self.machines[agent].core else { return Ok(()) };
        input(core, now)?;
        let gathering = Duration::from_micros(self.rng.u64(..GATHERING));
        self.plan(agent, self.now + gathering);
        Ok(())
    }

    fn plan(&mut self, agent: Agent, time: Duration) {
        if self.machines[agent].turn_at.is_none_or(|planned| time < planned) {
            self.machines[agent].turn_at = Some(time);
            self.events.add(time, Event::Turn(agent));
        }
    }

    fn start(&mut self, agent: Agent) -> Result<(), Error> {
        let (group, now) = (&self.settings.group, self.clock());
        let Machine { roster, disk, trace, core: core @ None, .. } = &mut self.machines[agent]
        else {
            return Ok(());
        };
        let (name, mut store) = (group.name(), Store::new(disk.clone()));
        Ledger::claim(&mut store, &name, roster)?;
        let ledger = Ledger::open(store, Some(trace.steps()))?;
        let actor = group.member(agent).expect("each actor has a machine").clone();
        *core = Some(Core::start(&name, roster.clone(), actor, ledger, self.rng.u64(..), || now)?);
        self.turn(agent)?;
        for other in (0..self.machines.len()).filter(|it| *it != agent) {
            if [agent, other].iter().all(|it| self.machines[*it].core.is_some()) {
                for (at, peer) in [(agent, other), (other, agent)] {
                    let connected = Heard::Connected(key(peer), Revision::Second);
                    self.give(at, |core, now| core.hear(now, connected))?;
                }
            }
        }
        Ok(())
    }

    fn kill(&mut self, agent: Agent) {
        let machine = &mut self.machines[agent];
        (machine.disk, machine.is_doomed) = (Arc::new(machine.disk.image()), false);
        let Some(core) = machine.core.take() else { return };
        (machine.kills, machine.turn_at) = (machine.kills + 1, None);
        self.late += core.late;
        for core in self.machines.iter_mut().filter_map(|it| it.core.as_mut()) {
            core.links[agent].is_connected = false;
        }
        let downtime = if self.rng.bool() { 50_000 } else { 2_000_000 };
        self.within(downtime, Event::Start(agent));
    }

    /// Does for one node what the real driver does at the end of a batch.
    fn turn(&mut self, from: Agent) -> Result<(), Error> {
        let (now, machine) = (self.clock(), &mut self.machines[from]);
        machine.turn_at = None;
        let Some(core) = &mut machine.core else { return Ok(()) };
        core.settle(now)?;
        let Released { steps, frames, answers } = match core.commit() {
            Err(_) if machine.is_doomed => {
                self.kill(from);
                return Ok(());
            }
            released => released?,
        };
        record(&mut machine.trace, steps)?;
        // Time must pass even for a node that always has more to do.
        let next = core.wake_at().max(self.now + Duration::from_micros(GATHERING));
        self.plan(from, next);
        self.answered += answers.len() as u64;
        for (to, frame) in frames {
            let (apart, kills) =
                (self.machines[from].side != self.machines[to].side, self.machines[to].kills);
            let delays = self.weather.delays(&mut self.rng, apart);
            self.lost += u64::from(delays.is_empty());
            for delay in delays {
                self.events.add(
                    self.now + delay,
                    Event::Deliver { from, to, kills, frame: frame.clone() },
                );
            }
        }
        Ok(())
    }
}
