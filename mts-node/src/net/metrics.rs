//! A status in Prometheus's text format.

use std::fmt::Write;

use axum::{
    http::header,
    response::{IntoResponse, Response},
};

use crate::{Dropped, Status};

#[derive(Default)]
pub(crate) struct Metrics(String);

impl Metrics {
    /// Adds the samples of one name, each with its labels.
    fn family(&mut self, name: &str, help: &str, samples: impl IntoIterator<Item = (String, u64)>) {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(self.0, "# HELP mts_{name} {help}\n# TYPE mts_{name} {kind}");
        for (labels, value) in samples {
            let _ = writeln!(self.0, "mts_{name}{labels} {value}");
        }
    }

    pub(crate) fn figure(&mut self, name: &str, help: &str, value: u64) {
        self.family(name, help, [(String::new(), value)]);
    }

    pub(crate) fn by_peer<T: std::fmt::Display>(
        &mut self,
        name: &str,
        help: &str,
        peers: impl Iterator<Item = (T, u64)>,
    ) {
        self.family(name, help, peers.map(|(peer, value)| (format!("{{peer=\"{peer}\"}}"), value)));
    }

    pub(crate) fn dropped(&mut self, dropped: Dropped) {
        let causes = [
            ("stranger", dropped.stranger),
            ("forged", dropped.forged),
            ("malformed", dropped.malformed),
            ("invalid", dropped.invalid),
            ("over_quota", dropped.over_quota),
        ];
        let causes = causes.map(|(cause, count)| (format!("{{cause=\"{cause}\"}}"), count));
        self.family("dropped_total", "Messages dropped, by cause.", causes);
    }
}

impl From<Metrics> for Response {
    fn from(metrics: Metrics) -> Response {
        ([(header::CONTENT_TYPE, "text/plain; version=0.0.4")], metrics.0).into_response()
    }
}

pub(super) fn of(status: &Status) -> Metrics {
    let mut metrics = Metrics::default();
    for (name, help, value) in [
        ("entries", "The length of the log.", status.entries),
        ("pending", "Requests taken and not answered.", status.pending as u64),
        ("blocks", "Blocks that this node has created.", status.blocks),
        ("steps", "Steps in the store.", status.steps),
        ("ready", "Whether the node may create blocks.", status.ready.into()),
        ("healthy", "Whether it is caught up and can order.", status.unhealthy.is_none().into()),
        ("damaged", "Whether it has met damage in its store.", status.damage.is_some().into()),
        ("waiting_for", "Nodes that it cannot go on without.", status.waiting_for.len() as u64),
        ("parked_blocks", "Blocks that wait for earlier ones.", status.parked as u64),
        ("equivocators", "Agents seen to equivocate.", status.equivocations.len() as u64),
        ("commits_total", "Writes to disk, of one fsync each.", status.commits),
        ("recovered_blocks_total", "Its own blocks that peers gave back.", status.recovered),
        ("reproposals_total", "Batches proposed again.", status.reproposals),
    ] {
        metrics.figure(name, help, value);
    }
    metrics.dropped(status.dropped);
    let connected = status.peers.iter().map(|it| (&it.agent, it.connected.into()));
    metrics.by_peer("peer_connected", "Whether a peer is connected.", connected);
    let blocks = status.peers.iter().map(|it| (&it.agent, it.blocks));
    metrics.by_peer("peer_blocks", "The highest index held of a peer's blocks.", blocks);
    for (name, value) in &status.gauges {
        metrics.figure(&format!("protocol_{name}"), "The protocol's own.", *value);
    }
    metrics
}
