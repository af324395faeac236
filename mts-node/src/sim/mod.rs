//! A deterministic simulation of a group of nodes, which repeats exactly from a seed.
//!
//! It runs the real core, adapter, log, signatures and message encoding. The clock, the network and
//! the disk are simulated: QUIC, HTTP and fjall take no part.
//!
//! A run opens with a storm, in which messages are lost, delayed, reordered and repeated, the
//! network splits, and nodes lose power, also in the middle of a commit. Then comes a calm, in which
//! the group must answer every client, agree, and fall quiet. Last, the nodes' traces are validated.

mod audit;
mod world;

use crate::{Digest, Protocol};

/// The settings of simulated runs.
///
/// ```
/// use mts_node::{Protocol, sim::Simulation};
///
/// let simulation = Simulation::new(Protocol::named("ad-ordered").unwrap());
/// let report = simulation.run(7)?;
/// assert!(report.entries > 0);
/// assert_eq!(simulation.run(7)?, report);
/// # Ok::<(), mts_node::sim::Failure>(())
/// ```
#[derive(Clone, Debug)]
pub struct Simulation {
    protocol: Protocol,
    agents: usize,
    entries: usize,
    stopped: usize,
    losing_disks: bool,
    sending_before_persisting: bool,
}

impl Simulation {
    /// Four nodes, whose clients have 40 entries.
    pub fn new(protocol: Protocol) -> Self {
        Simulation {
            protocol,
            agents: 4,
            entries: 40,
            stopped: 0,
            losing_disks: false,
            sending_before_persisting: false,
        }
    }

    /// Runs this many nodes, at least one.
    #[must_use]
    pub fn agents(self, agents: usize) -> Self {
        Simulation { agents: agents.max(1), ..self }
    }

    /// Gives the clients this many entries.
    #[must_use]
    pub fn entries(self, entries: usize) -> Self {
        Simulation { entries, ..self }
    }

    /// Keeps this many nodes down after the storm, until the others have answered every client.
    #[must_use]
    pub fn stopped(self, stopped: usize) -> Self {
        Simulation { stopped, ..self }
    }

    /// Lets one node's disk be wiped or rolled back at the end of the storm, in half of the runs.
    #[must_use]
    pub fn losing_disks(self, losing_disks: bool) -> Self {
        Simulation { losing_disks, ..self }
    }

    /// Breaks the nodes on purpose: each sends what follows from a commit before that is durable.
    #[must_use]
    pub fn sending_before_persisting(self, sending_before_persisting: bool) -> Self {
        Simulation { sending_before_persisting, ..self }
    }

    /// The run with this seed.
    pub fn run(&self, seed: u64) -> Result<Report, Failure> {
        world::run(self, seed).map_err(|cause| Failure { seed, cause })
    }
}

/// What happened in a run that passed, so that an empty one shows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The length of the log.
    pub entries: u64,
    /// The blocks that the nodes created.
    pub blocks: u64,
    /// The power cuts.
    pub crashes: u64,
    /// The messages lost by chance or to a partition.
    pub lost: u64,
    /// The blocks that a node got back after losing its disk.
    pub recovered: u64,
    /// The batches proposed again.
    pub reproposals: u64,
    /// A hash of every message and answer, with its time.
    pub fingerprint: Digest,
    /// The steps of the nodes' traces that were [validated](Protocol::validating) in every layer.
    pub validated: u64,
}

/// A run that went wrong.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("seed {seed}: {cause}")]
#[non_exhaustive]
pub struct Failure {
    /// The seed that repeats it.
    pub seed: u64,
    /// What went wrong.
    pub cause: String,
}
