//! The definitions, read by brute force on small explicit systems. Nothing here uses an mts crate.

use std::collections::{BTreeMap, BTreeSet};

pub type Pair = (usize, usize);

#[derive(Clone, Debug)]
pub struct Step {
    pub ends: Pair,
    pub agent: usize,
    /// Each set has one agent: set `n` is of agent `n % 2`.
    pub sets: Vec<usize>,
    pub faulty: bool,
}

/// Both systems start in state 0.
#[derive(Clone, Debug)]
pub struct Case {
    pub lower: Vec<Step>,
    pub upper: Vec<Step>,
    pub sigma: Vec<Option<usize>>,
    /// For a σ of many steps, the upper states inside the image of each lower transition.
    pub paths: Option<BTreeMap<Pair, Vec<usize>>>,
    pub excused: Vec<usize>,
    pub stopped: Option<usize>,
}

pub const SETS: usize = 4;

fn pairs(steps: &[Step]) -> BTreeSet<Pair> {
    steps.iter().map(|step| step.ends).filter(|(from, to)| from != to).collect()
}

fn is_in(steps: &[Step], pair: Pair, set: usize) -> bool {
    pair.0 != pair.1 && steps.iter().any(|it| it.ends == pair && it.sets.contains(&set))
}

/// The length of a shortest way to each state that `edges` reach from `start`.
fn distances(start: usize, edges: &[Pair]) -> BTreeMap<usize, usize> {
    let mut found = BTreeMap::from([(start, 0)]);
    for length in 0..edges.len() {
        for (from, to) in edges {
            if found.get(from) == Some(&length) {
                found.entry(*to).or_insert(length + 1);
            }
        }
    }
    found
}

/// The states and the transitions that a run meets again and again. A run that ends stays in its
/// last state and takes nothing.
pub struct Tail {
    pub states: BTreeSet<usize>,
    pub taken: Vec<Pair>,
}

impl Case {
    fn edges(&self) -> Vec<Pair> {
        pairs(&self.lower).into_iter().collect()
    }

    /// The reachable states and transitions.
    pub fn size(&self) -> (usize, usize) {
        let reached = distances(0, &self.edges());
        (reached.len(), self.edges().iter().filter(|it| reached.contains_key(&it.0)).count())
    }

    /// The image of a lower transition, with both ends and no stutter.
    fn image(&self, (from, to): Pair) -> Option<Vec<usize>> {
        let inside = self.paths.as_ref().map_or(&[][..], |paths| &paths[&(from, to)]);
        let mut image = [&[self.sigma[from]?], inside, &[self.sigma[to]?]].concat();
        image.dedup();
        Some(image)
    }

    /// The length of a shortest unsafe run.
    pub fn unsafe_after(&self) -> Option<usize> {
        if self.sigma[0] != Some(0) {
            return Some(0);
        }
        let correct = |image: Vec<usize>| {
            image.windows(2).all(|step| pairs(&self.upper).contains(&(step[0], step[1])))
        };
        let reached = distances(0, &self.edges());
        let wrong = self.edges().into_iter().filter(|&edge| !self.image(edge).is_some_and(correct));
        wrong.filter_map(|edge| Some(reached.get(&edge.0)? + 1)).min()
    }

    /// The sets of `steps` that are owed, enabled again and again in `tail`, and not taken in it.
    pub fn starved(&self, steps: &[Step], tail: &Tail) -> Vec<usize> {
        let owed = |set: &usize| !self.excused.contains(set) && self.stopped != Some(set % 2);
        let enabled = |&set: &usize| {
            pairs(steps).iter().any(|&it| tail.states.contains(&it.0) && is_in(steps, it, set))
        };
        let taken = |&set: &usize| tail.taken.iter().any(|&pair| is_in(steps, pair, set));
        (0..SETS).filter(owed).filter(enabled).filter(|set| !taken(set)).collect()
    }

