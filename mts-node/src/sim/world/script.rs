//! The phases of a run: faults (the storm), synchrony (the calm), and the final checks.

use std::{io::Cursor, time::Duration};

use mts_trace::Traces;

use super::{Event, World};
use crate::{
    Digest,
    core::Core,
    sim::{
        report::Report,
        settings::Simulation,
        storm::{STORM, Weather},
    },
    trace,
};

/// How much virtual time the calm may take to reach each of its goals.
const GOAL_TIMEOUT: Duration = Duration::from_secs(120);
const QUIET: Duration = Duration::from_secs(5);

pub(in crate::sim) fn run(settings: &Simulation, seed: u64) -> Result<Report, String> {
    let mut world = World::new(settings, seed);
    world.storm()?;
    world.calm()?;
    world.finish()
}

impl World<'_> {
    fn storm(&mut self) -> Result<(), String> {
        let (agents, storm) = (self.hosts.len(), STORM.as_micros() as u64);
        for agent in 0..agents {
            self.within(500_000, Event::Start(agent));
            self.within(storm, Event::Backup(agent));
        }
        for entry in 0..self.stormy_entries() {
            let tries = if self.entries[entry].0.is_some() { self.rng.u8(1..4) } else { 1 };
            (0..tries).for_each(|_| self.within(storm, Event::Submit(entry)));
        }
        (0..self.settings.reads).for_each(|_| self.within(storm, Event::Read));
        for _ in 0..self.rng.u8(..12) {
            let agent = self.rng.usize(..agents);
            self.within(storm, Event::Crash(agent));
        }
        for (from, to) in Weather::partitions(&mut self.rng) {
            self.events.add(from, Event::Split(true));
            self.events.add(to, Event::Split(false));
        }
        self.run_until(STORM)
    }

    fn calm(&mut self) -> Result<(), String> {
        self.weather.is_calm = true;
        let agents = self.hosts.len();
        let first = self.rng.usize(..agents);
        let stopped = (0..self.settings.stopped.min(agents - 1)).map(|it| (first + it) % agents);
        let stopped: Vec<_> = stopped.collect();
        for agent in 0..agents {
            if self.hosts[agent].doomed || stopped.contains(&agent) {
                self.crash(agent);
            }
            if !stopped.contains(&agent) {
                self.start(agent)?;
            }
        }
        if stopped.is_empty() {
            self.maybe_lose_disk(first)?;
        }
        for entry in 0..self.entries.len() {
            let (key, data) = &self.entries[entry];
            if entry >= self.stormy_entries() || key.is_some() && !self.audit.is_acknowledged(data)
            {
                self.submit(entry);
            }
        }
        self.await_that("every client is answered", |it| {
            it.hosts.iter().all(|it| it.unanswered.is_empty())
        })?;
        if !stopped.is_empty() {
            stopped.iter().try_for_each(|agent| self.start(*agent))?;
            self.maybe_lose_disk(first)?;
        }
        let mut since = (self.audit.blocks(), self.now);
        self.await_that("the logs are level and the group is quiet", |world| {
            if world.audit.blocks() != since.0 {
                since = (world.audit.blocks(), world.now);
            }
            let level = |core: &Core| world.cores().all(|it| it.entries() == core.entries());
            world.now >= since.1 + QUIET && world.cores().all(|it| it.may_create() && level(it))
        })
    }

    fn finish(mut self) -> Result<Report, String> {
        self.report.validated = self.validate()?;
        for (agent, host) in self.hosts.iter().enumerate() {
            let core = host.core.as_ref().ok_or(format!("node {agent} is down"))?;
            self.audit.finished(agent, core)?;
            let status = core.status();
            self.report.entries = status.entries;
            self.report.blocks += status.blocks;
            self.report.recovered += status.recovered;
            self.report.reproposals += status.reproposals;
        }
        Ok(Report {
            fingerprint: Digest::from_bytes(self.history.finalize().into()),
            ..self.report
        })
    }

    fn validate(&self) -> Result<u64, String> {
        let Some(validate) = self.settings.protocol.validator() else { return Ok(0) };
        let mut files = Vec::new();
        for (agent, core) in self.cores().enumerate() {
            let text = trace::text(core).map_err(|error| error.to_string())?;
            files.push((format!("{agent}/trace.jsonl"), Cursor::new(text)));
        }
        let read = || Traces::read(files.clone());
        let mut found = read().and_then(validate).map_err(|it| it.to_string())?;
        // A lost disk takes its trace with it, and the steps of recovering may fit no causal order.
        // A protocol that tolerates a faulty agent is then validated on the other traces.
        let lost = self.hosts.iter().position(|host| Some(host.key) == self.lost_disk);
        if let Some(agent) = lost.filter(|_| found.failure.is_some()) {
            found = read().and_then(|traces| validate(traces.distrusting(agent))).unwrap_or(found);
        }
        found.failure.map_or(Ok(found.steps), |failure| Err(failure.to_string()))
    }

    /// How many entries are submitted in the storm. The rest come in the calm, with the retries.
    fn stormy_entries(&self) -> usize {
        self.entries.len() * 3 / 4
    }

    pub(super) fn cores(&self) -> impl Iterator<Item = &Core> {
        self.hosts.iter().filter_map(|host| host.core.as_ref())
    }

    fn await_that(&mut self, goal: &str, mut met: impl FnMut(&Self) -> bool) -> Result<(), String> {
        let deadline = self.now + GOAL_TIMEOUT;
        while !met(self) {
            if self.now >= deadline {
                let states = self.cores().map(Core::status).map(|it| {
                    format!("{} has {} and waits for {:?}", it.agent, it.entries, it.waiting_for)
                });
                let states = states.collect::<Vec<_>>().join("; ");
                return Err(format!("{GOAL_TIMEOUT:?} of calm pass before {goal}: {states}"));
            }
            self.run_until(self.now + Duration::from_millis(250))?;
        }
        Ok(())
    }
}
