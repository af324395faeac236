//! One simulated run: a queue of events in virtual time.

mod clients;
mod script;

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use bytes::Bytes;
use fastrand::Rng;
use mts_core::Agent;

use self::clients::Asked;
pub(super) use self::script::run;
use super::{
    audit::{Audit, HashChain},
    report::Report,
    settings::Simulation,
    storm::{Agenda, Weather},
};
use crate::{
    Digest, Peer, PublicKey, Roster, SecretKey,
    core::{Core, Effect, Input},
    log::Ticket,
    message::Revision,
    store::{Memory, Store},
};

enum Event {
    /// An input for one incarnation of a node. `disks` counts the disks lost before it was sent.
    Deliver {
        to: Agent,
        incarnation: u64,
        disks: u64,
        input: Input,
    },
    Wake(Agent),
    Submit(usize),
    Read,
    /// Cuts a node's power now, or in its next commit.
    Crash(Agent),
    Start(Agent),
    Backup(Agent),
    /// Splits the network into sides, or heals it.
    Split(bool),
}

struct Host {
    secret: SecretKey,
    key: PublicKey,
    dealt: Vec<u8>,
    disk: Arc<Memory>,
    backup: Memory,
    core: Option<Core>,
    incarnation: u64,
    doomed: bool,
    inbox: Vec<Input>,
    /// The time of its next turn, which is not before its last fsync ends.
    wake: Option<Duration>,
    busy: Duration,
    side: bool,
    /// The requests that it has taken and not answered.
    unanswered: BTreeMap<Ticket, Asked>,
}

struct World<'a> {
    settings: &'a Simulation,
    rng: Rng,
    now: Duration,
    events: Agenda<Event>,
    hosts: Vec<Host>,
    /// Each entry with its idempotency key, if it has one and so may be retried.
    entries: Vec<(Option<Digest>, Bytes)>,
    weather: Weather,
    lost_disk: Option<PublicKey>,
    audit: Audit,
    report: Report,
    history: blake3::Hasher,
}

impl<'a> World<'a> {
    fn new(settings: &'a Simulation, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut random = || std::array::from_fn(|_| rng.u8(..));
        let dealt = settings.protocol.deal(settings.agents, random()).unwrap_or_default();
        let lazy_sync = settings.sending_before_persisting;
        let hosts = (0..settings.agents).map(|agent| {
            let secret = SecretKey::from_bytes(random());
            let disk = if lazy_sync { Memory::lazy_sync() } else { Memory::default() };
            Host {
                key: secret.public(),
                secret,
                dealt: dealt.get(agent).cloned().unwrap_or_default(),
                backup: disk.image(),
                disk: Arc::new(disk),
                core: None,
                incarnation: 0,
                doomed: false,
                inbox: Vec::new(),
                wake: None,
                busy: Duration::ZERO,
                side: false,
                unanswered: BTreeMap::new(),
            }
        });
        let hosts = hosts.collect();
        // Large entries split batches and pages, and make state machines snapshot.
        let large = rng.u8(..16) == 0;
        let entries = (0..settings.entries).map(|number| {
            let mut data = number.to_be_bytes().to_vec();
            data.resize(8 + rng.usize(..if large { 200_000 } else { 24 }), 0);
            (rng.bool().then(|| Digest::of(&data[..8])), data.into())
        });
        let report = Report {
            entries: 0,
            reads: 0,
            blocks: 0,
            crashes: 0,
            lost: 0,
            recovered: 0,
            reproposals: 0,
            fingerprint: Digest::of(&[]),
            validated: 0,
        };
        World {
            settings,
            entries: entries.collect(),
            weather: Weather::draw(&mut rng),
            rng,
            now: Duration::ZERO,
            events: Agenda::new(),
            hosts,
            lost_disk: None,
            audit: Audit::new(settings.agents),
            report,
            history: blake3::Hasher::new(),
        }
    }

    fn run_until(&mut self, end: Duration) -> Result<(), String> {
        while let Some((time, event)) = self.events.next(end) {
            self.now = time;
            match event {
                Event::Deliver { to, incarnation, disks, input } => {
                    let from_lost_disk = |from| disks == 0 && self.lost_disk == Some(from);
                    let void = matches!(input, Input::Message(from, _) if from_lost_disk(from));
                    if self.hosts[to].incarnation == incarnation && !void {
                        self.give(to, input);
                    }
                }
                Event::Wake(agent) if self.hosts[agent].wake == Some(time) => self.turn(agent)?,
                Event::Wake(_) => {}
                _ if self.weather.is_calm => {}
                Event::Submit(entry) => self.submit(entry),
                Event::Read => self.read(),
                Event::Crash(agent) if self.rng.bool() => self.crash(agent),
                Event::Crash(agent) => {
                    self.hosts[agent].doomed = true;
                    self.hosts[agent].disk.fail_next_commit(self.rng.bool());
                }
                Event::Start(agent) => self.start(agent)?,
                Event::Backup(agent) => self.hosts[agent].backup = self.hosts[agent].disk.image(),
                Event::Split(split) => {
                    self.hosts.iter_mut().for_each(|host| host.side = split && self.rng.bool());
                }
            }
        }
        self.now = end;
        Ok(())
    }

    fn within(&mut self, micros: u64, event: Event) {
        let time = self.now + Duration::from_micros(self.rng.u64(..=micros));
        self.events.add(time, event);
    }