    /// The tail of the image of a run, for a safe σ.
    pub fn tail_above(&self, tail: &Tail) -> Tail {
        let images: Vec<_> = tail.taken.iter().map(|&edge| self.image(edge).unwrap()).collect();
        let ends = tail.states.iter().map(|&state| self.sigma[state].unwrap());
        Tail {
            states: images.iter().flatten().copied().chain(ends).collect(),
            taken: images.iter().flat_map(|it| it.windows(2)).map(|it| (it[0], it[1])).collect(),
        }
    }

    /// The tail of every live run: each state alone, and each strongly connected set of transitions.
    fn live_tails(&self) -> Vec<Tail> {
        let (edges, reached) = (self.edges(), distances(0, &self.edges()));
        let ends = reached.keys().map(|&end| Tail { states: [end].into(), taken: Vec::new() });
        let cycles = (1..1u32 << edges.len()).filter_map(|chosen| {
            let chosen = |place: &usize| chosen >> place & 1 == 1;
            let taken: Vec<Pair> = (0..edges.len()).filter(chosen).map(|it| edges[it]).collect();
            let states: BTreeSet<usize> = taken.iter().flat_map(|it| [it.0, it.1]).collect();
            let connected = |&state: &usize| {
                reached.contains_key(&state) && distances(state, &taken).len() == states.len()
            };
            states.iter().all(connected).then_some(Tail { states, taken })
        });
        ends.chain(cycles).filter(|tail| self.starved(&self.lower, tail).is_empty()).collect()
    }

    pub fn is_live(&self) -> bool {
        self.live_tails()
            .iter()
            .all(|it| self.starved(&self.upper, &self.tail_above(it)).is_empty())
    }

    /// Whether in the image of every live run, `cause` is always followed by `effect`.
    pub fn leads_to(&self, cause: usize, effect: usize) -> bool {
        // A lower state, and whether a cause is unanswered there, as one number.
        let after = |pending: usize, state: &usize| match *state {
            state if state == effect => 0,
            state if state == cause => 1,
            _ => pending,
        };
        let mut edges = Vec::new();
        for (edge, pending) in self.edges().into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
            let end = self.image(edge).map(|image| image[1..].iter().fold(pending, after));
            edges.extend(end.map(|end| (edge.0 * 2 + pending, edge.1 * 2 + end)));
        }
        let reached = distances(after(0, &0), &edges);
        !self.live_tails().iter().any(|tail| {
            !self.tail_above(tail).states.contains(&effect)
                && tail.states.iter().any(|state| reached.contains_key(&(state * 2 + 1)))
        })
    }

    /// Whether the image of some run passes through `state`, for a safe σ.
    pub fn meets(&self, state: usize) -> bool {
        let reached = distances(0, &self.edges());
        let mut edges = self.edges().into_iter().filter(|edge| reached.contains_key(&edge.0));
        state == 0 || edges.any(|edge| self.image(edge).unwrap().contains(&state))
    }

    /// Whether some lower run has exactly `run` as its image.
    pub fn realises(&self, run: &[usize]) -> bool {
        let (mut seen, mut work) = (BTreeSet::new(), vec![(0, 0)]);
        while let Some((state, at)) = work.pop().filter(|_| self.sigma[0] == Some(run[0])) {
            if at == run.len() - 1 {
                return true;
            }
            for edge in self.edges().into_iter().filter(|edge| edge.0 == state) {
                let image = self.image(edge).filter(|image| run[at..].starts_with(image));
                let next = image.map(|image| (edge.1, at + image.len() - 1));
                work.extend(next.filter(|next| seen.insert(*next)));
            }
        }
        false
    }

    /// The length of a shortest upper run with no preimage, among those of up to `most` steps.
    pub fn unrealised_after(&self, most: usize) -> Option<usize> {
        let mut runs = vec![vec![0]];
        (0..=most).find(|_| {
            let missing = runs.iter().any(|run| !self.realises(run));
            let longer = |run: &Vec<usize>| -> Vec<Vec<usize>> {
                let next = pairs(&self.upper).into_iter().filter(|it| Some(&it.0) == run.last());
                next.map(|step| [&run[..], &[step.1]].concat()).collect()
            };
            runs = runs.iter().flat_map(longer).collect();
            missing
        })
    }
}
