//! What simulated clients ask, and the checks on what they are told.

use mts_core::Agent;

use super::World;
use crate::{
    Rejection,
    core::{Answer, Input, Request},
    log::Ticket,
};

pub(super) enum Asked {
    /// To append the entry with this number.
    Append(usize),
    /// For a log of at least this length, which had been acknowledged at the time.
    Read(u64),
}

impl World<'_> {
    pub(super) fn submit(&mut self, entry: usize) {
        let (key, data) = self.entries[entry].clone();
        self.ask(Asked::Append(entry), Request::Append(key, data));
    }

    pub(super) fn read(&mut self) {
        self.ask(Asked::Read(self.audit.acknowledged()), Request::Barrier);
    }

    fn ask(&mut self, asked: Asked, request: Request) {
        let up = (0..self.hosts.len()).filter(|agent| self.hosts[*agent].core.is_some());
        let Some(agent) = self.rng.choice(up.collect::<Vec<_>>()) else { return };
        let ticket = self.events.number();
        self.hosts[agent].unanswered.insert(ticket, asked);
        self.give(agent, Input::Request(ticket, request));
    }

    pub(super) fn answered(
        &mut self,
        agent: Agent,
        ticket: Ticket,
        answer: Result<Answer, Rejection>,
    ) -> Result<(), String> {
        let asked = self.hosts[agent].unanswered.remove(&ticket);
        let (Some(asked), Ok(Answer::Appended(ack))) = (asked, &answer) else {
            return Err(format!("node {agent} answers request {ticket} with {answer:?}"));
        };
        self.history.update(&ack.position.to_be_bytes());
        match asked {
            Asked::Append(entry) => {
                self.audit.answered(&self.entries[entry].1, ack.clone())?;
                if self.settings.reads > 0 {
                    self.read();
                }
            }
            Asked::Read(length) if ack.position < length => {
                let found = ack.position;
                return Err(format!("node {agent} reads {found} entries of {length} acknowledged"));
            }
            Asked::Read(_) => self.report.reads += 1,
        }
        Ok(())
    }
}
