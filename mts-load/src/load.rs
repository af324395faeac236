//! A closed loop of clients: each sends its next entry when the last one is acknowledged.

use std::{
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::{
    task::JoinSet,
    time::{Instant, sleep, timeout},
};

use crate::{
    Result,
    client::{Client, Target},
};

/// How long a server may take to start, or to answer.
const PATIENCE: Duration = Duration::from_secs(60);

/// Numbers the entries, so that etcd gets a new key each time, in rising order.
static NEXT: AtomicU64 = AtomicU64::new(0);

#[derive(Clone, Copy)]
pub struct Load {
    pub clients: usize,
    pub size: usize,
}

pub struct Sample {
    /// In rising order.
    latencies: Vec<Duration>,
    elapsed: Duration,
}

impl Sample {
    pub fn entries(&self) -> u64 {
        self.latencies.len() as u64
    }

    pub fn rate(&self) -> f64 {
        self.entries() as f64 / self.elapsed.as_secs_f64()
    }

    /// A percentile of the latency, in milliseconds.
    pub fn latency(&self, percent: usize) -> f64 {
        let rank = (self.latencies.len() * percent).div_ceil(100).saturating_sub(1);
        self.latencies.get(rank).map_or(f64::NAN, |latency| latency.as_secs_f64() * 1e3)
    }
}

/// Waits until `target` acknowledges an entry.
pub async fn await_service(target: Target) -> Result<()> {
    let deadline = Instant::now() + PATIENCE;
    loop {
        let attempt = async { Client::connect(target).await?.write(0, vec![0]).await };
        match timeout(PATIENCE, attempt).await? {
            Err(_) if Instant::now() < deadline => sleep(Duration::from_millis(10)).await,
            outcome => return outcome,
        }
    }
}

impl Load {
    /// Spreads the clients evenly over `targets`, until they have sent `entries` or `time` is up.
    pub async fn run(self, targets: &[Target], entries: u64, time: Duration) -> Result<Sample> {
        let mut clients: Vec<Client> = Vec::new();
        for (place, target) in targets.iter().cycle().take(self.clients).enumerate() {
            clients.push(match place.checked_sub(targets.len()) {
                None => Client::connect(*target).await?,
                Some(earlier) => clients[earlier].another(*target).await?,
            });
        }
        let (start, sent, mut tasks) =
            (Instant::now(), Arc::new(AtomicU64::new(0)), JoinSet::new());
        for mut client in clients {
            let sent = sent.clone();
            tasks.spawn(async move {
                let mut latencies = Vec::new();
                while start.elapsed() < time && sent.fetch_add(1, Relaxed) < entries {
                    let (key, mut value) = (NEXT.fetch_add(1, Relaxed), vec![0; self.size]);
                    fastrand::Rng::with_seed(key).fill(&mut value);
                    let asked = Instant::now();
                    timeout(PATIENCE, client.write(key, value)).await??;
                    latencies.push(asked.elapsed());
                }
                Result::Ok(latencies)
            });
        }
        let mut latencies = Vec::new();
        while let Some(theirs) = tasks.join_next().await {
            latencies.extend(theirs??);
        }
        let elapsed = start.elapsed();
        latencies.sort_unstable();
        Ok(Sample { latencies, elapsed })
    }
}
