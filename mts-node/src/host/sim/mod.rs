//! A deterministic simulation of a group of hosts, which repeats exactly from a seed.
//!
//! It runs the real host, with its encoding, its store's layout and its trace. The clock, the network
//! and the disk are simulated: QUIC, HTTP and fjall take no part. In a storm, frames are lost, delayed,
//! reordered and repeated, the network splits, and nodes are killed, also in the middle of a commit.
//! After a calm, the nodes' traces are validated.
//!
//! ```
//! use mts_node::host::{NETWORK, sim::Simulation};
//! use mts_stack::Stack;
//! use stack_abd::{Request, replicas, specification};
//!
//! let group = replicas(NETWORK, 3);
//! let stack = Stack::new(group.clone()).refining_traces_of(specification(1, 1));
//! let requests = (0..50).flat_map(|value| [Request::Write(value), Request::Read]);
//! let report = Simulation::new(group, stack).asking(requests).run(7)?;
//! assert!(report.answered > 0 && report.unanswered == 0);
//! # Ok::<(), mts_node::sim::Failure>(())
//! ```

mod world;

use std::fmt;

use mts_actor::{Actors, Hostable};
use mts_stack::AnyStack;
use mts_trace::Validation;

use crate::sim::Failure;

/// The settings of simulated runs of actors.
pub struct Simulation<P: Hostable> {
    group: Actors<P>,
    stack: AnyStack,
    requests: Vec<P::Request>,
    sending_before_saving: bool,
}

/// What happened in a run that passed, so that an empty one shows.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// The requests that got a reply.
    pub answered: u64,
    /// Those that still waited at a running node after 30 seconds of calm.
    pub unanswered: u64,
    /// The kills.
    pub crashes: u64,
    /// The frames lost by chance or to a partition.
    pub lost: u64,
    /// The messages that were dropped because they came twice or were overtaken.
    pub late: u64,
    /// Each node's trace.
    pub traces: Vec<String>,
    /// What was checked of those, and what was not.
    pub validation: Validation,
}

impl<P: Hostable> Simulation<P> {
    /// A node for each actor of `group`. A run fails if a node stops, or unless
    /// [`validate`](mts_trace::actors::validate) accepts its traces for `stack`.
    pub fn new(group: Actors<P>, stack: impl Into<AnyStack>) -> Self {
        Simulation {
            group,
            stack: stack.into(),
            requests: Vec::new(),
            sending_before_saving: false,
        }
    }

    /// Has clients make these requests in each run, each at some time of the storm and at some node.
    #[must_use]
    pub fn asking(self, requests: impl IntoIterator<Item = P::Request>) -> Self {
        Simulation { requests: requests.into_iter().collect(), ..self }
    }

    /// Breaks the nodes on purpose: each sends what follows from a commit before that is durable.
    #[must_use]
    pub fn sending_before_saving(self, sending_before_saving: bool) -> Self {
        Simulation { sending_before_saving, ..self }
    }

    /// The run with this seed.
    pub fn run(&self, seed: u64) -> Result<Report, Failure> {
        world::run(self, seed).map_err(|cause| Failure { seed, cause })
    }
}

impl<P: Hostable> fmt::Debug for Simulation<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "simulation of {:?}", self.group)
    }
}
