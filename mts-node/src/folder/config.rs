//! Reading a node's folder.

use std::{
    net::SocketAddr,
    num::NonZero,
    ops::Range,
    path::{Path, PathBuf},
    time::Duration,
};

use mts_text::{Place, Problem, excerpt, one_of};
use serde::Deserialize;
use toml::Spanned;

use super::{
    layout::{CONFIG, DEALT, INITIAL_LOG, MAX_AGENTS, SECRET_KEY, VERSION},
    secret,
};
use crate::{
    Digest, Error, NotAKey, Peer, Protocol, Roster, SecretKey, Server, core::Origin, net::Settings,
};

/// Read first and alone, since another version may differ in all else.
#[derive(Deserialize)]
struct Versioned {
    version: Spanned<u32>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Config {
    #[serde(rename = "version")]
    _version: u32,
    protocol: Spanned<String>,
    initial_log: Option<Spanned<String>>,
    listen: SocketAddr,
    clients: Option<Clients>,
    peers: Vec<Member>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Clients {
    listen: Spanned<SocketAddr>,
    token_file: Option<PathBuf>,
    queue_mib: Option<NonZero<u16>>,
    connections: Option<NonZero<u32>>,
    stall_seconds: Option<NonZero<u16>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Member {
    key: Spanned<String>,
    address: Spanned<String>,
}

/// `node.toml`, for naming places in it.
struct Source {
    path: PathBuf,
    text: String,
}

impl Source {
    fn at(&self, span: Range<usize>, cause: impl Into<String>) -> Problem {
        Problem::new(&self.path, cause).at(Place::of(&self.text, span.start))
    }

    fn parse<'a, T: Deserialize<'a>>(&'a self) -> Result<T, Problem> {
        toml::from_str(&self.text).map_err(|it| self.at(it.span().unwrap_or(0..0), it.message()))
    }

    fn members(&self, members: &[Member]) -> Result<Vec<Peer>, Problem> {
        let mut peers: Vec<Peer> = Vec::new();
        for Member { key, address } in members {
            let wrong_key = |cause: String| self.at(key.span(), cause);
            let key = key.get_ref().parse().map_err(|it: NotAKey| wrong_key(it.to_string()))?;
            if let Some(agent) = peers.iter().position(|peer| peer.key() == key) {
                return Err(wrong_key(format!("agent {agent} has this key already")));
            }
            if peers.len() == MAX_AGENTS {
                return Err(wrong_key(format!("a group has at most {MAX_AGENTS} agents")));
            }
            let text = address.get_ref().trim();
            let parts = text.rsplit_once(':');
            if parts.is_none_or(|(host, port)| host.is_empty() || port.parse::<u16>().is_err()) {
                return Err(self.at(address.span(), format!("{} is not host:port", excerpt(text))));
            }
            peers.push(Peer::new(key, text));
        }
        Ok(peers)
    }
}

impl Server {
    /// The node that `folder/node.toml` describes, under one of these protocols.
    pub fn open_with(folder: impl AsRef<Path>, protocols: &[Protocol]) -> Result<Server, Error> {
        let (folder, names) =
            (folder.as_ref(), Vec::from_iter(protocols.iter().map(Protocol::name)));
        let Described { settings, protocol, roster, origin, path } = describe(folder, &names)?;
        let (protocol, dealt_at) = (protocols[protocol], folder.join(DEALT));
        let (dealt, blamed) = match protocol.is_dealt() {
            true => (hex::decode(secret::read(&dealt_at)?), &dealt_at),
            false => (Ok(Vec::new()), &path),
        };
        let dealt =
            dealt.map_err(|_| Problem::new(&dealt_at, "expected pairs of hexadecimal digits"))?;
        let adapter = protocol.adapter(roster, &dealt);
        let mut server = Server::of(settings, adapter.map_err(|it| Problem::new(blamed, it))?);
        server.origin = origin;
        Ok(server)
    }
}

/// Which of the `known` protocols `folder/node.toml` names, by its place among them.
pub fn protocol_in(folder: impl AsRef<Path>, known: &[&str]) -> Result<usize, Error> {
    Ok(describe(folder.as_ref(), known)?.protocol)
}

/// What a node's folder says.
pub(crate) struct Described {
    pub(crate) settings: Settings,
    /// Its place among those that are known.
    protocol: usize,
    pub(crate) roster: Roster,
    pub(crate) origin: Option<Origin>,
    /// Of `node.toml`.
    pub(crate) path: PathBuf,
}

pub(crate) fn describe(folder: &Path, known: &[&str]) -> Result<Described, Problem> {
    let path = folder.join(CONFIG);
    if !path.exists() && folder.join("0").join(CONFIG).exists() {
        let first = folder.join("0");
        let cause = format!("this is a group's folder; a node's is, say, {}", first.display());
        return Err(Problem::new(folder, cause));
    }
    let source = Source { text: mts_text::read_at_most(&path, 1 << 20)?, path };
    let version = source.parse::<Versioned>()?.version;
    if *version.get_ref() != VERSION {
        let cause = format!("this program reads version {VERSION}, not {}", version.get_ref());
        return Err(source.at(version.span(), cause));
    }
    let config: Config = source.parse()?;
    let name = config.protocol.get_ref();
    let protocol = known.iter().position(|it| it == name).ok_or_else(|| {
        let known = one_of(known);
        source.at(config.protocol.span(), format!("the protocol is {known}, not {}", excerpt(name)))
    })?;

    let path = folder.join(SECRET_KEY);
    let secret = secret::read(&path)?.parse::<SecretKey>();
    let secret = secret.map_err(|cause| Problem::new(&path, cause.to_string()))?;
    let roster = Roster::new(source.members(&config.peers)?, secret.public()).ok_or_else(|| {
        let cause = format!("no peer has the key of {SECRET_KEY}, which is {}", secret.public());
        Problem::new(&source.path, cause)
    })?;
    let mut origin = None;
    if let Some(name) = config.initial_log {
        let wrong = |_| source.at(name.span(), "`initial_log` is 64 hexadecimal digits");
        let digest = Digest::from_bytes(hex::FromHex::from_hex(name.get_ref()).map_err(wrong)?);
        origin = Some(Origin { path: folder.join(INITIAL_LOG), digest });
    }
    let mut settings = Settings::new(folder.to_owned(), secret);
    settings.listen = config.listen;
    if let Some(clients) = config.clients {
        admit(clients, &source, &mut settings)?;
    }
    Ok(Described { settings, protocol, roster, origin, path: source.path })
}

fn admit(clients: Clients, source: &Source, settings: &mut Settings) -> Result<(), Problem> {
    let address = *clients.listen.get_ref();
    if let Some(path) = clients.token_file.map(|file| settings.folder.join(file)) {
        let token = secret::read(&path)?;
        if token.len() < 16 || !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err(Problem::new(
                path,
                "a token is 16 or more ASCII characters, with no space",
            ));
        }
        settings.token = Some(token);
    } else if !address.ip().is_loopback() {
        let cause = format!("{address} is not loopback, so [clients] needs a `token_file`");
        return Err(source.at(clients.listen.span(), cause));
    }
    if let Some(mib) = clients.queue_mib {
        settings.limits.set_queue(usize::from(mib.get()).saturating_mul(1 << 20));
    }
    if let Some(connections) = clients.connections {
        settings.limits.set_connections(connections.get() as usize);
    }
    if let Some(seconds) = clients.stall_seconds {
        settings.limits.set_stall(Duration::from_secs(seconds.get().into()));
    }
    settings.clients = Some(address);
    Ok(())
}
