//! Choosing the histories on which a summary is tested.
//!
//! The search tries each input on one history of each state. If the summary is right, a real machine
//! can follow any path of the graph that results, and will do at each edge what was first done there.

use std::sync::Arc;

use mts_core::State;

use super::graph::{Edge, Graph, Path};
use crate::Protocol;

/// Tests may give machines so many inputs, and then about as many as the search does.
const FREE_INPUTS: i64 = 200_000;
/// The most steps that a long test takes before a pair of edges, and after it. A short one takes few.
const LONG: usize = 100;
const SHORT: usize = 3;
/// So many tests are long, and so many loops repeated. Later, one in `SAMPLE` is.
const THOROUGH: usize = 256;
const SAMPLE: usize = 64;

pub(super) struct Audit {
    random: fastrand::Rng,
    /// How many inputs are left to spend.
    credit: i64,
    tests: usize,
    loops: usize,
}

/// A path from a new machine.
pub(super) struct Test<P: Protocol, V> {
    pub path: Path<P, V>,
    /// How many of its edges are the history of a state, and so no test.
    pub known: usize,
}

impl Audit {
    pub fn new() -> Self {
        Audit { random: fastrand::Rng::with_seed(0), credit: FREE_INPUTS, tests: 0, loops: 0 }
    }

    /// The tests that a `new` edge calls for, which the search found with so many `inputs`. While the
    /// credit lasts, there is one for each edge that can come just before it or just after.
    pub fn tests<P: Protocol, V: State>(
        &mut self,
        graph: &Graph<P, V>,
        new: &Arc<Edge<P, V>>,
        inputs: usize,
    ) -> Vec<Test<P, V>> {
        self.credit += inputs as i64;
        let mut tests = Vec::new();
        if self.credit <= 0 {
            return tests;
        }
        // A counter that the summary leaves out shows only once it has been raised often.
        if new.from == new.to && is_due(&mut self.loops) {
            tests.push(self.around(graph, vec![new.clone(); LONG]));
        }
        let before = graph.nodes[new.from].incoming.iter().map(|it| [it, new]);
        let after = graph.nodes[new.to].outgoing.iter().map(|it| [new, it]);
        let mut pairs = Vec::from_iter(before.chain(after));
        while self.credit > 0 && !pairs.is_empty() {
            let pair = pairs.swap_remove(self.random.usize(..pairs.len()));
            tests.push(self.around(graph, pair.map(Arc::clone).into()));
        }
        tests
    }

    /// A random path that has `middle` in it.
    fn around<P: Protocol, V: State>(
        &mut self,
        graph: &Graph<P, V>,
        middle: Path<P, V>,
    ) -> Test<P, V> {
        let most = if is_due(&mut self.tests) { LONG } else { SHORT };
        let (mut first, mut last) = (middle[0].from, middle[middle.len() - 1].to);
        let mut before = Vec::new();
        for _ in 0..self.random.usize(..=most) {
            let Some(edge) = self.random.choice(&graph.nodes[first].incoming) else { break };
            first = edge.from;
            before.push(edge.clone());
        }
        let mut path = graph.history(first);
        let known = path.len();
        path.extend(before.into_iter().rev().chain(middle));
        for _ in 0..most {
            let Some(edge) = self.random.choice(&graph.nodes[last].outgoing) else { break };
            last = edge.to;
            path.push(edge.clone());
        }
        self.credit -= path.len() as i64;
        Test { path, known }
    }
}

fn is_due(count: &mut usize) -> bool {
    *count += 1;
    *count <= THOROUGH || count.is_multiple_of(SAMPLE)
}
