//! The Aldebaran format.

use mts_core::printable;

use super::{Edge, Reached};

pub(super) fn write(graph: &Reached) -> String {
    // The format has no escape for a quotation mark.
    let labels: Vec<_> = graph.labels.iter().map(|it| printable(it).replace('"', "'")).collect();
    let mut text = format!("des (0, {}, {})\n", graph.edges.len(), graph.states.len());
    for Edge { from, label, to, .. } in &graph.edges {
        text += &format!("({from}, \"{}\", {to})\n", labels[*label]);
    }
    text
}
