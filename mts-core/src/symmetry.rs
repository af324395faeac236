//! Symmetry over agents and values.

use crate::Agent;

/// A renaming of the agents `0..n` and of the values `0..v`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Permutation {
    agents: Vec<Agent>,
    values: Vec<usize>,
}

impl Permutation {
    /// The renaming that takes agent `i` to `agents[i]` and value `i` to `values[i]`.
    pub fn new(agents: Vec<Agent>, values: Vec<usize>) -> Self {
        Permutation { agents, values }
    }

    /// The new name of an agent. Those past the renamed ones keep theirs.
    #[inline]
    pub fn agent(&self, agent: Agent) -> Agent {
        self.agents.get(agent).copied().unwrap_or(agent)
    }

    /// The new number of a value. Those past the renamed ones keep theirs.
    #[inline]
    pub fn value(&self, value: usize) -> usize {
        self.values.get(value).copied().unwrap_or(value)
    }
}

/// Declares that a system treats its agents alike, its values alike, or both.
pub trait Symmetry<S>: Send + Sync {
    /// How many agents and how many values may be renamed among themselves.
    fn sizes(&self) -> (usize, usize);

    /// The state with its agents and values renamed.
    fn permute(&self, state: &S, by: &Permutation) -> S;

    /// A renaming that takes `state` and all of its renamings to one state, usually found by
    /// sorting. Without it the checker tries every renaming.
    fn normalise(&self, _state: &S) -> Option<Permutation> {
        None
    }

    /// For a layer that can tell: whether every step that it has listed so far has all of its
    /// renamings, and if not, why. Invariants and deadlock are then checked up to symmetry too.
    fn verify(&self) -> Option<Result<(), String>> {
        None
    }
}
