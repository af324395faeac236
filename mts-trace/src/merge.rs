//! Merging the agents' steps into one run, by causality.

use std::path::{Path, PathBuf};

use mts_core::Agent;
use mts_text::{Place, Problem};

use crate::{Failure, Record, log::Stop};

/// Gives an agent's next step and its line.
pub(crate) type Source<'a, E> = Box<dyn FnMut() -> Result<Option<(usize, Record<E>)>, Stop> + 'a>;

struct Strand<'a, E> {
    path: PathBuf,
    source: Source<'a, E>,
    head: Option<(usize, Record<E>)>,
    taken: u64,
    made: Option<u64>,
}

/// A step that is next in the merged run.
pub(crate) struct Turn<E> {
    pub agent: Agent,
    pub line: usize,
    pub record: Record<E>,
}

/// It holds one step of each agent.
pub(crate) struct Merge<'a, E> {
    strands: Vec<Option<Strand<'a, E>>>,
    faulty: Vec<Agent>,
    /// The agents whose next step is still to be read. Reading waits until the step before has
    /// been judged, so that the first fault is the one reported.
    unread: Vec<Agent>,
    stalled: bool,
    /// The first log that was added, faulty or not.
    first: Option<PathBuf>,
}

impl<'a, E> Merge<'a, E> {
    pub(crate) fn new(agents: usize, faulty: &[Agent]) -> Self {
        let strands = (0..agents).map(|_| None).collect();
        Merge { strands, faulty: faulty.to_vec(), unread: Vec::new(), stalled: false, first: None }
    }

    pub(crate) fn add(
        &mut self,
        agent: Agent,
        path: &Path,
        source: Source<'a, E>,
    ) -> Result<(), Problem> {
        self.first.get_or_insert_with(|| path.to_owned());
        match self.strands.get_mut(agent) {
            None => return Err(Problem::new(path, format!("there is no agent {agent}"))),
            Some(Some(_)) => return Err(Problem::new(path, format!("agent {agent} has two logs"))),
            Some(_) if self.faulty.contains(&agent) => {}
            Some(place) => {
                *place =
                    Some(Strand { path: path.into(), source, head: None, taken: 0, made: None });
                self.unread.insert(0, agent);
            }
        }
        Ok(())
    }

    /// The agents that are not faulty and have no trace.
    pub(crate) fn absent(&self) -> impl Iterator<Item = Agent> {
        (0..self.strands.len())
            .filter(|it| self.strands[*it].is_none() && !self.faulty.contains(it))
    }

    /// The agents that take no more steps.
    pub(crate) fn ended(&self) -> Vec<Agent> {
        let ended = |agent: &Agent| self.head(*agent).is_none() && !self.unread.contains(agent);
        (0..self.strands.len()).filter(ended).collect()
    }

    /// Whether it stopped because no step had all that it needs.
    pub(crate) fn has_stalled(&self) -> bool {
        self.stalled
    }

    pub(crate) fn failure(&self, agent: Agent, line: usize, reason: impl Into<String>) -> Failure {
        Failure { agent: Some(agent), ..Failure::at(self.path(agent), line, reason) }
    }

    /// Why a run without a step is undecided.
    pub(crate) fn emptiness(&self) -> Failure {
        let whose = if self.faulty.is_empty() { "no trace" } else { "no trace of a trusted agent" };
        let reason = format!("{whose} has a step, so nothing is checked");
        Failure::unknown(self.first.as_deref().unwrap_or(Path::new("traces")), 1, reason)
    }

    /// Of the steps that have all that they need, those that make nothing go first, and then the
    /// one that makes the lowest number. So each thing is used soon after it is made, and the agents
    /// stay close even if one of them ran hours later than the others.
    pub(crate) fn next(&mut self) -> Result<Option<Turn<E>>, Stop> {
        while let Some(agent) = self.unread.pop() {
            if let Some(strand) = &mut self.strands[agent] {
                strand.head = (strand.source)()?;
            }
        }
        let ready = self.strands.iter().enumerate().filter_map(|(agent, strand)| {
            let strand = strand.as_ref()?;
            let (_, record) = strand.head.as_ref()?;
            self.lacking(record).is_none().then_some((record.makes, strand.taken, agent))
        });
        let Some((_, _, agent)) = ready.min() else { return self.stall().map_or(Ok(None), Err) };
        let Some(strand) = &mut self.strands[agent] else { return Ok(None) };
        let Some((line, record)) = strand.head.take() else { return Ok(None) };
        if let Some((number, last)) = record.makes.zip(strand.made).filter(|(new, old)| new <= old)
        {
            let reason = format!("the step makes number {number} after number {last}");
            return Err(self.failure(agent, line, reason).into());
        }
        (strand.made, strand.taken) = (record.makes.or(strand.made), strand.taken + 1);
        self.unread.push(agent);
        Ok(Some(Turn { agent, line, record }))
    }

    fn strand(&self, agent: Agent) -> Option<&Strand<'a, E>> {
        self.strands.get(agent)?.as_ref()
    }

    fn path(&self, agent: Agent) -> &Path {
        self.strand(agent).map_or(Path::new(""), |strand| &strand.path)
    }

    fn head(&self, agent: Agent) -> Option<&(usize, Record<E>)> {
        self.strand(agent)?.head.as_ref()
    }

    fn lacking(&self, record: &Record<E>) -> Option<(Agent, u64)> {
        record.needs.iter().copied().find(|(maker, number)| {
            self.strand(*maker).and_then(|it| it.made) < Some(*number)
                && !self.faulty.contains(maker)
        })
    }

    /// Follows who waits for whom to the cause, unless all have ended.
    fn stall(&mut self) -> Option<Stop> {
        let mut agent = (0..self.strands.len()).find(|agent| self.head(*agent).is_some())?;
        self.stalled = true;
        let mut seen = Vec::new();
        loop {
            let (line, record) = self.head(agent)?;
            let (maker, number) = self.lacking(record)?;
            let needs = format!("the step needs number {number} of agent {maker}");
            let path = self.path(maker).display();
            seen.push(agent);
            let reason = match (self.strand(maker), self.head(maker)) {
                (None, _) if maker < self.strands.len() => {
                    let cause = format!("{needs}, whose trace was not given");
                    let place = Place { line: *line, column: 1 };
                    return Some(Problem::new(self.path(agent), cause).at(place).into());
                }
                (None, _) => format!("{needs}, who is not in the group"),
                (Some(_), None) => format!("{needs}, and {path} ends without making it"),
                (Some(_), Some((at, _))) if seen.contains(&maker) => {
                    format!("{needs}, who waits at {path}:{at} for what only comes after this step")
                }
                (Some(_), Some(_)) => {
                    agent = maker;
                    continue;
                }
            };
            return Some(self.failure(agent, *line, reason).into());
        }
    }
}
