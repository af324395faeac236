//! `mts node`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand, builder::PossibleValuesParser};
use mts_core::printable;
use mts_node::{Init, Protocol, Running, Server, Verified, host};

use crate::{
    Catalogue, Entry, Error,
    error::Status,
    hosted::Hosted,
    output::{print, warn},
};

/// Runs a stack on a network: its actors, or a replicated log
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Node {
    #[command(subcommand)]
    action: Action,
}

const EXAMPLES: &str = "\
Examples:
  mts node cluster
  mts node init group --agents 4 --hosts a.example,b.example,c.example,d.example
  mts node run group/0
  mts node cluster register --protocol abd --trace
  mts node backup group/0 log.backup
  mts node init restored --from log.backup";

#[derive(Subcommand)]
enum Action {
    /// Writes DIR/0, DIR/1 and so on, each with its keys and a node.toml
    Init {
        /// Where the group's folders go
        dir: PathBuf,
        #[command(flatten)]
        group: Group,
        /// The host of each agent [default: all on loopback]
        #[arg(long, value_delimiter = ',')]
        hosts: Vec<String>,
        /// Starts the log with the longest of these backups
        #[arg(long, value_name = "FILE", num_args = 1..)]
        from: Vec<PathBuf>,
    },
    /// Runs one node until it is interrupted
    Run {
        /// The node's folder, such as group/0
        dir: PathBuf,
        /// Records the node's steps in DIR/trace.jsonl, for `mts validate`
        #[arg(long)]
        trace: bool,
    },
    /// Runs a whole group on this machine until it is interrupted
    Cluster {
        /// The group's folder, written if it is new [default: a temporary one]
        dir: Option<PathBuf>,
        #[command(flatten)]
        group: Group,
        /// Records each node's steps in DIR/i/trace.jsonl, for `mts validate`
        #[arg(long, requires = "dir")]
        trace: bool,
    },
    /// Writes the log of a running or a stopped node, with its idempotency keys, to a file
    Backup {
        /// The node's folder, such as group/0
        dir: PathBuf,
        /// Where the backup goes
        file: PathBuf,
    },
    /// Reads a stopped node's whole store, and exits with 1 if any of it is damaged
    Verify {
        /// The node's folder, such as group/0
        dir: PathBuf,
    },
}

#[derive(Args)]
struct Group {
    /// The number of nodes [default: 4, or as many actors as a check has]
    #[arg(long, value_name = "N")]
    agents: Option<usize>,
    /// What the nodes run [default: the first]
    #[arg(long)]
    protocol: Option<String>,
    /// Node i serves clients on TCP port P+i, and peers on UDP port P+i [default: 7400]
    #[arg(long, value_name = "P")]
    base_port: Option<u16>,
}

/// What a node can run.
#[derive(Clone, Copy)]
enum Runnable<'a> {
    Log(Protocol),
    Actors(&'a Entry, &'a dyn Hosted),
}

/// Each with its name.
fn runnable(catalogue: &Catalogue) -> (Vec<&str>, Vec<Runnable<'_>>) {
    let hosted = catalogue.entries.iter().filter_map(|entry| {
        Some((&entry.name[..], Runnable::Actors(entry, entry.hosted.as_deref()?)))
    });
    let hosted = Vec::from_iter(hosted);
    let logs = catalogue.logs.iter().filter(|log| hosted.iter().all(|it| it.0 != log.name()));
    logs.map(|log| (log.name(), Runnable::Log(*log))).chain(hosted.iter().copied()).unzip()
}

/// Lists the catalogue's protocols in the grammar of `node`, which is hidden if there is none.
pub(super) fn fitted(node: clap::Command, catalogue: &Catalogue) -> clap::Command {
    let names = Vec::from_iter(runnable(catalogue).0.into_iter().map(str::to_owned));
    let listing = |command: clap::Command| {
        command.mut_arg("protocol", |it| it.value_parser(PossibleValuesParser::new(names.clone())))
    };
    let node = node
        .hide(names.is_empty())
        .mut_subcommand("init", listing)
        .mut_subcommand("cluster", listing);
    if catalogue.logs.is_empty() {
        let hidden = |command: clap::Command| command.hide(true);
        return node
            .after_help(None)
            .mut_subcommand("backup", hidden)
            .mut_subcommand("verify", hidden);
    }
    node
}

/// What the node of `folder` runs.
fn chosen<'a>(catalogue: &'a Catalogue, folder: &Path) -> Result<Runnable<'a>, Error> {
    let (names, all) = runnable(catalogue);
    Ok(all[mts_node::protocol_in(folder, &names)?])
}

fn log_of(catalogue: &Catalogue, folder: &Path) -> Result<Server, Error> {
    match chosen(catalogue, folder)? {
        Runnable::Log(protocol) => Ok(Server::open_with(folder, &[protocol])?),
        Runnable::Actors(entry, _) => Err(Error::new(format!(
            "{} is actors, and only a replicated log is backed up or verified",
            entry.name
        ))),
    }
}

