//! Putting a node of actors together and starting it.

use std::{
    fmt,
    net::SocketAddr,
    ops::Deref,
    path::{Path, PathBuf},
    time::Duration,
};

use mts_actor::{Actors, AnyActor, Hostable, Network};
use mts_core::System;
use mts_text::Problem;
use mts_trace::Writer;

use super::{
    Client,
    core::Core,
    engine::{Clock, Engine, record},
    ledger::Ledger,
    routes::routes,
    warning_for,
};
use crate::{
    Error, Roster, Running, SecretKey,
    error::shown,
    folder::{Described, describe},
    identity::random,
    net::{Settings, Tls, inbox::Inbox},
    store::Slot,
    trace::header_of,
};

/// The settings of a node that is about to run one actor of a group.
pub struct Host<P: Hostable> {
    settings: Settings,
    name: String,
    roster: Roster,
    actor: AnyActor<P>,
    checked_on: Network,
    patience: Duration,
}

impl<P: Hostable> Host<P> {
    /// The node that `folder/node.toml` describes, which [`Init::of_actors`](crate::Init::of_actors)
    /// wrote with this `name`. `group` is given the number of nodes, and makes as many actors.
    pub fn open(
        folder: impl AsRef<Path>,
        name: &str,
        group: impl FnOnce(usize) -> Actors<P>,
    ) -> Result<Self, Error> {
        let Described { settings, roster, origin, path, .. } = describe(folder.as_ref(), &[name])?;
        if origin.is_some() {
            return Err(Problem::new(path, "actors have no `initial_log`").into());
        }
        let group = group(roster.agents());
        Ok(Host::of(settings, name, roster, &group).map_err(|cause| Problem::new(path, cause))?)
    }

    /// A node that keeps its store in `folder`, hears peers on a free port of loopback, and serves
    /// no HTTP. It runs the actor of `group` that has its number in `roster`.
    pub fn new(
        folder: impl Into<PathBuf>,
        secret: SecretKey,
        roster: Roster,
        group: &Actors<P>,
    ) -> Result<Self, Error> {
        if roster.key(roster.me()) != secret.public() {
            return Err(Error::Setup("the roster names another key as this node's".to_owned()));
        }
        Host::of(Settings::new(folder.into(), secret), &group.name(), roster, group)
            .map_err(Error::Setup)
    }

    fn of(
        settings: Settings,
        name: &str,
        roster: Roster,
        group: &Actors<P>,
    ) -> Result<Self, String> {
        let (nodes, actors) = (roster.agents(), group.agents());
        let actor = group.member(roster.me()).filter(|_| nodes == actors).cloned();
        let actor = actor
            .ok_or_else(|| format!("there are {nodes} nodes, and {name} has {actors} actors"))?;
        let (name, patience) = (name.to_owned(), Duration::from_secs(60));
        Ok(Host { settings, name, roster, actor, checked_on: group.network(), patience })
    }

    /// Hears peers on this UDP address.
    #[must_use]
    pub fn listen(mut self, address: SocketAddr) -> Self {
        self.settings.listen = address;
        self
    }

    /// Serves HTTP on this address, or not at all. Off loopback it needs a [`token`](Host::token).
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

    /// Refuses requests as overload while this many bytes of them wait. Each counts as 4 KiB more than
    /// its JSON. The default is 32 MiB, and the least is 1 MiB.
    #[must_use]
    pub fn queue(mut self, bytes: usize) -> Self {
        self.settings.limits.set_queue(bytes);
        self
    }

    /// Gives up on a request that has had no reply for this long. The default is 60 seconds.
    #[must_use]
    pub fn patience(self, patience: Duration) -> Self {
        Host { patience, ..self }
    }

    /// Records every step in `trace.jsonl` in the node's folder. It must do so from its first start.
    #[must_use]
    pub fn trace(mut self, trace: bool) -> Self {
        self.settings.trace = trace;
        self
    }

    /// Gives the actor back all that it saved, and starts it. It logs a [warning](warning_for) if the
    /// group's network is kinder than the host's.
    pub fn start(self) -> Result<Node<P>, Error> {
        self.launch().map_err(with_own_advice)
    }

    fn launch(self) -> Result<Node<P>, Error> {
        let Host { settings, name, roster, actor, checked_on, patience } = self;
        if let Some(warning) = warning_for(&name, checked_on) {
            tracing::warn!("{warning}");
        }
        let tls = Tls::new(&settings.secret, &format!("actors/{name}"), None)?;
        let (mut store, has_run) = (settings.open_store()?, settings.has_run()?);
        if has_run && store.get::<u32>(Slot::Format)?.is_none() {
            return Err(Error::Setup(format!(
                "{} is empty, and its node has run before. An actor that has lost what it saved cannot \
                 take part again: put that folder back, or write a new group",
                shown(&settings.store_folder()),
            )));
        }
        // Before the trace is touched.
        Ledger::claim(&mut store, &name, &roster)?;
        // The store cannot give back what a trace has lost, so a damaged one is left as it is.
        let open = |path| {
            Writer::open(path, &header_of(&name, &roster)).map_err(|problem| {
                Error::Setup(format!(
                    "{problem}. Put the node's own trace back, or run it with no trace"
                ))
            })
        };
        let mut trace = settings.trace_file().map(open).transpose()?;
        let ledger = Ledger::open(store, trace.as_ref().map(Writer::steps))?;
        let seed = random().map_err(|cause| Error::system("get random bytes", cause))?;
        let seed = u64::from_le_bytes(std::array::from_fn(|it| seed[it]));
        let clock = Clock::start();
        let mut core = Core::start(&name, roster, actor, ledger, seed, || clock.now())?;
        // No peer is connected and no client has asked, so only steps come out.
        let steps = core.commit()?.steps;
        trace.as_mut().map_or(Ok(()), |trace| record(trace, steps))?;
        if !has_run {
            settings.mark_started();
        }

        let (inbox, commands) = Inbox::new(settings.limits.queue);
        let (client, served) = (Client(inbox.clone()), Client(inbox.clone()));
        let engine = Engine { core, clock, commands, trace, patience };
        let run = move |links| engine.run(&links).map_err(with_own_advice);
        let running = settings.launch(tls, inbox, |limits| routes(served, limits), run)?;
        Ok(Node { client, running })
    }
}

/// A log can be fetched from peers again, and what an actor saved cannot.
fn with_own_advice(error: Error) -> Error {
    match error {
        Error::Damaged { store, cause } => Error::Setup(format!(
            "{store} is damaged: {cause}. An actor cannot recover what it saved from its peers, so \
             leave this node down, or write a new group"
        )),
        other => other,
    }
}

impl<P: Hostable> fmt::Debug for Host<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Host({} in {:?} on {})", self.name, self.settings.folder, self.settings.listen)
    }
}

/// A node of actors that is running on threads of its own. Dropping it stops it.
pub struct Node<P: Hostable> {
    client: Client<P>,
    running: Running,
}

impl<P: Hostable> Node<P> {
    /// A handle through which to use it.
    pub fn client(&self) -> Client<P> {
        self.client.clone()
    }

    /// Stops it and waits for its threads. If it had stopped by itself, this is the reason.
    pub fn stop(self) -> Result<(), Error> {
        self.running.stop()
    }
}

impl<P: Hostable> Deref for Node<P> {
    type Target = Running;

    fn deref(&self) -> &Running {
        &self.running
    }
}

impl<P: Hostable> From<Node<P>> for Running {
    fn from(node: Node<P>) -> Running {
        node.running
    }
}

impl<P: Hostable> fmt::Debug for Node<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.running.fmt(f)
    }
}
