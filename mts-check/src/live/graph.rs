//! The labelled graph of a lower layer, up to its key.

use std::ops::Range;

use foldhash::fast::FixedState;
use indexmap::IndexSet;
use mts_core::{State, cancellation_point};

use super::{
    expand::{Expander, Identity, Place},
    names::Debts,
    snag::Snag,
};
use crate::{Budget, Limit, budget::coming_growth, search::fingerprint};

/// So many merged places are tested besides the last one of each node.
const MORE_TWINS: usize = 10_000;

/// A place that the key merged with an earlier one, and the node that it was found from.
struct Twin<L> {
    place: Place<L>,
    parent: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Edge {
    pub to: u32,
    pub effect: u32,
}

/// Nodes are numbered breadth first. The first `debts.len()` of them have been expanded.
pub(super) struct Graph<L> {
    identities: IndexSet<Identity<L>, FixedState>,
    /// The first concrete place found for each node.
    pub places: Vec<Place<L>>,
    /// The last other place found for it, on which the key is tested.
    twins: Vec<Option<Twin<L>>>,
    /// The first of the twins that later ones displaced, with their nodes.
    displaced: Vec<(u32, Twin<L>)>,
    /// The node and the edge that each node was found by.
    parents: Vec<(u32, usize)>,
    pub debts: Vec<Debts>,
    pub edges: Vec<Edge>,
    starts: Vec<usize>,
}

impl<L: State> Graph<L> {
    pub fn new<U: State>(expander: &mut Expander<'_, L, U>) -> Self {
        let start = expander.start();
        Graph {
            identities: [expander.identity(&start)].into_iter().collect(),
            places: vec![start],
            twins: vec![None],
            displaced: Vec::new(),
            parents: vec![(0, 0)],
            debts: Vec::new(),
            edges: Vec::new(),
            starts: vec![0],
        }
    }

    pub fn states(&self) -> usize {
        self.places.len()
    }

    pub fn is_finished(&self) -> bool {
        self.debts.len() == self.places.len()
    }

    pub fn has_twins(&self) -> bool {
        self.twins.iter().any(Option::is_some)
    }

    pub fn node(&self, identity: &Identity<L>) -> Option<u32> {
        self.identities.get_index_of(identity).map(|node| node as u32)
    }

    /// A shortest concrete run to the place that stands for `node`.
    pub fn run_to(&self, node: u32) -> Vec<L> {
        let later = self.stem(node).into_iter().map(|edge| self.edges[edge].to as usize);
        Place::run([0].into_iter().chain(later).map(|node| &self.places[node]))
    }

    /// Expands nodes until `size` of them are done, none is left, or a limit is reached.
    pub fn grow<U: State>(
        &mut self,
        expander: &mut Expander<'_, L, U>,
        size: usize,
        budget: &Budget,
    ) -> Result<Option<Limit>, Snag<L>> {
        while self.debts.len() < self.places.len().min(size) {
            let (node, count) = (self.debts.len(), self.places.len());
            let growth = coming_growth(count, self.identities.capacity());
            if let Err(limit) = budget.poll_growing(count, growth) {
                return Ok(Some(limit));
            }
            if count >= u32::MAX as usize / 2 {
                return Ok(Some(Limit::States));
            }
            let expansion = expander.expand(&self.places[node]);
            let expansion = expansion.map_err(|snag| snag.after(|| self.run_to(node as u32)))?;
            for (place, effect) in expansion.moves {
                cancellation_point();
                let (to, new) = self.identities.insert_full(expander.identity(&place));
                if new {
                    self.places.push(place);
                    self.twins.push(None);
                    self.parents.push((node as u32, self.edges.len()));
                } else if expander.has_key() && self.places[to] != place {
                    let last = &mut self.twins[to];
                    let displaced = last
                        .take()
                        .filter(|it| it.place != place && self.displaced.len() < MORE_TWINS);
                    self.displaced.extend(displaced.map(|twin| (to as u32, twin)));
                    *last = Some(Twin { place, parent: node as u32 });
                }
                self.edges.push(Edge { to: to as u32, effect });
            }
            self.debts.push(expansion.debts);
            self.starts.push(self.edges.len());
        }
        Ok(None)
    }

    /// Tests the key. Each twin must step as the place that stands for its node does, and so must
    /// the places along some long runs, which have more history for the key to forget wrongly.
    pub fn test_key<U: State>(
        &self,
        expander: &mut Expander<'_, L, U>,
        budget: &Budget,
    ) -> Result<Option<Limit>, Snag<L>> {
        const RUN_LENGTH: usize = 100;
        let runs = if self.has_twins() { (self.states() / 4).clamp(1, 64) } else { 0 };
        for run in 0..runs {
            let (mut node, mut trail) = (0, vec![self.places[0].clone()]);
            for step in 0..RUN_LENGTH {
                let moves = self.compare(expander, node, &trail[step]);
                let mut moves = moves.map_err(|snag| snag.after(|| Place::run(&trail)))?;
                let Some(choice) = (fingerprint(&(run, step)) as usize).checked_rem(moves.len())
                else {
                    break;
                };
                let (next, edge) = moves.swap_remove(choice);
                node = edge.to;
                trail.push(next);
            }
        }
        let last = (0..).zip(&self.twins).filter_map(|(node, twin)| Some((node, twin.as_ref()?)));
        for (node, twin) in last.chain(self.displaced.iter().map(|it| (it.0, &it.1))) {
            if let Err(limit) = budget.poll(self.states() as u64) {
                return Ok(Some(limit));
            }
            let tested = self.compare(expander, node, &twin.place);
            tested.map_err(|snag| snag.after(|| self.run_to(twin.parent)))?;
        }
        Ok(None)
    }

    /// Checks that `twin` steps as its `node` does, and gives the places that it steps to.
    pub fn compare<U: State>(
        &self,
        expander: &mut Expander<'_, L, U>,
        node: u32,
        twin: &Place<L>,
    ) -> Result<Vec<(Place<L>, Edge)>, Snag<L>> {
        let expansion = expander.expand(twin)?;
        let states = [&self.places[node as usize].state, &twin.state];
        expander.renames.compare(expander.implementation.lower(), states);
        let edge = |(place, effect)| {
            let to = self.node(&expander.identity(&place)).unwrap_or(u32::MAX);
            (place, Edge { to, effect })
        };
        let moves: Vec<_> = expansion.moves.into_iter().map(edge).collect();
        let sorted = |mut edges: Vec<Edge>| {
            edges.sort_unstable();
            edges.dedup();
            edges
        };
        let same = expansion.debts == self.debts[node as usize]
            && sorted(moves.iter().map(|it| it.1).collect())
                == sorted(self.edges[self.out(node)].to_vec());
        if same { Ok(moves) } else { Err(expander.merged(&self.places[node as usize], twin)) }
    }
}

impl<L> Graph<L> {
    /// The numbers of the edges out of an expanded node.
    pub fn out(&self, node: u32) -> Range<usize> {
        self.starts[node as usize]..self.starts[node as usize + 1]
    }

    /// The edges of a shortest way from the start to `node`.
    pub fn stem(&self, node: u32) -> Vec<usize> {
        edges_to(node, 0, |it| self.parents[it as usize])
    }
}

/// The edges from `start` to `node`, given the node and the edge before each node.
pub(super) fn edges_to(
    mut node: u32,
    start: u32,
    parent: impl Fn(u32) -> (u32, usize),
) -> Vec<usize> {
    let mut edges = Vec::new();
    while node != start {
        let (before, edge) = parent(node);
        edges.push(edge);
        node = before;
    }
    edges.reverse();
    edges
}
