//! Runs a distributed layer on a real network, with the same agent code that the checker explores.
//!
//! An [`Adapter`] joins a layer to the node, which adds signed blocks, QUIC, a durable store and a
//! replicated log. [`Init`] writes the folders of a group, a [`Server`] starts a [`Node`] from one,
//! and a [`Client`] uses it, alone or with a [`StateMachine`]. [`sim`] runs the same nodes from a
//! seed. [`host`] runs actors on the same links and store, with no adapter.
//!
//! The default feature `protocols` adds the built-in protocols, with the module `friends` and the
//! functions `Protocol::all`, `Protocol::named`, `Init::new` and `Server::open`. Without it the crate
//! depends on no protocol, and [`Init::new_with`] and [`Server::open_with`] take yours.
//!
//! ```
//! use mts_node::{Init, Server};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let group = tempfile::tempdir()?;
//! let folders = Init::new(1).write(group.path())?;
//! let node = Server::open(&folders[0])?.listen("127.0.0.1:0".parse()?).clients(None).start()?;
//!
//! let client = node.client();
//! assert_eq!(client.append("hello").await?.position, 0);
//! assert_eq!(client.entries(0, 10)?[0].data, "hello");
//! # Ok(()) }
//! ```

mod actor;
mod adapter;
mod backup;
mod block;
mod core;
mod error;
mod folder;
#[cfg(feature = "protocols")]
pub mod friends;
pub mod host;
mod identity;
mod log;
mod message;
mod net;
mod protocol;
#[cfg(feature = "protocols")]
mod protocols;
pub mod sim;
mod store;
mod trace;

pub use self::core::{Dropped, Equivocation, Name, PeerStatus, SignedBlock, Status};
pub use actor::Actor;
pub use adapter::{Adapter, Next, Order, Refusal, Situation, Step};
pub use backup::Backup;
pub use block::{Block, BlockId, Digest, Draft, Header, MAX_PAYLOAD};
pub use bytes::Bytes;
pub use error::{Error, Rejection};
pub use folder::{Init, protocol_in};
pub use identity::{NotAKey, Peer, PublicKey, Roster, SecretKey};
pub use log::{Ack, Entry, MAX_ENTRY, StateMachine};
pub use net::{Client, Node, Running, Server, Verified};
pub use protocol::Protocol;
pub use store::capture_store_log;

#[cfg(doctest)]
#[doc = include_str!("../../docs/node.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/hosting.md")]
struct Hosting;
