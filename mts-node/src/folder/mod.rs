//! A node's folder: `node.toml` and its secrets, written and read.

mod config;
mod init;
mod key;
mod layout;
mod secret;

pub use config::protocol_in;
pub(crate) use config::{Described, describe};
pub use init::Init;
