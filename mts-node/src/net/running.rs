//! The threads of a node, whatever it runs.

use std::{fmt, net::SocketAddr, sync::Arc, thread::JoinHandle};

use futures_util::future::select_all;

use super::{inbox::AnyInbox, runtime};
use crate::Error;

/// A running node of any protocol, of blocks or of actors. Dropping it stops it.
pub struct Running {
    pub(super) inbox: Arc<dyn AnyInbox>,
    pub(super) peer_address: SocketAddr,
    pub(super) client_address: Option<SocketAddr>,
    pub(super) threads: Vec<JoinHandle<()>>,
}

impl Running {
    /// The UDP address on which it hears its peers.
    pub fn peer_address(&self) -> SocketAddr {
        self.peer_address
    }

    /// The TCP address on which it serves HTTP, if it does.
    pub fn client_address(&self) -> Option<SocketAddr> {
        self.client_address
    }

    /// Waits until it stops by itself, and gives the reason.
    pub async fn failure(&self) -> Error {
        match self.inbox.vitals().end().await {
            Err(error) => error,
            Ok(()) => std::future::pending().await,
        }
    }

    /// Stops it and waits for its threads. If it had stopped by itself, this is the reason.
    pub fn stop(mut self) -> Result<(), Error> {
        self.join();
        self.inbox.vitals().outcome()
    }

    /// Blocks until the process gets SIGINT or SIGTERM, or one of `nodes` fails, and then stops all
    /// of them. It is for `main`, outside any async runtime.
    pub fn until_signal(nodes: Vec<Running>) -> Result<(), Error> {
        let failed = |cause| Error::system("wait for a signal", cause);
        let signalled = runtime::build().map_err(failed)?.block_on(async {
            let failures = nodes.iter().map(|node| Box::pin(node.failure()));
            tokio::select! {
                signalled = signal() => signalled,
                _ = async { select_all(failures).await }, if !nodes.is_empty() => Ok(()),
            }
        });
        nodes.iter().for_each(|node| node.inbox.stop());
        let stopped: Vec<_> = nodes.into_iter().map(Running::stop).collect();
        stopped.into_iter().fold(signalled.map_err(failed), Result::and)
    }

    fn join(&mut self) {
        self.inbox.stop();
        self.threads.drain(..).for_each(|thread| drop(thread.join()));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.join();
    }
}

impl fmt::Debug for Running {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Running(on {})", self.peer_address)
    }
}

#[cfg(unix)]
async fn signal() -> std::io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};

    let mut terminate = signal(SignalKind::terminate())?;
    tokio::select! {
        interrupted = tokio::signal::ctrl_c() => interrupted,
        _ = terminate.recv() => Ok(()),
    }
}

#[cfg(not(unix))]
async fn signal() -> std::io::Result<()> {
    tokio::signal::ctrl_c().await
}
