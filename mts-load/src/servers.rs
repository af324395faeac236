//! The server processes of one case, which end with it.

use std::{
    fs::{self, File},
    net::{TcpListener, UdpSocket},
    path::Path,
    process::{Child, Command, Stdio},
};

use mts_node::{Init, Protocol};
use tempfile::TempDir;

use crate::{Result, client::Target};

pub struct Servers {
    /// Where the running ones serve clients.
    pub targets: Vec<Target>,
    commands: Vec<Command>,
    children: Vec<Child>,
    folder: TempDir,
}

impl Servers {
    /// Four nodes, each a process that does what `mts node run` does.
    pub fn mts(protocol: Protocol, parent: &Path) -> Result<Servers> {
        let (mut servers, base) = (Servers::none(parent)?, free_ports(4)?);
        let folders = Init::new(4).protocol(protocol).base_port(base).write(&servers.folder)?;
        for (port, folder) in (base..).zip(folders) {
            let mut command = Command::new(std::env::current_exe()?);
            command.arg("--node").arg(folder);
            servers.add(command, Target::Mts(port))?;
        }
        Ok(servers)
    }

    /// Three nodes of the `program` that `stack-raft` builds.
    pub fn raft(program: &Path, parent: &Path) -> Result<Servers> {
        let (mut servers, base) = (Servers::none(parent)?, free_ports(3)?);
        let group = servers.folder.path().join("group");
        let folders = Init::of_actors(3, "raft").base_port(base).write(group)?;
        for (port, folder) in (base..).zip(folders) {
            let mut command = Command::new(program);
            command.args(["node", "run"]).arg(folder);
            servers.add(command, Target::Raft(port))?;
        }
        Ok(servers)
    }

    /// Three members with etcd's default settings, under which it syncs its log.
    pub fn etcd(program: &Path, parent: &Path) -> Result<Servers> {
        let (mut servers, base) = (Servers::none(parent)?, free_ports(6)?);
        let url = |offset| format!("http://127.0.0.1:{}", base + offset);
        let cluster = [0, 1, 2].map(|member| format!("m{member}={}", url(3 + member))).join(",");
        for member in 0..3 {
            let (clients, peers) = (url(member), url(3 + member));
            let mut command = Command::new(program);
            command
                .args(["--name", &format!("m{member}"), "--initial-cluster", &cluster])
                .args(["--listen-client-urls", &clients, "--advertise-client-urls", &clients])
                .args(["--listen-peer-urls", &peers, "--initial-advertise-peer-urls", &peers])
                .arg("--data-dir")
                .arg(servers.folder.path().join(member.to_string()));
            servers.add(command, Target::Etcd(base + member))?;
        }
        Ok(servers)
    }

    fn none(parent: &Path) -> Result<Servers> {
        let folder = tempfile::Builder::new().prefix("mts-load-").tempdir_in(parent)?;
        Ok(Servers { targets: Vec::new(), commands: Vec::new(), children: Vec::new(), folder })
    }

    pub fn add(&mut self, mut command: Command, target: Target) -> Result<()> {
        let errors = File::options().create(true).append(true).open(self.folder.path().join("log"));
        let child = command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(errors?).spawn();
        let program = command.get_program().display();
        self.children.push(child.map_err(|cause| format!("cannot run {program}: {cause}"))?);
        self.commands.push(command);
        self.targets.push(target);
        Ok(())
    }

    /// Sends SIGKILL to the last server, and gives what starts it again.
    pub fn kill_last(&mut self) -> Option<(Command, Target)> {
        self.children.pop().into_iter().for_each(end);
        self.commands.pop().zip(self.targets.pop())
    }

    pub fn restart_last(&mut self) -> Result<()> {
        let (command, target) = self.kill_last().ok_or("there is no server")?;
        self.add(command, target)
    }

    /// The last lines of their standard error.
    pub fn complaints(&self) -> String {
        let log = fs::read_to_string(self.folder.path().join("log")).unwrap_or_default();
        log.lines().skip(log.lines().count().saturating_sub(8)).collect::<Vec<_>>().join("\n")
    }

    /// The processor time that they have used together, in seconds.
    pub fn processor_time(&self) -> Result<f64> {
        Ok(self.processor_times()?.into_iter().sum())
    }

    /// The same for each.
    pub fn processor_times(&self) -> Result<Vec<f64>> {
        let ticks = |child: &Child| -> Result<f64> {
            let stat = fs::read_to_string(format!("/proc/{}/stat", child.id()))?;
            let fields = stat.rsplit(") ").next().unwrap_or("").split(' ');
            fields.skip(11).take(2).map(|field| Ok(field.parse::<f64>()?)).sum()
        };
        // Linux reports these in hundredths, whatever its own tick.
        self.children.iter().map(|child| Ok(ticks(child)? / 100.0)).collect()
    }

    /// The most memory that each has had resident since it started, in MiB.
    pub fn peak_memory(&self) -> Result<Vec<f64>> {
        let peak = |child: &Child| -> Result<f64> {
            let status = fs::read_to_string(format!("/proc/{}/status", child.id()))?;
            let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
            let kib = line.and_then(|line| line.split_whitespace().next());
            Ok(kib.ok_or("a server has ended")?.parse::<f64>()? / 1024.0)
        };
        self.children.iter().map(peak).collect()
    }
}

impl Drop for Servers {
    fn drop(&mut self) {
        self.children.drain(..).for_each(end);
    }
}

fn end(mut child: Child) {
    let _ = child.kill();
    let _ = child.wait();
}

/// The first of `count` free ports, below those that the system hands out.
fn free_ports(count: u16) -> Result<u16> {
    let free = |port| {
        TcpListener::bind(("127.0.0.1", port)).is_ok()
            && UdpSocket::bind(("127.0.0.1", port)).is_ok()
    };
    let mut rng = fastrand::Rng::with_seed(std::process::id().into());
    let mut bases = (0..1000).map(|_| rng.u16(8_000..10_000));
    Ok(bases.find(|&base| (base..base + count).all(free)).ok_or("no free ports")?)
}
