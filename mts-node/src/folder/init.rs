//! Writing the folders of a new group.

use std::{
    fmt::Write,
    fs::File,
    net::{IpAddr, Ipv6Addr},
    path::{Path, PathBuf},
};

use super::{
    layout::{CONFIG, DEALT, INITIAL_LOG, MAX_AGENTS, SECRET_KEY, VERSION},
    secret,
};
use crate::{Digest, Error, Protocol, SecretKey, backup, error::shown, identity::random};

/// Writes a folder for each member of a new group, with fresh keys and a `node.toml`.
///
/// ```
/// let group = tempfile::tempdir()?;
/// let folders = mts_node::Init::new(4).base_port(7400).write(group.path())?;
/// assert_eq!(folders[3], group.path().join("3"));
/// assert!(std::fs::read_to_string(folders[3].join("node.toml"))?.contains("127.0.0.1:7403"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Init {
    agents: usize,
    name: String,
    /// Actors have none.
    blocks: Option<Protocol>,
    base_port: u16,
    hosts: Vec<String>,
    backups: Vec<PathBuf>,
}

impl Init {
    /// A group of this size on loopback, from port 7400, that runs `protocol`.
    pub fn new_with(agents: usize, protocol: Protocol) -> Self {
        Init::of_actors(agents, protocol.name()).protocol(protocol)
    }

    /// The same for actors, which a [`Host`](crate::host::Host) runs under this `name`.
    pub fn of_actors(agents: usize, name: &str) -> Self {
        let (name, hosts, backups) = (name.to_owned(), Vec::new(), Vec::new());
        Init { agents, name, blocks: None, base_port: 7400, hosts, backups }
    }

    /// Runs this protocol.
    #[must_use]
    pub fn protocol(self, protocol: Protocol) -> Self {
        Init { name: protocol.name().to_owned(), blocks: Some(protocol), ..self }
    }

    /// Gives member `i` this port plus `i`: TCP for its clients, and UDP for its peers.
    #[must_use]
    pub fn base_port(self, base_port: u16) -> Self {
        Init { base_port, ..self }
    }

    /// Puts each member on a host of its own, by name or address. Clients stay on loopback.
    #[must_use]
    pub fn hosts(self, hosts: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Init { hosts: hosts.into_iter().map(Into::into).collect(), ..self }
    }

    /// Starts the log with the longest of these [backups](crate::Server::backup), of which the
    /// others must be prefixes. Its entries keep their positions, agents and idempotency keys.
    #[must_use]
    pub fn from_backups(self, files: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Init { backups: files.into_iter().map(Into::into).collect(), ..self }
    }

    /// Writes `group/0`, `group/1` and so on, and gives their paths. It overwrites nothing.
    pub fn write(&self, group: impl AsRef<Path>) -> Result<Vec<PathBuf>, Error> {
        self.check().map_err(Error::Setup)?;
        let folders = (0..self.agents).map(|agent| group.as_ref().join(agent.to_string()));
        let folders: Vec<_> = folders.collect();
        let in_use = |folder: &&PathBuf| folder.read_dir().is_ok_and(|mut it| it.next().is_some());
        if let Some(folder) = folders.iter().find(in_use) {
            let folder = shown(folder);
            return Err(Error::Setup(format!("{folder} is not empty, and is left as it is")));
        }
        let origin = backup::longest(&self.backups)?;
        let random = || random().map_err(|cause| Error::system("get random bytes", cause));
        let secrets = folders.iter().map(|_| random().map(SecretKey::from_bytes));
        let secrets = secrets.collect::<Result<Vec<_>, _>>()?;
        let seed = random()?;
        let dealt = self.blocks.and_then(|it| it.deal(self.agents, seed)).unwrap_or_default();
        let mut peers = String::new();
        for (agent, secret) in secrets.iter().enumerate() {
            let (key, address) = (secret.public(), self.address(agent));
            let _ = write!(peers, "\n[[peers]]\nkey = \"{key}\"\naddress = \"{address}\"\n");
        }
        std::fs::create_dir_all(&group).map_err(Error::io("create", group.as_ref()))?;
        for (agent, folder) in folders.iter().enumerate() {
            secret::create_folder(folder)?;
            let line = |bytes: &[u8]| hex::encode(bytes) + "\n";
            secret::write(&folder.join(SECRET_KEY), &line(&secrets[agent].to_bytes()))?;
            if let Some(dealt) = dealt.get(agent) {
                secret::write(&folder.join(DEALT), &line(dealt))?;
            }
            if let Some((backup, _)) = origin {
                let backup = File::open(backup).map_err(Error::io("read", backup))?;
                secret::write_from(&folder.join(INITIAL_LOG), backup)?;
            }
            let settings = self.settings(agent, origin.map(|(_, digest)| digest));
            secret::write(&folder.join(CONFIG), &(settings + &peers))?;
        }
        Ok(folders)
    }

    fn check(&self) -> Result<(), String> {
        let (agents, port) = (self.agents, self.base_port);
        if !(1..=MAX_AGENTS).contains(&agents) {
            return Err(format!("a group has 1 to {MAX_AGENTS} agents, not {agents}"));
        }
        if self.blocks.is_none() && !self.backups.is_empty() {
            return Err(format!("{} is actors, which start from no backup", self.name));
        }
        if port == 0 || usize::from(port) + agents > 1 << 16 {
            return Err(format!("{agents} ports from {port} do not lie within 1 to 65535"));
        }
        if !self.hosts.is_empty() && self.hosts.len() != agents {
            return Err(format!("there are {} hosts for {agents} agents", self.hosts.len()));
        }
        let in_name = |it: char| it.is_ascii_alphanumeric() || "-._".contains(it);
        let is_name = |host: &str| !host.is_empty() && host.chars().all(in_name);
        match self.hosts.iter().find(|host| host.parse::<IpAddr>().is_err() && !is_name(host)) {
            Some(host) => Err(format!("{} is no host name or address", mts_text::excerpt(host))),
            None => Ok(()),
        }
    }

    fn host(&self, agent: usize) -> &str {
        self.hosts.get(agent).map_or("127.0.0.1", String::as_str)
    }

    fn address(&self, agent: usize) -> String {
        let (host, port) = (self.host(agent), usize::from(self.base_port) + agent);
        if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
    }

    fn settings(&self, agent: usize, origin: Option<Digest>) -> String {
        let (host, port) = (self.host(agent), usize::from(self.base_port) + agent);
        let listen = match host.parse::<IpAddr>() {
            Ok(ip) if ip.is_loopback() => self.address(agent),
            Ok(IpAddr::V6(_)) => format!("[{}]:{port}", Ipv6Addr::UNSPECIFIED),
            _ if host == "localhost" => format!("127.0.0.1:{port}"),
            _ => format!("0.0.0.0:{port}"),
        };
        // A JSON string is a TOML one.
        let protocol = serde_json::Value::from(&self.name[..]);
        let origin = origin.map_or(String::new(), |digest| {
            format!("# The hash of {INITIAL_LOG}, the log's start.\ninitial_log = \"{digest}\"\n")
        });
        format!(
            "version = {VERSION}\n\
             protocol = {protocol}\n\
             {origin}\
             # The UDP address on which this node, agent {agent}, hears its peers.\n\
             listen = \"{listen}\"\n\n\
             [clients]\n\
             listen = \"127.0.0.1:{port}\"\n\
             # Off loopback, clients need the token in this file, which only you may read.\n\
             # token_file = \"token\"\n\n\
             # The whole group from agent 0, this node included. Only addresses may change."
        )
    }
}
