//! A node that is running.

use std::net::SocketAddr;

use super::{client::Client, running::Running};
use crate::Error;

/// A node that is running on threads of its own. Dropping it stops it. See [`Server`](crate::Server).
#[derive(Debug)]
pub struct Node {
    pub(super) client: Client,
    pub(super) running: Running,
}

impl Node {
    /// A handle through which to use it.
    pub fn client(&self) -> Client {
        self.client.clone()
    }

    /// The UDP address on which it hears its peers.
    pub fn peer_address(&self) -> SocketAddr {
        self.running.peer_address()
    }

    /// The TCP address on which it serves HTTP, if it does.
    pub fn client_address(&self) -> Option<SocketAddr> {
        self.running.client_address()
    }

    /// Waits until it stops by itself, and gives the reason.
    pub async fn failure(&self) -> Error {
        self.running.failure().await
    }

    /// Stops it and waits for its threads. If it had stopped by itself, this is the reason.
    pub fn stop(self) -> Result<(), Error> {
        self.running.stop()
    }

    /// Blocks until the process gets SIGINT or SIGTERM, or one of `nodes` fails, and then stops all
    /// of them. It is for `main`, outside any async runtime.
    pub fn run_until_signal(nodes: Vec<Node>) -> Result<(), Error> {
        Running::until_signal(nodes.into_iter().map(Running::from).collect())
    }
}

impl From<Node> for Running {
    fn from(node: Node) -> Running {
        node.running
    }
}
