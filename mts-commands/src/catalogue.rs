//! The stacks that a program knows by name.

use std::{ffi::OsString, fmt, process::ExitCode, sync::Arc};

use mts_actor::{Actors, Hostable, Network};
use mts_core::{AnyState, State};
use mts_stack::AnyStack;
use mts_trace::{Problem, Traces, Validation, itf};

use crate::{Error, commands, files::File, group::DEFAULT_CAPACITY, hosted::Hosted};

/// Named stacks, and the commands that work on them.
#[derive(Clone, Debug, Default)]
pub struct Catalogue {
    pub(crate) entries: Vec<Entry>,
    #[cfg(feature = "node")]
    pub(crate) logs: &'static [mts_node::Protocol],
}

impl Catalogue {
    /// A catalogue with no stacks.
    pub fn new() -> Catalogue {
        Catalogue::default()
    }

    /// Adds a stack, in place of any with the same name.
    #[must_use]
    pub fn with(mut self, entry: Entry) -> Catalogue {
        self.entries.retain(|known| known.name != entry.name);
        self.entries.push(entry);
        self
    }

    /// Lets `node` also run these protocols of blocks, each as a replicated log.
    #[cfg(feature = "node")]
    #[must_use]
    pub fn replicating(self, protocols: &'static [mts_node::Protocol]) -> Catalogue {
        Catalogue { logs: protocols, ..self }
    }

    /// Runs the command in the process's arguments. The status is 0 if nothing was refuted, 1 if
    /// something was, 2 after bad input, and 3 if a limit stopped the search.
    #[must_use]
    pub fn run(&self) -> ExitCode {
        self.run_with(std::env::args_os())
    }

    /// Like [`run`](Catalogue::run), with these arguments. The first is the program's name.
    #[must_use]
    pub fn run_with(&self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        commands::run(self, None, arguments.into_iter().map(Into::into).collect())
    }

    pub(crate) fn get(&self, name: &str) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.name == name)
    }
}

type Build = Arc<dyn Fn(&Parameters) -> Result<AnyStack, Error> + Send + Sync>;
type Replay = Arc<dyn Fn(Traces) -> Result<Validation, Problem> + Send + Sync>;
type ItfMap =
    Arc<dyn Fn(&Parameters, &itf::State) -> Result<AnyState, itf::Mismatch> + Send + Sync>;

/// A stack that is built from the command line's parameters. It takes only those that it declares,
/// and giving it another is an error.
///
/// ```
/// use mts_stack::Stack;
///
/// let entry = mts_commands::Entry::new("commit", "two-phase commit", |given| {
///     Ok(Stack::from(stack_commit::implementation(given.agents())))
/// });
/// let catalogue = mts_commands::Catalogue::new().with(entry.agents(3));
/// ```
#[derive(Clone)]
pub struct Entry {
    pub(crate) name: String,
    pub(crate) about: String,
    pub(crate) agents: Option<usize>,
    pub(crate) values: Option<usize>,
    pub(crate) depth: Option<usize>,
    pub(crate) network: Option<Network>,
    pub(crate) clients: Option<usize>,
    pub(crate) programs: bool,
    pub(crate) replay: Option<Replay>,
    pub(crate) hosted: Option<Arc<dyn Hosted>>,
    pub(crate) itf: Option<ItfMap>,
    pub(crate) caveat: Option<String>,
    build: Build,
}

impl Entry {
    /// The stack called `name`, with a few words `about` it for `list`.
    pub fn new<S: Into<AnyStack>>(
        name: impl Into<String>,
        about: impl Into<String>,
        build: impl Fn(&Parameters) -> Result<S, Error> + Send + Sync + 'static,
    ) -> Entry {
        Entry {
            name: name.into(),
            about: about.into(),
            agents: None,
            values: None,
            depth: None,
            network: None,
            clients: None,
            programs: false,
            replay: None,
            hosted: None,
            itf: None,
            caveat: None,
            build: Arc::new(move |given| build(given).map(Into::into)),
        }
    }

    /// Takes `--agents`, with this default.
    #[must_use]
    pub fn agents(self, default: usize) -> Entry {
        Entry { agents: Some(default), ..self }
    }

    /// Takes `--values`, with this default.
    #[must_use]
    pub fn values(self, default: usize) -> Entry {
        Entry { values: Some(default), ..self }
    }

    /// Takes `--depth`, with this default. It is also the checker's depth.
    #[must_use]
    pub fn depth(self, default: usize) -> Entry {
        Entry { depth: Some(default), ..self }
    }