/// Warns if `check` takes a kinder network than nodes have, and gives its number of actors.
fn compare_with_check(entry: &Entry, hosted: &dyn Hosted) -> Result<usize, Error> {
    let (stack, name) = (entry.build(&entry.defaults())?, &entry.name);
    let Some(network) = hosted.network_of(&stack) else {
        return Err(Error::new(format!("{name} hosts other actors than its lowest layer has")));
    };
    match host::warning_for(name, network) {
        Some(_) if entry.network.is_some() => warn(format!(
            "a node's network loses messages, and {network}, on which `check {name}` runs by default, does \
             not. Check it with `--network {} --fault restart:0` too",
            host::NETWORK
        )),
        warning => warning.into_iter().for_each(warn),
    }
    Ok(stack.agents())
}

impl Group {
    fn init(&self, catalogue: &Catalogue) -> Result<Init, Error> {
        let (names, all) = runnable(catalogue);
        let place = names.iter().position(|it| Some(*it) == self.protocol.as_deref());
        let init = match all[place.unwrap_or(0)] {
            Runnable::Log(protocol) => Init::new_with(self.agents.unwrap_or(4), protocol),
            Runnable::Actors(entry, hosted) => {
                let checked = compare_with_check(entry, hosted)?;
                let (nodes, name) = (self.agents.unwrap_or(checked), &entry.name);
                // Any other number is refused below, and might take long to build.
                let actors = if (1..=256).contains(&nodes) { hosted.actors(nodes) } else { nodes };
                if actors != nodes {
                    return Err(Error::new(format!(
                        "{name} has {actors} actors for {nodes} nodes"
                    )));
                }
                Init::of_actors(nodes, name)
            }
        };
        Ok(self.base_port.into_iter().fold(init, Init::base_port))
    }

    /// The folders of the group in `dir`, which is written unless it is there.
    fn folders(&self, catalogue: &Catalogue, dir: &Path) -> Result<Vec<PathBuf>, Error> {
        let folders = (0..).map(|agent: usize| dir.join(agent.to_string()));
        let found: Vec<_> = folders.take_while(|it| it.join("node.toml").exists()).collect();
        if found.is_empty() {
            return Ok(self.init(catalogue)?.write(dir)?);
        }
        if self.agents.is_some() || self.protocol.is_some() || self.base_port.is_some() {
            let options = "--agents, --protocol and --base-port";
            warn(format!("{} holds a group already, so {options} do not apply", shown(dir)));
        }
        Ok(found)
    }
}

impl Node {
    pub(super) fn run(self, catalogue: &Catalogue) -> Result<Status, Error> {
        if runnable(catalogue).0.is_empty() {
            return Err(Error::new("no stack of this program runs on nodes; see `Entry::hosting`"));
        }
        mts_node::capture_store_log();
        match self.action {
            Action::Init { dir, group, hosts, from } => {
                for folder in group.init(catalogue)?.hosts(hosts).from_backups(from).write(dir)? {
                    print(format!("wrote {}", shown(&folder)))?;
                }
            }
            Action::Run { dir, trace } => serve(catalogue, &[dir], trace)?,
            Action::Cluster { dir: Some(dir), group, trace } => {
                serve(catalogue, &group.folders(catalogue, &dir)?, trace)?
            }
            Action::Cluster { dir: None, group, trace } => {
                let dir = tempfile::Builder::new().prefix("mts-cluster-").tempdir()?;
                print("This group is deleted when it stops. Name a folder to keep one.")?;
                serve(catalogue, &group.folders(catalogue, dir.path())?, trace)?;
            }
            Action::Backup { dir, file } => {
                let backup = log_of(catalogue, &dir)?.backup(&file)?;
                backup.unconfirmed.into_iter().for_each(warn);
                print(format!("wrote {} with {} entries", shown(&file), backup.entries))?;
            }
            Action::Verify { dir } => return verify(log_of(catalogue, &dir)?, &dir),
        }
        Ok(Status::Passed)
    }
}

fn verify(server: Server, dir: &Path) -> Result<Status, Error> {
    match server.verify() {
        Ok(Verified { steps, entries, doubt, .. }) => {
            doubt.into_iter().for_each(warn);
            print(format!("{} is sound: {steps} steps and {entries} entries", shown(dir)))?;
            Ok(Status::Passed)
        }
        Err(damage @ (mts_node::Error::Damaged { .. } | mts_node::Error::File(_))) => {
            print(damage)?;
            Ok(Status::Refuted)
        }
        Err(error) => Err(error.into()),
    }
}

fn serve(catalogue: &Catalogue, folders: &[PathBuf], trace: bool) -> Result<(), Error> {
    let start = |folder: &PathBuf| match chosen(catalogue, folder)? {
        Runnable::Log(protocol) => {
            Ok(Server::open_with(folder, &[protocol])?.trace(trace).start()?.into())
        }
        Runnable::Actors(entry, hosted) => Ok(hosted.start(folder, &entry.name, trace)?),
    };
    let nodes = folders.iter().map(start).collect::<Result<Vec<Running>, Error>>()?;
    for (folder, node) in folders.iter().zip(&nodes) {
        let clients = node.client_address().map(|it| format!("clients at http://{it}, "));
        let (clients, peers) = (clients.unwrap_or_default(), node.peer_address());
        print(format!("{}: {clients}peers on UDP {peers}", shown(folder)))?;
    }
    Ok(Running::until_signal(nodes)?)
}

fn shown(path: &Path) -> String {
    printable(&path.to_string_lossy())
}
