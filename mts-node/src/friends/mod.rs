//! A node that knows only its friends: `cgd`, and the social feed over it.
//!
//! There is no fixed group and no log. A node [meets](Social::meet) those that it is to talk to, and
//! follows whom it likes. The example `feed` is a whole program.
//!
//! ```
//! use mts_node::{Peer, SecretKey, Server, friends::{Friends, Social}};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let start = |folder: &std::path::Path| -> Result<_, mts_node::Error> {
//!     let secret = SecretKey::kept_in(folder)?;
//!     let key = secret.public();
//!     let node = Server::new(folder, secret, Box::new(Friends::new(key, []))).start()?;
//!     Ok((Social::new(node.client()), Peer::new(key, node.peer_address().to_string()), node))
//! };
//! let folders = [tempfile::tempdir()?, tempfile::tempdir()?];
//! let (ann, to_ann, _node) = start(folders[0].path())?;
//! let (mut bob, to_bob, _node) = start(folders[1].path())?;
//! for (one, other) in [(&ann, &to_bob), (&bob, &to_ann)] {
//!     one.meet(other).await?;
//!     one.follow(other.key()).await?;
//! }
//!
//! let post = ann.post("tea?").await?;
//! while bob.feed()?.get(&post).is_none() {
//!     bob.news().await?;
//! }
//! # Ok(()) }
//! ```

mod adapter;
mod content;
mod social;

pub use stack_grassroots::social::{Feed, Message, Place};

pub use self::{adapter::Friends, content::Content, social::Social};