    fn wake(&mut self, agent: Agent, time: Duration) {
        let time = time.max(self.hosts[agent].busy).max(self.now);
        if self.hosts[agent].wake.is_none_or(|planned| time < planned) {
            self.hosts[agent].wake = Some(time);
            self.events.add(time, Event::Wake(agent));
        }
    }

    fn give(&mut self, agent: Agent, input: Input) {
        if self.hosts[agent].core.is_some() {
            self.hosts[agent].inbox.push(input);
            self.wake(agent, self.now);
        }
    }

    fn start(&mut self, agent: Agent) -> Result<(), String> {
        let host = &self.hosts[agent];
        if host.core.is_some() {
            return Ok(());
        }
        let roster = Roster::new(self.hosts.iter().map(|it| Peer::new(it.key, "")), host.key);
        let adapter = self.settings.protocol.adapter(roster.ok_or("equal keys")?, &host.dealt)?;
        let (machine, store) = (Box::new(HashChain::default()), Store::new(host.disk.clone()));
        let core = Core::open(host.secret.clone(), adapter, Some(machine), store, self.now);
        let core = core.map_err(|error| format!("node {agent} does not start: {error}"))?;
        let core = core.having_run(self.lost_disk == Some(host.key));
        self.audit.committed(agent, &core)?;
        self.hosts[agent].core = Some(core.saving_every(self.rng.u64(1..40)));
        self.wake(agent, self.now);
        for other in (0..self.hosts.len()).filter(|other| *other != agent) {
            if self.hosts[other].core.is_some() {
                self.give(agent, Input::Connected(self.hosts[other].key, Revision::Second));
                self.give(other, Input::Connected(self.hosts[agent].key, Revision::Second));
            }
        }
        Ok(())
    }

    fn crash(&mut self, agent: Agent) {
        let host = &mut self.hosts[agent];
        (host.disk, host.doomed) = (Arc::new(host.disk.image()), false);
        let Some(core) = host.core.take() else { return };
        (host.incarnation, host.wake) = (host.incarnation + 1, None);
        host.inbox.clear();
        host.unanswered.clear();
        self.report.crashes += 1;
        self.report.reproposals += core.status().reproposals;
        let key = host.key;
        (0..self.hosts.len()).for_each(|other| self.give(other, Input::Disconnected(key)));
        let downtime = if self.rng.bool() { 50_000 } else { 2_000_000 };
        self.within(downtime, Event::Start(agent));
    }

    fn maybe_lose_disk(&mut self, agent: Agent) -> Result<(), String> {
        if !self.settings.losing_disks || self.hosts.len() == 1 || self.rng.bool() {
            return Ok(());
        }
        self.crash(agent);
        let host = &mut self.hosts[agent];
        host.disk = Arc::new(if self.rng.bool() { host.backup.image() } else { Memory::default() });
        let key = host.key;
        self.lost_disk = Some(key);
        // What the others have received and not yet looked at counts as held by them.
        self.run_until(self.now + Duration::from_millis(20))?;
        let held = self.cores().map(|core| core.height(&key)).max().unwrap_or(0);
        self.audit.lost_disk(agent, key, held);
        self.start(agent)
    }

    /// Does for one node what the real driver does in one turn of its loop.
    fn turn(&mut self, agent: Agent) -> Result<(), String> {
        let (host, now) = (&mut self.hosts[agent], self.now);
        host.wake = None;
        let Some(core) = &mut host.core else { return Ok(()) };
        let stops = |error| format!("node {agent} stops: {error}");
        host.inbox.drain(..).try_for_each(|input| core.handle(now, input)).map_err(stops)?;
        core.settle(now).map_err(stops)?;
        let mut effects = core.release();
        if core.is_due() {
            effects.extend(match core.commit() {
                Ok(effects) => effects,
                Err(_) if host.doomed => {
                    self.crash(agent);
                    return Ok(());
                }
                Err(error) => return Err(stops(error)),
            });
            self.audit.committed(agent, core)?;
            host.busy = now + Duration::from_micros(self.rng.u64(100..4000));
        }
        // Time must pass even for a node that always has more to do.
        let next = core.wake_at().max(now + Duration::from_micros(50));
        self.wake(agent, next);
        effects.into_iter().try_for_each(|effect| self.carry_out(agent, effect))
    }

    fn carry_out(&mut self, agent: Agent, effect: Effect) -> Result<(), String> {
        self.history.update(&self.now.as_micros().to_be_bytes());
        match effect {
            Effect::Peers(_) => {}
            Effect::Answer(ticket, answer) => self.answered(agent, ticket, answer)?,
            Effect::Send(peer, message) => {
                self.history.update(&message);
                self.audit.sent(agent, &message)?;
                let to = self.hosts.iter().position(|host| host.key == peer);
                let to = to.ok_or(format!("node {agent} writes to a stranger"))?;
                let apart = self.hosts[agent].side != self.hosts[to].side;
                let delays = self.weather.delays(&mut self.rng, apart);
                self.report.lost += u64::from(delays.is_empty());
                let (incarnation, disks) =
                    (self.hosts[to].incarnation, u64::from(self.lost_disk.is_some()));
                for delay in delays {
                    let input = Input::Message(self.hosts[agent].key, message.clone());
                    let time = self.hosts[agent].busy + delay;
                    self.events.add(time, Event::Deliver { to, incarnation, disks, input });
                }
            }
        }
        Ok(())
    }
}
