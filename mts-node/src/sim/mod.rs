//! A deterministic simulation of a group of nodes, which repeats exactly from a seed.
//!
//! It runs the real core, adapter, log, signatures and message encoding. The clock, the network and
//! the disk are simulated: QUIC, HTTP and fjall take no part.
//!
//! A run opens with a storm, in which messages are lost, delayed, reordered and repeated, the
//! network splits, and nodes lose power, also in the middle of a commit. Then comes a calm, in which
//! the group must answer every client, agree, and fall quiet. Last, the nodes' traces are validated.

mod audit;
mod report;
mod settings;
pub(crate) mod storm;
mod world;

pub use self::{
    report::{Failure, Report},
    settings::Simulation,
};

impl Simulation {
    /// The run with this seed.
    pub fn run(&self, seed: u64) -> Result<Report, Failure> {
        world::run(self, seed).map_err(|cause| Failure { seed, cause })
    }
}
