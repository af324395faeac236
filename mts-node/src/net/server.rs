//! Putting a node together and starting it.

use std::{fmt, net::SocketAddr, path::PathBuf, sync::Arc, time::Duration};

use tokio::sync::watch;

use super::{
    client::Client,
    engine::{Engine, verify_in_parallel},
    http,
    inbox::Inbox,
    node::Node,
    settings::Settings,
    shared::{Height, Shared},
    tls::Tls,
};
use crate::{
    Adapter, Error, SecretKey, StateMachine,
    core::{Core, Origin},
    trace::Trace,
};

/// The settings of a node that is about to start.
///
/// `Server::open` and [`Server::open_with`] read them from a folder that [`Init`](crate::Init)
/// wrote. [`Server::new`] needs no file.
///
/// ```
/// use mts_node::{Peer, Protocol, Roster, SecretKey, Server};
///
/// # #[tokio::main(flavor = "current_thread")]
/// # async fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let (folder, secret) = (tempfile::tempdir()?, SecretKey::generate()?);
/// let alone = Roster::new([Peer::new(secret.public(), "")], secret.public()).unwrap();
/// let adapter = Protocol::named("ad-ordered").unwrap().adapter(alone, &[])?;
///
/// let node = Server::new(folder.path(), secret, adapter).start()?;
/// assert_eq!(node.client().append("hello").await?.position, 0);
/// assert_eq!(node.client().entries(0, 10)?[0].data, "hello");
/// # Ok(()) }
/// ```
pub struct Server {
    pub(super) settings: Settings,
    pub(super) adapter: Box<dyn Adapter>,
    pub(crate) origin: Option<Origin>,
    machine: Option<Box<dyn StateMachine>>,
}

impl Server {
    /// A node that keeps its store in `folder`, hears peers on a free port of loopback, and serves
    /// no HTTP. `adapter` is in its initial state.
    pub fn new(folder: impl Into<PathBuf>, secret: SecretKey, adapter: Box<dyn Adapter>) -> Self {
        Server::of(Settings::new(folder.into(), secret), adapter)
    }

    pub(crate) fn of(settings: Settings, adapter: Box<dyn Adapter>) -> Self {
        Server { settings, adapter, origin: None, machine: None }
    }

    /// Hears peers on this UDP address.
    #[must_use]
    pub fn listen(mut self, address: SocketAddr) -> Self {
        self.settings.listen = address;
        self
    }

    /// Serves HTTP on this address, or not at all. Off loopback it needs a [`token`](Server::token).
    #[must_use]
    pub fn clients(mut self, address: impl Into<Option<SocketAddr>>) -> Self {
        self.settings.clients = address.into();
        self
    }

    /// Serves only requests with the header `Authorization: Bearer` and this token.
    #[must_use]
    pub fn token(mut self, token: &str) -> Self {
        self.settings.token = Some(token.to_owned());
        self
    }

    /// Applies the log to `machine`, which is in its initial state.
    #[must_use]
    pub fn machine(self, machine: impl StateMachine) -> Self {
        Server { machine: Some(Box::new(machine)), ..self }
    }

    /// Refuses entries as overload while this many bytes of them wait. The default is 32 MiB, and
    /// there is always room for one entry.
    #[must_use]
    pub fn queue(mut self, bytes: usize) -> Self {
        self.settings.limits.set_queue(bytes);
        self
    }

    /// Refuses HTTP connections past this many. The default is 768. It is lowered if the limit on
    /// open files would leave the store too few.
    #[must_use]
    pub fn connections(mut self, connections: usize) -> Self {
        self.settings.limits.set_connections(connections);
        self
    }

    /// Drops an HTTP client that sends or accepts nothing for this long in the middle of a body.
    /// The default is 30 seconds, and the most is a day.
    #[must_use]
    pub fn stall_timeout(mut self, time: Duration) -> Self {
        self.settings.limits.set_stall(time);
        self
    }

    /// Records every step since the first in `trace.jsonl` in the node's folder. A start then reads
    /// that file through.
    #[must_use]
    pub fn trace(mut self, trace: bool) -> Self {
        self.settings.trace = trace;
        self
    }

    /// Opens the store, repairing a torn last write, and starts the node.
    pub fn start(self) -> Result<Node, Error> {
        let (settings, origin) = (self.settings, self.origin.as_ref());
        let tls = Tls::new(&settings.secret, self.adapter.name(), origin.map(|it| it.digest))?;
        let (store, has_run) = (settings.open_store()?, settings.has_run()?);
        let secret = settings.secret.clone();
        let core = Core::open(secret, self.adapter, self.machine, store, Duration::ZERO)?;
        let mut core = core.having_run(has_run).verifying_with(verify_in_parallel);
        core.start_from(origin)?;
        core.persist()?;
        if !has_run && core.adapter().group().is_some() {
            settings.mark_started();
        }
        let trace = settings.trace_file().map(|path| Trace::open(&path, &core)).transpose()?;

        let (inbox, commands) = Inbox::new(settings.limits.queue);
        let (height, heights) = watch::channel(Height::of(&core));
        let reader = Arc::new(core.store().reader());
        let client = Client(Arc::new(Shared {
            key: settings.secret.public(),
            inbox: inbox.clone(),
            height: heights,
            store: Arc::downgrade(&reader),
        }));
        let served = client.clone();
        let routes = move |limits| http::routes(served, limits);
        let running = settings.launch(tls, inbox, routes, move |links| {
            Engine { core, commands, trace, links, _reader: reader, height }.run()
        })?;
        Ok(Node { client, running })
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Settings { folder, listen, .. } = &self.settings;
        write!(f, "Server({} in {folder:?} on {listen})", self.adapter.name())
    }
}
