//! What nodes and their clients say, and what a node saves.

use std::marker::PhantomData;

use mts_actor::Protocol;
use mts_core::{Agent, State};
use raft::eraftpb::{Entry, HardState, Message};
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::Wire;

/// What a chain can be made of. An entry holds it as JSON.
pub trait Value: State + Serialize + DeserializeOwned {}

impl<V: State + Serialize + DeserializeOwned> Value for V {}

/// The protocol's types, for a chain of `V`.
#[derive(Debug)]
pub struct Raft<V>(PhantomData<V>);

impl<V: Value> Protocol for Raft<V> {
    type Message = Wire<Message>;
    type Timer = Timer;
    type Request = Request<V>;
    type Reply = Reply<V>;
    type Durable = Saved;
}

/// These stand in for the crate's ticks, whose election timeout is random.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Timer {
    /// No leader has been heard from.
    Election,
    /// The leader should be heard from.
    Heartbeat,
    /// The late write of [`Mistake::SendBeforeSave`](crate::Mistake::SendBeforeSave) is done.
    Write,
}

/// What a client asks of any node.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Request<V> {
    /// Append a value. If the leader changes meanwhile, there may be no reply.
    Propose(V),
    /// Give the value at this position of the node's own chain, which may lag behind the others.
    Read(usize),
    /// Say who leads.
    Leader,
}

/// What it gets back.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Reply<V> {
    /// The value is at this position of the chain, counted from 0.
    Position(usize),
    /// The chain does not admit the value where the log put it.
    Refused,
    /// The node knows of no leader, and has dropped the proposal.
    NoLeader,
    /// The value has over 1 MiB of JSON, and a host might never get it to the other nodes.
    TooLong,
    /// Whom the node takes for the leader.
    Leader(Option<Agent>),
    /// What was read, if the node has it.
    Value(Option<V>),
}

/// What a node saves: its hard state in slot 0, and each entry in the slot of its index.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Saved {
    /// Its term, its vote and its commit index.
    Hard(Wire<HardState>),
    /// An entry of its log.
    Entry(Wire<Entry>),
}
