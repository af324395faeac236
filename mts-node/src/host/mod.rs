//! Runs any [`Actors`](mts_actor::Actors) on a real network, one actor to a node.
//!
//! A [`Host`] gives its actor real timers, a durable store and QUIC links. What a reaction saves is on
//! disk before its messages and replies leave, and all reactions that are under way share one fsync.
//!
//! ```
//! use mts_node::{Init, host::{Host, NETWORK}};
//! use stack_abd::{Request, replicas};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let group = tempfile::tempdir()?;
//! let folders = Init::of_actors(1, "abd").write(group.path())?;
//! let host = Host::open(&folders[0], "abd", |nodes| replicas(NETWORK, nodes))?;
//! let node = host.listen("127.0.0.1:0".parse()?).clients(None).start()?;
//!
//! node.client().request(Request::Write(5)).await?;
//! assert_eq!(node.client().request(Request::Read).await?.value, Some(5));
//! # Ok(()) }
//! ```

mod client;
mod codec;
mod core;
mod engine;
mod ledger;
mod link;
mod react;
mod routes;
mod server;
pub mod sim;
mod status;
#[cfg(test)]
mod tests;
mod timers;
mod wire;

use mts_actor::Network;

pub use self::{
    client::{Client, NoReply},
    server::{Host, Node},
    status::Status,
};

/// The network that hosts provide, across reconnects and restarts.
pub const NETWORK: Network = Network::LossyFifo;

/// Why a check of the protocol `name` on this network says too little about a run on hosts, if it does.
pub fn warning_for(name: &str, checked_on: Network) -> Option<String> {
    (!checked_on.loses()).then(|| {
        format!(
            "{name} is written for the network {checked_on}, which loses no message, and a node's is \
             {NETWORK}. Check it on that, with the fault `restart:N`"
        )
    })
}
