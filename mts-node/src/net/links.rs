//! Connections to peers. Either side dials when it has none, and each sends on the newest.
//!
//! A connection carries one stream each way, of messages that follow their length in four bytes.

use std::{
    collections::BTreeMap,
    net::{SocketAddr, UdpSocket},
    sync::{Arc, Mutex, MutexGuard, atomic::Ordering::Relaxed},
    time::Duration,
};

use bytes::Bytes;
use futures_util::{StreamExt, stream::FuturesUnordered};
use quinn::{Connection, Endpoint};
use tokio::{
    runtime,
    sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot},
    task::{self, AbortHandle},
    time::{Instant, sleep, timeout},
};

use super::{
    inbox::{AnyInbox, Heard},
    lookup::{Addresses, Resolver},
    tls::{DATAGRAM, Tls, is_mismatch, proven_key},
};
use crate::{Error, Peer, PublicKey, message::MAX_MESSAGE};

/// The bytes that may wait for each peer, and from it. A message counts as [`OVERHEAD`] more.
const QUOTA: usize = 8 << 20;
const OVERHEAD: usize = 2 << 10;
const HANDSHAKES: usize = 64;
const HANDSHAKE_TIME: Duration = Duration::from_secs(3);
const STAGGER: Duration = Duration::from_millis(250);

type Queue = mpsc::UnboundedSender<(Bytes, OwnedSemaphorePermit)>;

struct Link {
    address: String,
    dialler: AbortHandle,
    /// The oldest first. There are two when both sides dialled at once.
    connections: Vec<(Connection, Queue)>,
    incoming: Arc<Semaphore>,
    outgoing: Arc<Semaphore>,
}

impl Drop for Link {
    fn drop(&mut self) {
        self.dialler.abort();
        self.connections.iter().for_each(|(it, _)| it.close(0u8.into(), b"no longer a peer"));
    }
}

pub(crate) struct Links {
    endpoint: Endpoint,
    tls: Tls,
    resolver: Resolver,
    inbox: Arc<dyn AnyInbox>,
    runtime: runtime::Handle,
    links: Mutex<BTreeMap<PublicKey, Link>>,
}

impl Links {
    /// Starts to accept connections. It must be called within the runtime.
    pub(super) fn start(
        socket: UdpSocket,
        tls: Tls,
        resolver: Resolver,
        inbox: Arc<dyn AnyInbox>,
    ) -> Result<Arc<Self>, Error> {
        let mut config = quinn::EndpointConfig::default();
        config.max_udp_payload_size(DATAGRAM).map_err(|it| Error::system("set up QUIC", it))?;
        let endpoint =
            Endpoint::new(config, Some(tls.server()?), socket, Arc::new(quinn::TokioRuntime));
        let endpoint = endpoint.map_err(|cause| Error::system("set up QUIC", cause))?;
        let runtime = runtime::Handle::current();
        let links =
            Arc::new(Links { endpoint, tls, resolver, inbox, runtime, links: Mutex::default() });
        tokio::spawn(links.clone().accept());
        Ok(links)
    }

    pub(crate) fn set_peers(self: &Arc<Self>, peers: &[Peer]) {
        let mut links = self.lock();
        links.retain(|key, _| peers.iter().any(|peer| peer.key() == *key));
        for peer in peers {
            let dial = || self.runtime.spawn(self.clone().dial(peer.clone())).abort_handle();
            let link = links.entry(peer.key()).or_insert_with(|| Link {
                address: peer.address().to_owned(),
                dialler: dial(),
                connections: Vec::new(),
                incoming: Arc::new(Semaphore::new(QUOTA)),
                outgoing: Arc::new(Semaphore::new(QUOTA)),
            });
            if link.address != peer.address() {
                link.address = peer.address().to_owned();
                std::mem::replace(&mut link.dialler, dial()).abort();
            }
        }
    }

