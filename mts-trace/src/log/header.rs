//! The first line of a trace.

use mts_core::Agent;
use serde::Deserialize;
use serde_json::Value;

use super::{
    Flaw, VERSION,
    chain::{Chain, Hash},
};

const FORMAT: &str = "mts-trace";

/// The most agents that a trace may name.
const MAX_AGENTS: usize = 1024;

/// Whose trace a file is.
///
/// ```
/// let header = mts_trace::Header::new("ad-ordered", 2, 4).in_group("test bed");
/// assert_eq!((header.agent(), header.agents()), (2, 4));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Header {
    protocol: String,
    agent: Agent,
    agents: usize,
    group: String,
}

/// How many steps the writer had written when it last touched the header, and their hash.
#[derive(Clone, Debug)]
pub(crate) struct Seal {
    pub steps: u64,
    hash: String,
}

impl Seal {
    /// Whether `chain` has come to the sealed step with other lines than were sealed.
    pub(crate) fn contradicts(&self, chain: &Chain) -> bool {
        chain.steps() == self.steps && chain.seal().as_str() != self.hash
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    #[serde(rename = "format")]
    _format: String,
    #[serde(rename = "version")]
    _version: u32,
    protocol: String,
    agent: Agent,
    agents: usize,
    group: String,
    hash: String,
    sealed: u64,
    seal: String,
}

impl Header {
    /// The trace of `agent`, one of this many that run `protocol`.
    pub fn new(protocol: impl Into<String>, agent: Agent, agents: usize) -> Header {
        Header { protocol: protocol.into(), agent, agents, group: String::new() }
    }

    /// Names the group, for instance by a hash of its keys, so that traces of two groups are not
    /// merged by mistake.
    #[must_use]
    pub fn in_group(self, group: impl Into<String>) -> Header {
        Header { group: group.into(), ..self }
    }

    /// The protocol's name.
    pub fn protocol(&self) -> &str {
        &self.protocol
    }

    /// The agent whose steps follow.
    pub fn agent(&self) -> Agent {
        self.agent
    }

    /// The number of agents.
    pub fn agents(&self) -> usize {
        self.agents
    }

    /// The group's name, which may be empty.
    pub fn group(&self) -> &str {
        &self.group
    }

    pub(crate) fn objection(&self) -> Option<String> {
        let Header { agent, agents, .. } = self;
        if *agents > MAX_AGENTS {
            return Some(format!("{agents} agents are over the limit of {MAX_AGENTS}"));
        }
        (agent >= agents).then(|| format!("there is no agent {agent} among {agents}"))
    }

    /// The chain before the first step.
    pub(crate) fn chain(&self) -> Chain {
        Chain::new(Hash::of(&[&self.body()]))
    }

    /// The line that seals `chain`. Its length is the same for every chain.
    pub(crate) fn write(&self, chain: &Chain) -> String {
        let (body, steps, seal) = (self.body(), chain.steps(), chain.seal());
        let hash = Hash::of(&[&body]);
        let (hash, seal) = (hash.as_str(), seal.as_str());
        format!("{body},\"hash\":\"{hash}\",\"seal\":\"{seal}\",\"sealed\":{steps:<20}}}\n")
    }

    /// Whether `text` says that it is a header.
    pub(crate) fn is_meant(text: &str) -> bool {
        /// The line may be all of a long ITF trace, so the rest is not kept.
        #[derive(serde::Deserialize)]
        struct Opening {
            format: String,
        }

        let is_object = text.trim_start().starts_with('{');
        is_object && serde_json::from_str::<Opening>(text).is_ok_and(|it| it.format == FORMAT)
    }

    pub(crate) fn read(text: &str) -> Result<(Header, Seal), Flaw> {
        let unreadable = |error| Flaw::json(text, text, &error);
        let value: Value = serde_json::from_str(text).unwrap_or_default();
        if value["format"] != FORMAT {
            return Err(Flaw::malformed(format!(
                "a trace opens with a line that has \"format\":\"{FORMAT}\", and this is {}",
                mts_text::excerpt(text)
            )));
        }
        if value["version"] != VERSION {
            let found = mts_text::excerpt(&value["version"].to_string());
            let cause = format!("the trace has version {found}, and this program reads {VERSION}");
            return Err(Flaw::malformed(cause));
        }
        let Written { protocol, agent, agents, group, hash, sealed, seal, .. } =
            serde_json::from_str(text).map_err(unreadable)?;
        let header = Header { protocol, agent, agents, group };
        if Hash::of(&[&header.body()]).as_str() != hash {
            return Err(Flaw::Altered("the header does not match its hash: it was changed".into()));
        }
        match header.objection() {
            Some(cause) => Err(Flaw::malformed(cause)),
            None => Ok((header, Seal { steps: sealed, hash: seal })),
        }
    }

    fn body(&self) -> String {
        let Header { agent, agents, .. } = self;
        let (protocol, group) = (Value::from(&self.protocol[..]), Value::from(&self.group[..]));
        format!(
            "{{\"format\":\"{FORMAT}\",\"version\":{VERSION},\"protocol\":{protocol},\
             \"agent\":{agent},\"agents\":{agents},\"group\":{group}"
        )
    }
}
