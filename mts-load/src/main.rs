//! Measures groups of mts nodes beside a three-member etcd, in one run and under the same load.

mod client;
mod load;
mod outage;
mod servers;

use std::{
    path::PathBuf,
    process::ExitCode,
    time::{Duration, Instant},
};

use clap::Parser;
use mts_node::{Node, Protocol, Server};

use crate::{
    load::{Load, Sample, await_service},
    servers::Servers,
};

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const WARM_UP: Duration = Duration::from_secs(1);
const MOST_ENTRIES: u64 = 2_000_000;
/// The longest that a log may take to reach a length.
const LONGEST: Duration = Duration::from_secs(300);

/// Measures four mts nodes beside three etcd members, with fsync on, all on loopback
#[derive(Parser)]
struct Options {
    /// The numbers of concurrent clients to try
    #[arg(long, value_delimiter = ',', default_value = "1,64,512", value_parser = 1..=2000)]
    clients: Vec<i64>,
    /// The bytes in an entry
    #[arg(long, default_value_t = 512, value_parser = 0..=1 << 20)]
    size: i64,
    /// How long each case is measured, after a second to warm up
    #[arg(long, default_value_t = 4, value_parser = 1..=600)]
    seconds: i64,
    /// Memory is read at a log of this length, and of ten times it; 0 leaves that out
    #[arg(long, default_value_t = 50_000, value_parser = 0..=1_000_000)]
    log: i64,
    /// The systems to measure, of which `raft` is one more
    #[arg(long, value_delimiter = ',', default_value = "etcd,ad-ordered,cordial,cordial-one-down")]
    systems: Vec<String>,
    /// Instead, measures how a `cordial` node catches up after outages of these many seconds
    #[arg(long, value_delimiter = ',', value_parser = 1..=3600)]
    outage: Vec<i64>,
    /// The etcd program
    #[arg(long, default_value = "etcd")]
    etcd: PathBuf,
    /// The program of stack-raft, whose three nodes are the system `raft`
    #[arg(long, default_value = "stack-raft/target/release/raft")]
    raft: PathBuf,
    /// Where the data goes meanwhile. It should be a real disk [default: beside this program]
    #[arg(long)]
    dir: Option<PathBuf>,
    /// Runs the node in this folder instead
    #[arg(long, hide = true)]
    node: Option<PathBuf>,
}

impl Options {
    async fn start(&self, system: &str) -> Result<Servers> {
        let program = std::env::current_exe()?;
        let dir = self.dir.as_deref().or(program.parent()).ok_or("give --dir")?;
        let one_down = system.strip_suffix("-one-down");
        let mut servers = match one_down.unwrap_or(system) {
            "etcd" => Servers::etcd(&self.etcd, dir)?,
            "raft" => Servers::raft(&self.raft, dir)?,
            name => Servers::mts(Protocol::named(name).ok_or(format!("no system {name:?}"))?, dir)?,
        };
        for target in &servers.targets {
            explained(&servers, await_service(*target).await)?;
        }
        if one_down.is_some() {
            servers.kill_last();
        }
        Ok(servers)
    }

    /// A sample, and the servers' processor time for each entry in microseconds.
    async fn sample(&self, system: &str, load: Load) -> Result<(Sample, f64)> {
        let servers = self.start(system).await?;
        explained(&servers, load.run(&servers.targets, MOST_ENTRIES, WARM_UP).await)?;
        let (before, time) = (servers.processor_time()?, Duration::from_secs(self.seconds as u64));
        let sample = explained(&servers, load.run(&servers.targets, MOST_ENTRIES, time).await)?;
        let each = (servers.processor_time()? - before) * 1e6 / sample.entries() as f64;
        Ok((sample, each))
    }

    async fn speed(&self) -> Result<()> {
        println!("| system | clients | entries/s | × etcd | median ms | 99% ms | CPU µs/entry |");
        println!("|---|---|---|---|---|---|---|");
        for &clients in &self.clients {
            let (load, mut etcd) =
                (Load { clients: clients as usize, size: self.size as usize }, None);
            for system in &self.systems {
                let (sample, each) = self.sample(system, load).await?;
                let (rate, median, tail) = (sample.rate(), sample.latency(50), sample.latency(99));
                etcd = etcd.or((system == "etcd").then_some(rate));
                let ratio = etcd.map_or(String::new(), |etcd| format!("{:.2}", rate / etcd));
                println!(
                    "| {system} | {clients} | {rate:.0} | {ratio} | {median:.1} | {tail:.1} | {each:.0} |"
                );
            }
        }
        Ok(())
    }

    async fn memory(&self) -> Result<()> {
        println!("\n| system | entries | peak MiB | × first | restart ms | restart MiB |");
        println!("|---|---|---|---|---|---|");
        let (load, log) = (Load { clients: 512, size: self.size as usize }, self.log as u64);
        for system in self.systems.iter().filter(|system| Protocol::named(system).is_some()) {
            let (mut servers, mut entries, mut first) = (self.start(system).await?, 0, None);
            for more in [log, 9 * log] {
                entries +=
                    explained(&servers, load.run(&servers.targets, more, LONGEST).await)?.entries();
                // The last node is the one that restarts.
                let peak = servers.peak_memory()?[..3].iter().copied().fold(0.0, f64::max);
                let (ratio, killed) = (peak / *first.get_or_insert(peak), Instant::now());
                servers.restart_last()?;
                explained(&servers, await_service(servers.targets[3]).await)?;
                let (time, memory) = (killed.elapsed().as_millis(), servers.peak_memory()?[3]);
                println!(
                    "| {system} | {entries} | {peak:.0} | {ratio:.2} | {time} | {memory:.0} |"
                );
            }
        }
        Ok(())
    }

    #[tokio::main(flavor = "current_thread")]
    async fn measure(&self) -> Result<()> {
        let both = async {
            if !self.outage.is_empty() {
                return self.outages().await;
            }
            self.speed().await?;
            if self.log > 0 { self.memory().await } else { Ok(()) }
        };
        // Dropping the work ends its servers and removes their data.
        let mut terminate =
            tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate())?;
        tokio::select! {
            outcome = both => outcome,
            _ = tokio::signal::ctrl_c() => Err("interrupted".into()),
            _ = terminate.recv() => Err("interrupted".into()),
        }
    }
}

fn explained<T>(servers: &Servers, outcome: Result<T>) -> Result<T> {
    outcome.map_err(|error| format!("{error}\nThe servers said:\n{}", servers.complaints()).into())
}

fn serve(folder: PathBuf) -> Result<()> {
    Ok(Node::run_until_signal(vec![Server::open(folder)?.start()?])?)
}

fn main() -> ExitCode {
    let mut options = Options::parse();
    match options.node.take().map_or_else(|| options.measure(), serve) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}
