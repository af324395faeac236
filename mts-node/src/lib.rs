//! Runs a distributed layer on a real network, with the same agent code that the checker explores.
//!
//! An [`Adapter`] joins a layer to the node.

mod actor;
mod ad;
mod adapter;
mod block;
mod core;
mod error;
mod folder;
mod identity;
mod log;
mod message;
mod net;
mod protocol;
pub mod sim;
mod store;
mod trace;

pub use self::core::{Dropped, Equivocation, Name, PeerStatus, SignedBlock, Status};
pub use actor::Actor;
pub use adapter::{Adapter, Next, Order, Refusal, Situation, Step};
pub use block::{Block, BlockId, Digest, Draft, Header, MAX_PAYLOAD};
pub use bytes::Bytes;
pub use error::{Error, Rejection};
pub use folder::Init;
pub use identity::{NotAKey, Peer, PublicKey, Roster, SecretKey};
pub use log::{Ack, Entry, MAX_ENTRY, StateMachine};
pub use net::{Client, Node, Server};
pub use protocol::Protocol;