    /// Takes `--network`, with this default, and `--capacity`.
    #[must_use]
    pub fn network(self, default: Network) -> Entry {
        Entry { network: Some(default), ..self }
    }

    /// Takes `--clients`, with this default.
    #[must_use]
    pub fn clients(self, default: usize) -> Entry {
        Entry { clients: Some(default), ..self }
    }

    /// Takes `--program`.
    #[cfg(feature = "files")]
    #[must_use]
    pub fn running_programs(self) -> Entry {
        Entry { programs: true, ..self }
    }

    /// Lets `validate` take the agents' traces. `replay` builds an [`mts_trace::Replay`] for their
    /// number of agents, and runs it.
    #[must_use]
    pub fn replaying(
        self,
        replay: impl Fn(Traces) -> Result<Validation, Problem> + Send + Sync + 'static,
    ) -> Entry {
        Entry { replay: Some(Arc::new(replay)), ..self }
    }

    /// Lets `node` run the stack's lowest layer, under the feature `node`, and `validate` take the
    /// nodes' traces. `group` is given the number of nodes, and makes as many actors. Its clients and
    /// its capacity play no part.
    ///
    /// ```
    /// use mts_actor::Network;
    /// use mts_stack::Stack;
    /// use stack_abd::{clients, replicas, specification};
    ///
    /// let group = |nodes| replicas(Network::LossyFifo, nodes);
    /// let entry = mts_commands::Entry::new("register", "a replicated register", move |given| {
    ///     let checked = group(given.agents()).clients(clients(2, 1, 2));
    ///     Ok(Stack::new(checked).refining_traces_of(specification(2, 2)))
    /// });
    /// let catalogue = mts_commands::Catalogue::new().with(entry.agents(3).hosting(group));
    /// ```
    #[must_use]
    pub fn hosting<P: Hostable>(
        self,
        group: impl Fn(usize) -> Actors<P> + Send + Sync + 'static,
    ) -> Entry {
        Entry { hosted: Some(Arc::new(group)), ..self }
    }

    /// Lets `validate` take ITF traces of other tools, whose states `map` turns into those of the
    /// lowest layer.
    #[must_use]
    pub fn reading_itf<S: State>(
        self,
        map: impl Fn(&Parameters, &itf::State) -> Result<S, itf::Mismatch> + Send + Sync + 'static,
    ) -> Entry {
        let map: ItfMap = Arc::new(move |given, state| map(given, state).map(AnyState::new));
        Entry { itf: Some(map), ..self }
    }

    /// Has `check` say, when it refutes nothing, what a search of this stack leaves out.
    #[must_use]
    pub fn caveat(self, caveat: impl Into<String>) -> Entry {
        Entry { caveat: Some(caveat.into()), ..self }
    }

    pub(crate) fn defaults(&self) -> Parameters {
        Parameters {
            agents: self.agents.unwrap_or(1),
            values: self.values.unwrap_or(1),
            depth: self.depth.unwrap_or(mts_stack::Checker::new().depth_bound()),
            network: self.network.unwrap_or(Network::Unordered),
            capacity: DEFAULT_CAPACITY,
            clients: self.clients.unwrap_or(1),
            program: None,
        }
    }

    pub(crate) fn build(&self, given: &Parameters) -> Result<AnyStack, Error> {
        mts_check::guard(|| format!("building {}", self.name), || (self.build)(given))?
    }
}

impl fmt::Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

/// What the command line gave for an [`Entry`], or else its defaults.
#[derive(Clone, Debug)]
pub struct Parameters {
    pub(crate) agents: usize,
    pub(crate) values: usize,
    pub(crate) depth: usize,
    pub(crate) network: Network,
    pub(crate) capacity: usize,
    pub(crate) clients: usize,
    pub(crate) program: Option<File>,
}

impl Parameters {
    /// `--agents`: at least 1, and at least as many as the program names.
    pub fn agents(&self) -> usize {
        self.agents
    }

    /// `--values`: at least 1.
    pub fn values(&self) -> usize {
        self.values
    }

    /// `--depth`. A layer that asks [`Steps::within`](mts_core::Steps::within) need not read it.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// `--network`, for [`Actors::on`](mts_actor::Actors::on).
    pub fn network(&self) -> Network {
        self.network
    }

    /// `--capacity`, for [`Actors::capacity`](mts_actor::Actors::capacity): at least 1.
    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// `--clients`: at least 1.
    pub fn clients(&self) -> usize {
        self.clients
    }

    /// The file of `--program`.
    #[cfg(feature = "files")]
    pub fn program(&self) -> Option<&stack_generic::SystemFile> {
        self.program.as_ref().map(|file| &file.0)
    }
}
