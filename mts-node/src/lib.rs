//! Runs a distributed layer on a real network, with the same agent code that the checker explores.
//!
//! An [`Adapter`] joins a layer to the node.

mod actor;
mod adapter;
mod block;
mod identity;
mod protocol;

pub use actor::Actor;
pub use adapter::{Adapter, Next, Order, Refusal, Situation, Step};
pub use block::{Block, BlockId, Digest, Draft, Header, MAX_PAYLOAD};
pub use bytes::Bytes;
pub use identity::{NotAKey, Peer, PublicKey, Roster, SecretKey};
pub use protocol::Protocol;
