//! What every node has, whatever it runs: a folder, a key, two sockets and two threads.

use std::{
    fs::File,
    net::{Ipv4Addr, SocketAddr, TcpListener, UdpSocket},
    panic::{AssertUnwindSafe, catch_unwind},
    path::PathBuf,
    sync::Arc,
    thread,
    time::Duration,
};

use axum::Router;
use socket2::SockRef;

use super::{
    http::{self, Limits},
    inbox::AnyInbox,
    links::Links,
    lookup::{Resolver, system_resolver},
    running::Running,
    runtime::{self, Background},
    tls::Tls,
};
use crate::{
    Error, SecretKey,
    store::{Disk, Store, sync_folder},
};

/// The file, beside the store, which shows that a node has run from its folder.
const STARTED: &str = "started";

pub(crate) struct Settings {
    pub(crate) folder: PathBuf,
    pub(crate) secret: SecretKey,
    pub(crate) listen: SocketAddr,
    pub(super) resolver: Resolver,
    pub(crate) clients: Option<SocketAddr>,
    pub(crate) token: Option<String>,
    pub(crate) limits: Limits,
    pub(crate) trace: bool,
}

impl Settings {
    /// A node that hears peers on a free port of loopback, and serves no HTTP.
    pub(crate) fn new(folder: PathBuf, secret: SecretKey) -> Self {
        Settings {
            folder,
            secret,
            listen: (Ipv4Addr::LOCALHOST, 0).into(),
            resolver: system_resolver(),
            clients: None,
            token: None,
            limits: Limits::default(),
            trace: false,
        }
    }

    pub(crate) fn store_folder(&self) -> PathBuf {
        self.folder.join("store")
    }

    /// Opens the store, unless these settings cannot work.
    pub(crate) fn open_store(&self) -> Result<Store, Error> {
        if let (Some(address), None) = (self.clients, &self.token)
            && !address.ip().is_loopback()
        {
            return Err(Error::Setup(format!("serving clients on {address} needs a token")));
        }
        Ok(Store::new(Arc::new(Disk::open(&self.store_folder())?)))
    }

    pub(crate) fn trace_file(&self) -> Option<PathBuf> {
        self.trace.then(|| self.folder.join("trace.jsonl"))
    }

    pub(crate) fn has_run(&self) -> Result<bool, Error> {
        let started = self.folder.join(STARTED);
        started.try_exists().map_err(Error::io("read", &started))
    }

    pub(crate) fn mark_started(&self) {
        let path = self.folder.join(STARTED);
        let marked = File::create(&path).and_then(|file| file.sync_all());
        let marked = marked.and_then(|()| sync_folder(&self.folder));
        if let Err(error) = marked.map_err(Error::io("write", &path)) {
            tracing::warn!("{error}. If this node loses its store, it will not notice");
        }
    }

    /// Starts the network's thread, and `engine` on one that `inbox` wakes.
    pub(crate) fn launch(
        self,
        tls: Tls,
        inbox: Arc<dyn AnyInbox>,
        routes: impl FnOnce(Limits) -> Router + Send + 'static,
        engine: impl FnOnce(Arc<Links>) -> Result<(), Error> + Send + 'static,
    ) -> Result<Running, Error> {
        let runtime =
            runtime::build().map_err(|cause| Error::system("start the runtime", cause))?;
        // Unlike a plain runtime, this one may be dropped inside the caller's.
        let runtime = Background::new(runtime);
        let entered = runtime.get().enter();

        let (socket, peer_address) = bind_peers(self.listen)?;
        let listener = self.clients.map(bind_clients).transpose()?;
        let links = Links::start(socket, tls, self.resolver, inbox.clone())?;
        let token = self.token.map(|token| blake3::hash(token.as_bytes()));
        let client_address = listener.map(|(listener, address)| {
            tokio::spawn(http::serve(listener, routes, token, self.limits));
            address
        });
        drop(entered);

        let threads = Vec::new();
        let mut running = Running { inbox: inbox.clone(), peer_address, client_address, threads };
        let (ending, driven) = (inbox.clone(), links.clone());
        running.threads.push(spawn("mts-engine", move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| engine(driven)));
            let panicked = |_| Err(Error::Setup("the node panicked".to_owned()));
            ending.vitals().finish(outcome.unwrap_or_else(panicked));
        })?);
        let engine = running.threads[0].thread().clone();
        running.threads.push(spawn("mts-network", move || {
            runtime.get().block_on(async {
                tokio::select! {
                    _ = inbox.vitals().end() => {}
                    () = inbox.vitals().wake_engine(engine) => {}
                }
                // Waiting clients need a moment to be told.
                tokio::join!(links.close(), tokio::time::sleep(Duration::from_millis(20)));
            });
            runtime.finish();
        })?);
        Ok(running)
    }
}

fn spawn(name: &str, run: impl FnOnce() + Send + 'static) -> Result<thread::JoinHandle<()>, Error> {
    let thread = thread::Builder::new().name(name.to_owned()).spawn(run);
    thread.map_err(|cause| Error::system("start a thread", cause))
}

fn bind_peers(address: SocketAddr) -> Result<(UdpSocket, SocketAddr), Error> {
    let failed = |cause| Error::system(format!("listen for peers on UDP {address}"), cause);
    let socket = UdpSocket::bind(address).map_err(failed)?;
    // Only a wish: the system grants what it will.
    let _ = SockRef::from(&socket).set_recv_buffer_size(4 << 20);
    let address = socket.local_addr().map_err(failed)?;
    Ok((socket, address))
}

fn bind_clients(address: SocketAddr) -> Result<(tokio::net::TcpListener, SocketAddr), Error> {
    let failed = |cause| Error::system(format!("listen for clients on TCP {address}"), cause);
    let listener = TcpListener::bind(address).map_err(failed)?;
    let _ = SockRef::from(&listener).listen(1024);
    listener.set_nonblocking(true).map_err(failed)?;
    let address = listener.local_addr().map_err(failed)?;
    Ok((tokio::net::TcpListener::from_std(listener).map_err(failed)?, address))
}
