//! All recorded steps of a group. The replay looks ahead in them, to know which messages were lost.

use std::path::PathBuf;

use mts_core::Agent;
use mts_text::{Place, Problem};

use super::step::{Cause, Step, VERSION};
use crate::{Failure, Traces, log::Stop};

#[derive(Default)]
struct Sheet {
    path: Option<PathBuf>,
    /// Each after its line.
    steps: Vec<(usize, Step)>,
}

pub(super) struct Sheets(Vec<Sheet>);

impl Sheets {
    pub fn read(traces: &mut Traces) -> Result<Sheets, Stop> {
        let agents = traces.agents();
        let mut sheets = Sheets((0..agents).map(|_| Sheet::default()).collect());
        for reader in &mut traces.readers {
            let agent = reader.agent();
            sheets.0[agent].path = Some(reader.path().to_owned());
            while let Some((line, record)) = reader.next::<Step>()? {
                traces.poll.ask(0).map_err(|it| Failure::unknown(reader.path(), line, it))?;
                let is_first = sheets.steps(agent).is_empty();
                let wrong = match record.event.on {
                    Cause::Start { version: VERSION, .. } => None,
                    Cause::Start { version, .. } => Some(format!(
                        "the actor's steps have version {version}, and this program reads {VERSION}"
                    )),
                    _ if is_first => Some("an actor's first step is its start".to_owned()),
                    Cause::Message { from, .. } | Cause::Reply { from, .. } if from >= agents => {
                        Some(format!("there is no actor {from} among {agents}"))
                    }
                    _ => None,
                };
                if let Some(cause) = wrong {
                    return Err(sheets.problem(agent, line, cause).into());
                }
                sheets.0[agent].steps.push((line, record.event));
            }
        }
        Ok(sheets)
    }

    pub fn agents(&self) -> usize {
        self.0.len()
    }

    pub fn steps(&self, agent: Agent) -> &[(usize, Step)] {
        &self.0[agent].steps
    }

    /// Each cause, with the actor that it is for.
    pub fn causes(&self) -> impl Iterator<Item = (Agent, &Cause)> {
        (0..self.agents())
            .flat_map(|agent| self.steps(agent).iter().map(move |it| (agent, &it.1.on)))
    }

    pub fn absent(&self) -> impl Iterator<Item = Agent> {
        (0..self.agents()).filter(|agent| self.steps(*agent).is_empty())
    }

    pub fn is_given(&self, agent: Agent) -> bool {
        self.0[agent].path.is_some()
    }

    /// The file of `agent`, or else of any.
    pub fn path(&self, agent: Agent) -> PathBuf {
        let any = || self.0.iter().find_map(|it| it.path.clone());
        self.0[agent].path.clone().or_else(any).unwrap_or_default()
    }

    pub fn failure(&self, agent: Agent, line: usize, reason: String) -> Failure {
        Failure { agent: Some(agent), ..Failure::at(&self.path(agent), line, reason) }
    }

    pub fn problem(&self, agent: Agent, line: usize, cause: String) -> Problem {
        Problem::new(self.path(agent), cause).at(Place { line, column: 1 })
    }
}
