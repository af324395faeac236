//! What clients may take of a node.

use std::time::Duration;

use tokio::sync::Semaphore;

use crate::{MAX_ENTRY, net::client::OVERHEAD};

#[derive(Clone, Copy)]
pub(crate) struct Limits {
    pub(super) connections: usize,
    /// The bytes of requests that may wait for their answers. As many again may be arriving.
    pub(crate) queue: usize,
    /// How long a client may send or accept nothing in the middle of a body.
    pub(super) stall: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { connections: 768, queue: 32 << 20, stall: Duration::from_secs(30) }
    }
}

impl Limits {
    pub(crate) fn set_queue(&mut self, bytes: usize) {
        self.queue = bytes.clamp(MAX_ENTRY + OVERHEAD, Semaphore::MAX_PERMITS);
    }

    pub(crate) fn set_connections(&mut self, connections: usize) {
        self.connections = connections.clamp(1, Semaphore::MAX_PERMITS);
    }

    pub(crate) fn set_stall(&mut self, time: Duration) {
        self.stall = time.min(Duration::from_secs(24 * 60 * 60));
    }
}
