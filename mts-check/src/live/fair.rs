//! The parts of a graph that a live run can stay in for ever.
//!
//! A strongly connected component is fair if it takes every set that it enables. One that does not
//! loses the nodes that enable such a set, and is split again: Streett refinement. Nothing here
//! recurses, so a long path cannot overflow the stack.

use mts_core::cancellation_point;

use super::{
    graph::{Edge, Graph},
    names::{Effect, Names},
};

const UNSEEN: u32 = u32::MAX;

/// Finds fair components, with working memory for one graph.
pub(super) struct Refiner<'a, L> {
    graph: &'a Graph<L>,
    names: &'a Names,
    /// The part that each node was last put in. Edges count only inside a part.
    part: Vec<u32>,
    parts: u32,
    order: Vec<u32>,
    low: Vec<u32>,
    /// For each set, the last part that took it.
    taken: Vec<u32>,
}

impl<'a, L> Refiner<'a, L> {
    pub fn new(graph: &'a Graph<L>, names: &'a Names) -> Self {
        let nodes = || vec![0; graph.places.len()];
        let taken = vec![0; names.sets.len()];
        Refiner { graph, names, part: nodes(), parts: 0, order: nodes(), low: nodes(), taken }
    }

    /// The largest fair components among `nodes`, by the edges whose effect is `usable`.
    pub fn fair(&mut self, nodes: Vec<u32>, usable: impl Fn(&Effect) -> bool) -> Vec<Vec<u32>> {
        let (graph, names) = (self.graph, self.names);
        let usable: Vec<bool> = names.effects.iter().map(usable).collect();
        let (mut fair, mut work) = (Vec::new(), vec![nodes]);
        while let Some(nodes) = work.pop() {
            for mut component in self.cyclic_components(&nodes, &usable) {
                let part = self.mark(&component);
                for edge in component.iter().flat_map(|&node| &graph.edges[graph.out(node)]) {
                    if usable[edge.effect as usize] && self.part[edge.to as usize] == part {
                        let takes = names.members(names.effects[edge.effect as usize].takes);
                        takes.iter().for_each(|&set| self.taken[set as usize] = part);
                    }
                }
                let size = component.len();
                component.retain(|&node| {
                    let enabled = names.members(graph.debts[node as usize].lower);
                    enabled.iter().all(|&set| self.taken[set as usize] == part)
                });
                if component.len() == size { fair.push(component) } else { work.push(component) }
            }
        }
        fair
    }

    fn mark(&mut self, nodes: &[u32]) -> u32 {
        self.parts += 1;
        nodes.iter().for_each(|&node| self.part[node as usize] = self.parts);
        self.parts
    }

    /// Tarjan's algorithm on `nodes`, keeping the components that hold a cycle.
    fn cyclic_components(&mut self, nodes: &[u32], usable: &[bool]) -> Vec<Vec<u32>> {
        let (graph, part) = (self.graph, self.mark(nodes));
        nodes.iter().for_each(|&node| self.order[node as usize] = UNSEEN);
        let (mut components, mut open, mut path, mut count) = (vec![], vec![], vec![], 0);
        for &root in nodes {
            let mut entering = (self.order[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(node) = entering.take() {
                    cancellation_point();
                    (self.order[node as usize], self.low[node as usize]) = (count, count);
                    count += 1;
                    path.push((node as usize, graph.out(node), open.len()));
                    open.push(node);
                }
                let Some((node, edges, height)) = path.last_mut() else { break };
                let (node, height) = (*node, *height);
                if let Some(edge) = edges.next() {
                    let Edge { to, effect } = graph.edges[edge];
                    // A node leaves the part when its component is closed.
                    if usable[effect as usize] && self.part[to as usize] == part {
                        match self.order[to as usize] {
                            UNSEEN => entering = Some(to),
                            order => self.low[node] = self.low[node].min(order),
                        }
                    }
                    continue;
                }
                path.pop();
                if let Some((parent, ..)) = path.last() {
                    self.low[*parent] = self.low[*parent].min(self.low[node]);
                }
                if self.low[node] == self.order[node] {
                    let loops = |it: &Edge| it.to as usize == node && usable[it.effect as usize];
                    let members = &open[height..];
                    members.iter().for_each(|&member| self.part[member as usize] = 0);
                    if members.len() > 1 || graph.edges[graph.out(node as u32)].iter().any(loops) {
                        components.push(members.to_vec());
                    }
                    open.truncate(height);
                }
            }
        }
        components
    }
}

/// A node of a finished graph from which the owed steps alone give no live run inside the graph.
/// The runs from there go on outside the bounds, so a pass would say nothing about them.
pub(super) fn trapped<L>(graph: &Graph<L>, names: &Names) -> Option<u32> {
    let nodes = 0..graph.debts.len() as u32;
    let fair = Refiner::new(graph, names).fair(nodes.clone().collect(), |effect| effect.owed);
    let ends = nodes.clone().filter(|&node| graph.debts[node as usize].may_end);
    let mut work: Vec<u32> = fair.into_iter().flatten().chain(ends).collect();

    let mut backwards: Vec<(u32, u32)> = Vec::new();
    for node in nodes.clone() {
        cancellation_point();
        let edges = graph.edges[graph.out(node)].iter();
        let owed = edges.filter(|edge| names.effects[edge.effect as usize].owed);
        backwards.extend(owed.map(|edge| (edge.to, node)));
    }
    backwards.sort_unstable();
    let mut free = vec![false; nodes.len()];
    while let Some(node) = work.pop() {
        cancellation_point();
        if !std::mem::replace(&mut free[node as usize], true) {
            let first = backwards.partition_point(|edge| edge.0 < node);
            let sources = backwards[first..].iter().take_while(|edge| edge.0 == node);
            work.extend(sources.map(|edge| edge.1).filter(|&source| !free[source as usize]));
        }
    }
    nodes.into_iter().find(|&node| !free[node as usize])
}
