//! Choosing a short live run that starves an upper set.

use std::collections::{BTreeSet, VecDeque};

use foldhash::{HashMap, HashSet};
use mts_core::cancellation_point;

use super::{
    fair::Refiner,
    graph::{Edge, Graph, edges_to},
    names::{Effect, Names},
};

/// A run through the graph, by the numbers of its edges. With no cycle, the run ends.
#[derive(Debug)]
pub(super) struct Starvation {
    pub stem: Vec<usize>,
    pub cycle: Vec<usize>,
    pub set: u32,
}

impl Starvation {
    /// Looks among the expanded nodes, for a run that ends before a lasso.
    pub fn find<L>(graph: &Graph<L>, names: &Names) -> Option<Starvation> {
        let ways = SafeWays::new(graph, names);
        let nodes = || (0..graph.debts.len() as u32).filter(|node| ways.reach(*node));
        let debts = |node: u32| graph.debts[node as usize];
        if let Some(node) = nodes().find(|it| debts(*it).may_end && debts(*it).upper != 0) {
            let set = names.members(debts(node).upper)[0];
            return Some(Starvation { stem: ways.stem(node), cycle: Vec::new(), set });
        }
        let mut refiner = Refiner::new(graph, names);
        let mut best: Option<(u32, u32, Vec<u32>)> = None;
        // Whatever is fair without some edges lies inside what is fair with them.
        for outer in refiner.fair(nodes().collect(), |_| true) {
            for set in enabled_in(graph, names, &outer, |_| true) {
                let starves = |effect: &Effect| names.starves(effect, set);
                for inner in refiner.fair(outer.clone(), starves) {
                    let entry = inner.iter().copied().min().unwrap_or(u32::MAX);
                    if best.as_ref().is_none_or(|best| entry < best.0)
                        && enabled_in(graph, names, &inner, starves).contains(&set)
                    {
                        best = Some((entry, set, inner));
                    }
                }
            }
        }
        let (entry, set, component) = best?;
        let tour = Tour { graph, names, inside: component.into_iter().collect(), set };
        Some(Starvation { stem: ways.stem(entry), cycle: tour.cycle(entry), set })
    }
}

/// The shortest ways from the start that take no undecided step, since only a safe run refutes.
struct SafeWays<'a, L> {
    graph: &'a Graph<L>,
    /// The node and the edge before each node. With no undecided step, the graph's own serve.
    parents: Option<HashMap<u32, (u32, usize)>>,
}

impl<'a, L> SafeWays<'a, L> {
    fn new(graph: &'a Graph<L>, names: &Names) -> Self {
        if !names.effects.iter().any(|effect| effect.undecided) {
            return SafeWays { graph, parents: None };
        }
        let (mut parents, mut queue) = (HashMap::from_iter([(0, (0, 0))]), VecDeque::from([0]));
        while let Some(node) = queue.pop_front() {
            cancellation_point();
            let expanded = (node as usize) < graph.debts.len();
            for edge in if expanded { graph.out(node) } else { 0..0 } {
                let Edge { to, effect } = graph.edges[edge];
                if !names.effects[effect as usize].undecided && !parents.contains_key(&to) {
                    parents.insert(to, (node, edge));
                    queue.push_back(to);
                }
            }
        }
        SafeWays { graph, parents: Some(parents) }
    }

    fn reach(&self, node: u32) -> bool {
        self.parents.as_ref().is_none_or(|parents| parents.contains_key(&node))
    }

    fn stem(&self, node: u32) -> Vec<usize> {
        match &self.parents {
            Some(parents) => edges_to(node, 0, |it| parents[&it]),
            None => self.graph.stem(node),
        }
    }
}

/// The upper sets enabled at the nodes of a component, or along its usable edges.
fn enabled_in<L>(
    graph: &Graph<L>,
    names: &Names,
    component: &[u32],
    usable: impl Fn(&Effect) -> bool,
) -> BTreeSet<u32> {
    let mut lists = HashSet::default();
    let mut inside: Option<HashSet<u32>> = None;
    for &node in component {
        cancellation_point();
        lists.insert(graph.debts[node as usize].upper);
        for edge in &graph.edges[graph.out(node)] {
            let effect = &names.effects[edge.effect as usize];
            if effect.offers != 0 && usable(effect) {
                let inside = inside.get_or_insert_with(|| component.iter().copied().collect());
                lists.extend(inside.contains(&edge.to).then_some(effect.offers));
            }
        }
    }
    lists.into_iter().flat_map(|list| names.members(list)).copied().collect()
}

/// A fair component that enables `set`, without the edges that take it.
struct Tour<'a, L> {
    graph: &'a Graph<L>,
    names: &'a Names,
    inside: HashSet<u32>,
    set: u32,
}

impl<L> Tour<'_, L> {
    /// A cycle that enables the starved set and takes each lower set that it enables. It always
    /// makes for the nearest edge that pays a debt, and goes home when none is left.
    fn cycle(&self, entry: u32) -> Vec<usize> {
        let (graph, names) = (self.graph, self.names);
        let enables = |edge: usize| {
            let at_end = graph.debts[graph.edges[edge].to as usize].upper;
            [at_end, self.effect(edge).offers]
                .iter()
                .any(|it| names.members(*it).contains(&self.set))
        };
        let takes = |edge: usize| names.members(self.effect(edge).takes);
        let owed_at = |node: u32| names.members(graph.debts[node as usize].lower).iter().copied();
        let mut owed: HashSet<u32> = owed_at(entry).collect();
        let mut taken = HashSet::default();
        let (mut cycle, mut at, mut enabled) = (Vec::new(), entry, false);
        while !enabled || !owed.is_empty() || at != entry {
            let leg = self.way(at, |edge| match (enabled, owed.is_empty()) {
                (true, true) => graph.edges[edge].to == entry,
                (false, true) => enables(edge),
                (_, false) => takes(edge).iter().any(|set| owed.contains(set)),
            });
            for edge in leg {
                at = graph.edges[edge].to;
                enabled |= enables(edge);
                for set in takes(edge) {
                    taken.insert(*set);
                    owed.remove(set);
                }
                owed.extend(owed_at(at).filter(|set| !taken.contains(set)));
                cycle.push(edge);
            }
        }
        cycle
    }

    fn effect(&self, edge: usize) -> &Effect {
        &self.names.effects[self.graph.edges[edge].effect as usize]
    }

    /// A shortest way from `start` that ends with a `wanted` edge.
    fn way(&self, start: u32, wanted: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut parents: HashMap<u32, (u32, usize)> = HashMap::default();
        let mut queue = VecDeque::from([start]);
        while let Some(node) = queue.pop_front() {
            cancellation_point();
            for edge in self.graph.out(node) {
                let to = self.graph.edges[edge].to;
                if !self.inside.contains(&to) || !self.names.starves(self.effect(edge), self.set) {
                    continue;
                }
                if wanted(edge) {
                    let mut way = edges_to(node, start, |it| parents[&it]);
                    way.push(edge);
                    return way;
                }
                parents.entry(to).or_insert_with(|| {
                    queue.push_back(to);
                    (node, edge)
                });
            }
        }
        unreachable!("a fair component is connected and takes every set that it enables")
    }
}
