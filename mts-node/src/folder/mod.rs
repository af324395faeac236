//! A node's folder: `node.toml` and its secrets, written and read.

mod config;
mod init;
mod key;
mod secret;

pub use init::Init;

const CONFIG: &str = "node.toml";
const SECRET_KEY: &str = "secret.key";
/// What the protocol dealt to this node.
const DEALT: &str = "protocol.key";
/// The version of the format of `node.toml`.
const VERSION: u32 = 1;
/// The largest group, whose blocks can still point to every member's.
const MAX_AGENTS: usize = 256;
