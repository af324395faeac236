//! The states of one machine that have been met, and the reactions between them.

use std::sync::Arc;

use foldhash::HashMap;
use mts_core::{State, fingerprint};

use super::input::{Deeds, Input, Look};
use crate::Protocol;

/// The number of the state of a machine that has had no input.
pub(super) const NEW: usize = 0;

/// A reaction, as it first went. It also stands for the state that it leads to.
pub(super) struct Edge<P: Protocol, V> {
    pub from: usize,
    pub to: usize,
    pub input: Input<P>,
    pub deeds: Deeds<P>,
    pub look: Arc<Look<V>>,
    /// A hash of the state that it leads to, whatever number that got.
    pub digest: u64,
}

/// Edges, of which each starts where the last one ends.
pub(super) type Path<P, V> = Vec<Arc<Edge<P, V>>>;

pub(super) struct Node<P: Protocol, V> {
    /// The first one ends the history that is replayed for this state.
    pub incoming: Vec<Arc<Edge<P, V>>>,
    pub outgoing: Vec<Arc<Edge<P, V>>>,
}

pub(super) struct Graph<P: Protocol, V> {
    pub nodes: Vec<Node<P, V>>,
    by_summary: HashMap<Arc<Look<V>>, usize>,
}

impl<P: Protocol, V: State> Graph<P, V> {
    pub fn new() -> Self {
        let new = Node { incoming: Vec::new(), outgoing: Vec::new() };
        Graph { nodes: vec![new], by_summary: HashMap::default() }
    }

    /// The first history that led to `state`.
    pub fn history(&self, state: usize) -> Path<P, V> {
        let last = |state: usize| self.nodes[state].incoming.first().cloned();
        let mut path = Vec::from_iter(std::iter::successors(last(state), |it| last(it.from)));
        path.reverse();
        path
    }

    /// Whether `edge` ends the history of the state that it leads to.
    pub fn is_first(&self, edge: &Arc<Edge<P, V>>) -> bool {
        Arc::ptr_eq(&self.nodes[edge.to].incoming[0], edge)
    }

    pub fn find(&self, from: usize, input: &Input<P>) -> Option<Arc<Edge<P, V>>> {
        self.nodes[from].outgoing.iter().find(|it| it.input.equals(input)).cloned()
    }

    /// Adds a reaction that is not known. With no summary, it leads to a new state.
    pub fn add(
        &mut self,
        from: usize,
        input: Input<P>,
        deeds: Deeds<P>,
        look: Look<V>,
    ) -> Arc<Edge<P, V>> {
        let (mut look, mut to) = (Arc::new(look), self.nodes.len());
        let digest = if look.summary.is_some() {
            let known = self.by_summary.entry(look);
            look = known.key().clone();
            to = *known.or_insert(to);
            fingerprint(&look)
        } else {
            fingerprint(&(self.nodes[from].incoming.first().map(|it| it.digest), input.digest()))
        };
        if to == self.nodes.len() {
            self.nodes.push(Node { incoming: Vec::new(), outgoing: Vec::new() });
        }
        let edge = Arc::new(Edge { from, to, input, deeds, look, digest });
        self.nodes[from].outgoing.push(edge.clone());
        self.nodes[to].incoming.push(edge.clone());
        edge
    }
}