    /// Hands messages and answers to the network's thread together, which then wakes once for all.
    pub(crate) fn deliver<T: Send + 'static>(
        self: &Arc<Self>,
        messages: Vec<(PublicKey, Bytes)>,
        answers: Vec<(oneshot::Sender<T>, T)>,
    ) {
        if !messages.is_empty() || !answers.is_empty() {
            let links = self.clone();
            self.runtime.spawn(async move {
                messages.into_iter().for_each(|(peer, message)| links.send(&peer, message));
                // The peers' packets go first, since the whole group waits for them.
                task::yield_now().await;
                answers.into_iter().for_each(|(reply, answer)| drop(reply.send(answer)));
            });
        }
    }

    /// Queues a message. It is dropped if the peer is disconnected or over its quota.
    fn send(&self, peer: &PublicKey, message: Bytes) {
        let links = self.lock();
        let Some(link) = links.get(peer) else { return };
        let Some((_, queue)) = link.connections.last() else { return };
        match link.outgoing.clone().try_acquire_many_owned((message.len() + OVERHEAD) as u32) {
            Ok(permit) => drop(queue.send((message, permit))),
            Err(_) => drop(self.inbox.vitals().over_quota.fetch_add(1, Relaxed)),
        }
    }

    /// Closes every connection.
    pub(super) async fn close(&self) {
        self.endpoint.close(0u8.into(), b"stopping");
        self.lock().clear();
        let _ = timeout(Duration::from_millis(200), self.endpoint.wait_idle()).await;
    }

    fn lock(&self) -> MutexGuard<'_, BTreeMap<PublicKey, Link>> {
        self.links.lock().expect("nothing panics while it holds the lock")
    }

    async fn accept(self: Arc<Self>) {
        let handshakes = Arc::new(Semaphore::new(HANDSHAKES));
        while let Some(incoming) = self.endpoint.accept().await {
            // Under load, a QUIC retry makes the sender prove its address first.
            if handshakes.available_permits() < HANDSHAKES / 2
                && !incoming.remote_address_validated()
            {
                let _ = incoming.retry();
                continue;
            }
            let Ok(turn) = handshakes.clone().try_acquire_owned() else {
                incoming.refuse();
                continue;
            };
            let links = self.clone();
            tokio::spawn(async move {
                let connection = timeout(HANDSHAKE_TIME, incoming).await;
                drop(turn);
                match connection {
                    Ok(Ok(connection)) => links.serve(connection).await,
                    Ok(Err(error)) if is_mismatch(&error) => {
                        links.inbox.vitals().strangers.fetch_add(1, Relaxed);
                    }
                    _ => {}
                }
            });
        }
    }

    async fn dial(self: Arc<Self>, peer: Peer) {
        const SOON: Duration = Duration::from_millis(50);
        let (mut pause, mut reported) = (SOON, None);
        let mut addresses = Addresses::new(peer.address(), self.resolver.clone());
        while !peer.address().is_empty() {
            let newest = self.lock().get(&peer.key()).and_then(|it| it.connections.last().cloned());
            if let Some((connection, _)) = newest {
                let since = Instant::now();
                connection.closed().await;
                pause = if since.elapsed() > Duration::from_secs(1) { SOON } else { pause };
            } else {
                let attempt = async { self.connect(peer.key(), addresses.get().await?).await };
                match attempt.await {
                    Ok(Some(connection)) => drop(tokio::spawn(self.clone().serve(connection))),
                    Err(cause) if reported.as_ref() != Some(&cause) => {
                        let (address, why) = (peer.address(), mts_core::printable(&cause));
                        tracing::warn!("cannot connect to the peer at {address:?}: {why}");
                        reported = Some(cause);
                    }
                    _ => {}
                }
            }
            sleep(pause).await;
            pause = (pause * 2).min(Duration::from_secs(1));
        }
    }

    /// Tries every address, each a moment after the last. An unreachable peer is not an error.
    async fn connect(
        &self,
        key: PublicKey,
        mut addresses: Vec<SocketAddr>,
    ) -> Result<Option<Connection>, String> {
        let ipv6 = self.endpoint.local_addr().is_ok_and(|address| address.is_ipv6());
        addresses.retain(|address| ipv6 || address.is_ipv4());
        addresses.sort_by_key(|address| address.is_ipv6() != ipv6);
        if addresses.is_empty() {
            return Err("it has no IPv4 address, and this node's `listen` is one".to_owned());
        }
        let attempts = addresses.into_iter().zip(0..).map(|(address, place)| async move {
            sleep(STAGGER * place).await;
            timeout(HANDSHAKE_TIME, self.handshake(key, address)).await.unwrap_or(Ok(None))
        });
        let (mut attempts, mut outcome) = (FuturesUnordered::from_iter(attempts), Ok(None));
        while let Some(attempt) = attempts.next().await {
            match attempt {
                Ok(Some(connection)) => return Ok(Some(connection)),
                Ok(None) => {}
                Err(cause) => outcome = Err(cause),
            }
        }
        outcome
    }

    async fn handshake(
        &self,
        key: PublicKey,
        to: SocketAddr,
    ) -> Result<Option<Connection>, String> {
        let config = self.tls.client(key).map_err(|it| it.to_string())?;
        match self.endpoint.connect_with(config, to, "mts").map_err(|it| it.to_string())?.await {
            Err(error) if is_mismatch(&error) => Err(format!(
                "it lacks the key {key}, or has another protocol, version or initial log ({error})"
            )),
            connection => Ok(connection.ok()),
        }
    }

    /// Runs a connection until it ends.
    async fn serve(self: Arc<Self>, connection: Connection) {
        let (queue, outgoing) = mpsc::unbounded_channel();
        let admitted = proven_key(&connection).and_then(|peer| {
            let mut links = self.lock();
            let link = links.get_mut(&peer)?;
            link.connections.push((connection.clone(), queue));
            if link.connections.len() > 2 {
                link.connections.remove(0).0.close(0u8.into(), b"replaced");
            }
            self.announce(peer, &connection);
            Some((peer, link.incoming.clone()))
        });
        let Some((peer, quota)) = admitted else {
            self.inbox.vitals().strangers.fetch_add(1, Relaxed);
            return connection.close(0u8.into(), b"not a peer");
        };
        tokio::select! {
            _ = self.read(&connection, peer, quota) => {}
            _ = write(&connection, outgoing) => {}
        }
        connection.close(0u8.into(), b"");
        let mut links = self.lock();
        let Some(link) = links.get_mut(&peer) else { return };
        let is_this = |(it, _): &(Connection, Queue)| it.stable_id() == connection.stable_id();
        let was_newest = link.connections.last().is_some_and(is_this);
        link.connections.retain(|it| !is_this(it));
        match link.connections.last() {
            None => self.inbox.hear(Heard::Disconnected(peer), None),
            Some((older, _)) if was_newest => self.announce(peer, older),
            Some(_) => {}
        }
    }

    fn announce(&self, peer: PublicKey, connection: &Connection) {
        let revision = self.tls.revision(connection);
        self.inbox.hear(Heard::Connected(peer, revision), None);
    }

    async fn read(&self, from: &Connection, peer: PublicKey, quota: Arc<Semaphore>) -> Option<()> {
        let mut stream = from.accept_uni().await.ok()?;
        loop {
            let mut length = [0; 4];
            stream.read_exact(&mut length).await.ok()?;
            let length = u32::from_be_bytes(length) as usize;
            if length > MAX_MESSAGE {
                self.inbox.vitals().malformed.fetch_add(1, Relaxed);
                return None;
            }
            // Waiting here slows down this peer alone, through QUIC's flow control.
            let permit = quota.clone().acquire_many_owned((length + OVERHEAD) as u32).await.ok()?;
            let mut message = vec![0; length];
            stream.read_exact(&mut message).await.ok()?;
            self.inbox.hear(Heard::Message(peer, message.into()), Some(permit));
        }
    }
}

async fn write(
    to: &Connection,
    mut queue: mpsc::UnboundedReceiver<(Bytes, OwnedSemaphorePermit)>,
) -> Option<()> {
    let mut stream = to.open_uni().await.ok()?;
    loop {
        let (message, _permit) = queue.recv().await?;
        let length = Bytes::copy_from_slice(&(message.len() as u32).to_be_bytes());
        stream.write_all_chunks(&mut [length, message]).await.ok()?;
    }
}
