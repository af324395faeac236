//! Putting a group of actors together.

use std::{
    fmt,
    sync::{Arc, OnceLock},
};

use mts_core::{Agent, Predicate};

use crate::{
    Actor, AnyActor, Client, Configuration, Network, Protocol, symmetry::Renamer, world::World,
};

/// A group of actors on a network. It is a [`System`](mts_core::System) whose states are
/// [`Configuration`]s, so it goes at the bottom of any stack.
///
/// A run begins once every actor has reacted to its start. Each later step is one reaction, the loss
/// of a message, or a client getting its reply. The group brings its fairness, and offers the faults
/// `restart:N` and `amnesia:N` beside `stop:N`.
#[doc(alias("ActorModel", "actor system"))]
pub struct Actors<P: Protocol> {
    pub(crate) setup: Setup<P>,
    /// Made on first use, and shared with every clone.
    built: Arc<OnceLock<Built<P>>>,
}

pub(crate) struct Built<P: Protocol> {
    pub world: Arc<World<P>>,
    pub renamer: Arc<Renamer<P>>,
}

pub(crate) struct Setup<P: Protocol> {
    pub name: String,
    pub network: Network,
    pub capacity: usize,
    pub actors: Vec<AnyActor<P>>,
    pub clients: Vec<Client<P::Request>>,
    /// How many of the first actors are interchangeable.
    pub symmetric: usize,
    /// How often the first reactions are run again. Only tests of other things lower it.
    pub repeats: usize,
    pub is_final: Option<Predicate<Configuration<P>>>,
}

impl<P: Protocol> Actors<P> {
    /// A group with no actor yet, whose links have a capacity of 2.
    pub fn on(network: Network) -> Self {
        let path = std::any::type_name::<P>().split('<').next().unwrap_or_default();
        let name = path.rsplit("::").next().unwrap_or(path).to_owned();
        let (actors, clients) = Default::default();
        let setup = Setup {
            name,
            network,
            capacity: 2,
            actors,
            clients,
            symmetric: 0,
            repeats: 24,
            is_final: None,
        };
        Actors { setup, built: Arc::default() }
    }

    pub(crate) fn edit(mut self, edit: impl FnOnce(&mut Setup<P>)) -> Self {
        edit(&mut self.setup);
        Actors { setup: self.setup, built: Arc::default() }
    }

    /// Adds an actor of any role. It gets the next number, from 0.
    #[must_use]
    pub fn actor(self, actor: impl Actor<P>) -> Self {
        self.actors([actor])
    }

    /// Adds each of `actors`.
    #[must_use]
    pub fn actors(self, actors: impl IntoIterator<Item = impl Actor<P>>) -> Self {
        self.edit(|it| it.actors.extend(actors.into_iter().map(AnyActor::new)))
    }

    /// Adds a client. Clients have numbers of their own, from 0. Their requests and replies are the
    /// group's labels, as [`Linearizable`](mts_core::Linearizable) has them.
    #[must_use]
    pub fn client(self, client: Client<P::Request>) -> Self {
        self.clients([client])
    }

    /// Adds each of `clients`.
    #[must_use]
    pub fn clients(self, clients: impl IntoIterator<Item = Client<P::Request>>) -> Self {
        self.edit(|it| it.clients.extend(clients))
    }

    /// Explores only the states in which no link holds more `messages`. It is a
    /// [constraint](mts_core::System::constraint): a step that would overfill a link is left out
    /// whole, and a pass is then `bounded`.
    #[must_use]
    pub fn capacity(self, messages: usize) -> Self {
        self.edit(|it| it.capacity = messages)
    }

    /// Names the layer in reports. The default is the name of `P`.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        self.edit(|it| it.name = name.into())
    }

    /// Declares that the first `count` actors are interchangeable, for `--symmetry`.
    ///
    /// Their states and messages may hold actors' numbers: the group learns how to rename those by
    /// running each reaction at the renamed actor, and a search fails if that does not fit. Timers,
    /// requests and replies must hold none.
    #[must_use]
    pub fn symmetric(self, count: usize) -> Self {
        self.edit(|it| it.symmetric = count)
    }

    /// Says which configurations are no deadlock if they have no step. By default, it is those in
    /// which there are clients and all of their requests are answered.
    #[must_use]
    pub fn final_when(
        self,
        is_final: impl Fn(&Configuration<P>) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.edit(|it| it.is_final = Some(Arc::new(is_final)))
    }

    /// The network.
    pub fn network(&self) -> Network {
        self.setup.network
    }

    /// Actor number `agent` as it was added, for whoever runs it.
    pub fn member(&self, agent: Agent) -> Option<&AnyActor<P>> {
        self.setup.actors.get(agent)
    }

    #[inline]
    pub(crate) fn built(&self) -> &Built<P> {
        self.built.get_or_init(|| {
            self.setup.validate();
            let world = Arc::new(World::new(self.setup.clone()));
            Built { renamer: Arc::new(Renamer::new(&world)), world }
        })
    }
}

impl<P: Protocol> Setup<P> {
    fn validate(&self) {
        let (name, actors, alike) = (&self.name, self.actors.len(), self.symmetric);
        assert!(actors > 0, "{name} has no actor; add one with `Actors::actor`");
        assert!(alike <= actors, "{name} has {actors} actors, so {alike} cannot be symmetric");
        for (number, client) in self.clients.iter().enumerate() {
            let targets = client.targets(actors);
            if let Some(absent) = targets.iter().find(|it| **it >= actors) {
                panic!("client {number} asks at {absent}, and {name} has {actors} actors");
            }
        }
    }
}

impl<P: Protocol> Clone for Setup<P> {
    fn clone(&self) -> Self {
        Setup {
            name: self.name.clone(),
            actors: self.actors.clone(),
            clients: self.clients.clone(),
            is_final: self.is_final.clone(),
            ..*self
        }
    }
}

impl<P: Protocol> Clone for Actors<P> {
    fn clone(&self) -> Self {
        Actors { setup: self.setup.clone(), built: self.built.clone() }
    }
}

impl<P: Protocol> fmt::Debug for Actors<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}: {:?}", self.setup.name, self.setup.network, self.setup.actors)
    }
}
