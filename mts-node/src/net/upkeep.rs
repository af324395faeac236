//! What is done to a node from outside its process: verifying its store, and backing its log up.

use std::{
    net::{Ipv4Addr, Ipv6Addr, SocketAddr},
    path::Path,
    sync::Arc,
    thread,
    time::Duration,
};

use axum::body::Body;
use futures_util::StreamExt;
use hyper::{Request, StatusCode, client::conn::http1, header};
use hyper_util::rt::TokioIo;
use mts_core::printable;
use tokio::{net::TcpStream, time::timeout};

use super::{runtime, server::Server};
use crate::{
    Backup, Error,
    backup::{Head, Output, Pieces},
    core::{Core, Origin, Progress},
    error::shown,
    log,
    store::{Disk, Record, Slot, Store},
};

/// How long a running node may be silent while it is asked for a backup.
const PATIENCE: Duration = Duration::from_secs(60);
const BROKEN: &str = "its answer broke off; its log and `damage` in /status may say why";

/// What a sound store holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Verified {
    /// The node's steps.
    pub steps: u64,
    /// The length of its log.
    pub entries: u64,
    /// Why it may lack entries that the node has acknowledged, though all that it holds is sound.
    pub doubt: Option<String>,
}

impl Server {
    /// Reads the whole store of a node that is stopped: each file against its checksum, each block
    /// against its signature, and each entry with its idempotency key. It changes nothing.
    ///
    /// What it finds is [`Error::Damaged`], or [`Error::File`] for the group's initial log.
    pub fn verify(self) -> Result<Verified, Error> {
        let disk = Disk::inspect(&self.settings.store_folder())?;
        disk.check_tables()?;
        let (store, doubt) = with_doubt(disk)?;
        let core = Core::open(self.settings.secret, self.adapter, None, store, Duration::ZERO)?;
        let (steps, entries) = (core.steps(), core.entries());
        (0..steps).try_for_each(|step| verify_step(core.store(), step))?;
        verify_log(core.store(), entries)?;
        self.origin.iter().try_for_each(Origin::check)?;
        Ok(Verified { steps, entries, doubt })
    }

    /// Writes this node's log, with its idempotency keys, to a file for
    /// [`Init::from_backups`](crate::Init::from_backups). If the node is running, it is asked over
    /// HTTP. It overwrites nothing but a backup of a prefix of that log. This call blocks.
    pub fn backup(&self, file: impl AsRef<Path>) -> Result<Backup, Error> {
        let (folder, node) = (self.settings.store_folder(), self.settings.secret.public());
        if self.adapter.group().is_none() {
            return Err(Error::Setup(format!("{} keeps no log", self.adapter.name())));
        }
        let mut output = Output::create(file.as_ref())?;
        if !Disk::is_in_use(&folder) {
            let (mut store, unconfirmed) = with_doubt(Disk::inspect(&folder)?)?;
            let entries = Progress::read(&mut store, &*self.adapter, node)?.log.entries;
            let backup = output.copy(Pieces::new(Head { node, entries }), &store)?;
            return Ok(Backup { unconfirmed, ..backup });
        }
        let Some(address) = self.settings.clients.map(reachable) else {
            return Err(Error::Setup(format!(
                "{} is in use by a node that serves no HTTP. Stop it first",
                shown(&folder),
            )));
        };
        let source = Source { address, token: self.settings.token.as_deref() };
        // On a thread of its own, since the caller's may be inside another runtime.
        let fetched = thread::scope(|scope| scope.spawn(|| source.fetch(&mut output)).join());
        let unconfirmed = fetched.unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        let head = output.check()?;
        if head.node != node {
            return Err(source.failed("another node answers there"));
        }
        Ok(Backup { unconfirmed, ..output.keep(head.entries)? })
    }
}

/// The store on `disk`, and why it may lack what its node has acknowledged.
fn with_doubt(disk: Disk) -> Result<(Store, Option<String>), Error> {
    let (doubt, store) = (disk.doubt(), Store::new(Arc::new(disk)));
    let rebuilding = "this store replaces a lost one and has not caught up, so it may lack entries";
    let is_recovering = store.get(Slot::Recovering)?.unwrap_or(false);
    Ok((store, is_recovering.then(|| rebuilding.to_owned()).or(doubt)))
}

