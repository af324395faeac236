//! What a step does on a sequence diagram.

use crate::Agent;

/// One mark that a step leaves on a sequence diagram. Messages, timers, requests and replies are
/// given in words.
#[doc(alias("sequence diagram", "message sequence chart"))]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are named in each variant's line")]
pub enum Signal {
    /// `from` sends `message` to `to`.
    Send { from: Agent, to: Agent, message: String },
    /// It arrives. On a network that duplicates, one sending may arrive many times.
    Receive { from: Agent, to: Agent, message: String },
    /// It is lost.
    Lose { from: Agent, to: Agent, message: String },
    /// A `timer` of `agent` fires.
    Timeout { agent: Agent, timer: String },
    /// `agent` crashes, and starts again as the `kind` of fault says.
    Crash { agent: Agent, kind: String },
    /// `client` makes a `request` at `agent`. Clients are numbered apart from agents.
    Request { client: usize, agent: Agent, request: String },
    /// `agent` sends `client` a `reply`.
    Reply { client: usize, agent: Agent, reply: String },
    /// `client` gets its `reply`.
    Return { client: usize, reply: String },
}
