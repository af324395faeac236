//! What a host says about itself.

use mts_actor::Hostable;
use mts_core::Agent;
use serde::Serialize;

use super::{NETWORK, core::Core};
use crate::{Dropped, net::metrics::Metrics};

/// The state of a node of actors, as `GET /status` shows it. Counts of events start at 0 with the
/// process, except for `run` and `commits`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// The protocol's name.
    pub protocol: String,
    /// The number of its actor.
    pub agent: Agent,
    /// Its public key in hex.
    pub key: String,
    /// The network that it provides.
    pub network: &'static str,
    /// How often its actor has started.
    pub run: u64,
    /// The events that its actor has reacted to.
    pub reactions: u64,
    /// Its writes to disk, of one fsync each.
    pub commits: u64,
    /// The requests that wait for a reply.
    pub pending: usize,
    /// The timers that are set.
    pub timers: usize,
    /// The peers that it has a connection to.
    pub connected: Vec<Agent>,
    /// Those that it has none to.
    pub disconnected: Vec<Agent>,
    /// What it has dropped. `invalid` counts its own messages that were too long.
    pub dropped: Dropped,
    /// The messages that it has dropped because a later one had arrived.
    pub late: u64,
}

impl Status {
    pub(super) fn of<P: Hostable>(core: &Core<P>) -> Status {
        let (me, agents) = (core.roster.me(), 0..core.roster.agents());
        let (connected, disconnected) =
            agents.filter(|it| *it != me).partition(|it| core.links[*it].is_connected);
        Status {
            protocol: core.name.clone(),
            agent: me,
            key: core.roster.key(me).to_string(),
            network: NETWORK.name(),
            run: core.ledger.run(),
            reactions: core.reactions,
            commits: core.ledger.commits(),
            pending: core.open.len(),
            timers: core.timers.len(),
            connected,
            disconnected,
            dropped: core.dropped,
            late: core.late,
        }
    }

    pub(super) fn metrics(&self) -> Metrics {
        let mut metrics = Metrics::default();
        for (name, help, value) in [
            ("run", "How often the actor has started.", self.run),
            ("reactions_total", "Events that the actor has reacted to.", self.reactions),
            ("commits_total", "Writes to disk, of one fsync each.", self.commits),
            ("pending", "Requests taken and not answered.", self.pending as u64),
            ("timers", "Timers that are set.", self.timers as u64),
            ("late_total", "Messages dropped because a later one had arrived.", self.late),
        ] {
            metrics.figure(name, help, value);
        }
        metrics.dropped(self.dropped);
        let peers = self.connected.iter().map(|it| (it, 1));
        let peers = peers.chain(self.disconnected.iter().map(|it| (it, 0)));
        metrics.by_peer("peer_connected", "Whether a peer is connected.", peers);
        metrics
    }
}
