//! The driver for real networks: QUIC to peers, HTTP to clients, and the store on disk.

mod client;
mod engine;
pub(crate) mod http;
pub(crate) mod inbox;
mod links;
mod lookup;
pub(crate) mod metrics;
mod node;
mod running;
mod runtime;
mod server;
mod settings;
mod shared;
#[cfg(all(test, feature = "protocols"))]
mod tests;
mod tls;
mod upkeep;

pub use self::{client::Client, node::Node, running::Running, server::Server, upkeep::Verified};
pub(crate) use self::{links::Links, settings::Settings, tls::Tls};
