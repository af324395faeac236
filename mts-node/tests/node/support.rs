//! Groups of nodes in this process.

use std::{
    net::UdpSocket,
    path::{Path, PathBuf},
    time::Duration,
};

use mts_node::{Client, Entry, Init, Protocol, Server, Status};
use tempfile::TempDir;

pub fn ad() -> Protocol {
    Protocol::named("ad-ordered").unwrap()
}

/// The folders of a group, on UDP ports of its own.
pub struct Group {
    pub folders: Vec<PathBuf>,
    _root: TempDir,
}

impl Group {
    pub fn new(agents: u16) -> Group {
        Group::written(agents, Init::new(agents.into()).protocol(ad()))
    }

    pub fn written(agents: u16, init: Init) -> Group {
        let root = tempfile::tempdir().unwrap();
        // Below the ports that the system hands out, and drawn so that tests hardly ever meet.
        let mut rng = fastrand::Rng::with_seed(fastrand_seed(root.path()));
        let free =
            |base: &u16| (0..agents).all(|it| UdpSocket::bind(("127.0.0.1", base + it)).is_ok());
        let base = (0..1000).map(|_| rng.u16(10_000..20_000)).find(free).unwrap();
        Group { folders: init.base_port(base).write(root.path()).unwrap(), _root: root }
    }

    pub fn server(&self, agent: usize) -> Server {
        Server::open(&self.folders[agent]).unwrap().clients(None)
    }
}

fn fastrand_seed(unique: &Path) -> u64 {
    let digest = mts_node::Digest::of(unique.as_os_str().as_encoded_bytes());
    u64::from_be_bytes(*digest.as_bytes().first_chunk().unwrap())
}

pub async fn soon<T>(future: impl Future<Output = T>) -> T {
    tokio::time::timeout(Duration::from_secs(120), future).await.expect("it took too long")
}

pub async fn status_when(client: &Client, met: impl Fn(&Status) -> bool) -> Status {
    soon(async {
        loop {
            let status = client.status().await.unwrap();
            if met(&status) {
                return status;
            }
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    })
    .await
}

pub fn whole_log(client: &Client) -> Result<Vec<Entry>, mts_node::Error> {
    let mut log = Vec::new();
    while (log.len() as u64) < client.entry_count() {
        log.extend(client.entries(log.len() as u64, usize::MAX)?);
    }
    Ok(log)
}