fn verify_step(store: &Store, step: u64) -> Result<(), Error> {
    let record: Record = store.expect(Slot::Step(step))?;
    let Some(block) = record.step.block() else { return Ok(()) };
    let slot = Slot::Block(block.id());
    if !block.verify() {
        return Err(store.damaged(format!("{slot}, in step {step}, is not what was signed")));
    }
    if store.expect::<u64>(slot)? != step {
        return Err(store.damaged(format!("{slot} is not listed under step {step}")));
    }
    Ok(())
}

fn verify_log(store: &Store, entries: u64) -> Result<(), Error> {
    let mut position = 0;
    while position < entries {
        for item in log::read_present(store, position, entries)? {
            let answer = log::earlier(store, item.key, &item.data)?.and_then(Result::ok);
            if answer.map(|ack| ack.position) != item.key.map(|_| position) {
                let cause = format!("position {position} has lost its idempotency key");
                return Err(store.damaged(cause));
            }
            position += 1;
        }
    }
    Ok(())
}

/// Where a process on this host reaches a listener.
fn reachable(mut address: SocketAddr) -> SocketAddr {
    if address.ip().is_unspecified() {
        let is_ipv4 = address.is_ipv4();
        address.set_ip(if is_ipv4 {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    address
}

/// A running node.
struct Source<'a> {
    address: SocketAddr,
    token: Option<&'a str>,
}

impl Source<'_> {
    /// Copies its backup, and says why that may lack acknowledged entries. A group that cannot
    /// order is when a backup is needed most.
    fn fetch(&self, output: &mut Output) -> Result<Option<String>, Error> {
        runtime::build().map_err(|cause| self.failed(cause))?.block_on(async {
            let (body, unconfirmed) = match self.get("/backup?consistent=true").await? {
                Ok(body) => (body, None),
                Err(cause) => {
                    (self.get("/backup").await?.map_err(|it| self.failed(it))?, Some(cause))
                }
            };
            let mut chunks = body.into_data_stream();
            while let Some(chunk) = self.in_time(chunks.next()).await? {
                output.write(&chunk.map_err(|_| self.failed(BROKEN))?)?;
            }
            Ok(unconfirmed)
        })
    }

    /// The body, or the cause of a 503.
    async fn get(&self, path: &str) -> Result<Result<Body, String>, Error> {
        let exchange = async {
            let stream = TokioIo::new(TcpStream::connect(self.address).await?);
            let (mut sender, connection) = http1::handshake(stream).await?;
            tokio::spawn(connection);
            let mut request = Request::get(path).header(header::HOST, self.address.to_string());
            if let Some(token) = self.token {
                request = request.header(header::AUTHORIZATION, format!("Bearer {token}"));
            }
            let response = sender.send_request(request.body(Body::empty())?).await;
            let response = response.map_err(|_| BROKEN)?;
            Ok::<_, Box<dyn std::error::Error>>(response.map(Body::new))
        };
        let response = self.in_time(exchange).await?.map_err(|cause| self.failed(cause))?;
        let (code, body) = (response.status(), response.into_body());
        if code == StatusCode::OK {
            return Ok(Ok(body));
        }
        let text = self.in_time(axum::body::to_bytes(body, 1 << 16)).await?.unwrap_or_default();
        let json: serde_json::Value = serde_json::from_slice(&text).unwrap_or_default();
        let cause = json["error"].as_str().map_or_else(|| code.to_string(), printable);
        match code {
            StatusCode::SERVICE_UNAVAILABLE => Ok(Err(cause)),
            StatusCode::NOT_FOUND => Err(self.failed("it is of an older release. Stop it first")),
            _ => Err(self.failed(cause)),
        }
    }

    async fn in_time<T>(&self, future: impl Future<Output = T>) -> Result<T, Error> {
        timeout(PATIENCE, future).await.map_err(|_| self.failed("it does not answer"))
    }

    fn failed(&self, cause: impl ToString) -> Error {
        Error::system(format!("back up the running node at {}", self.address), cause)
    }
}
