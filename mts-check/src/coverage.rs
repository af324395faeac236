//! How much of a graph a search examined, and what kept the rest out.

use std::fmt;

use itertools::Itertools;
use mts_core::Steps;
use serde::Serialize;

use crate::Limit;

/// How much of a graph a search examined.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The states found.
    pub states: u64,
    /// The transitions examined.
    pub transitions: u64,
    /// The states that were found to have no transition, not even one that a bound keeps out.
    pub without_steps: u64,
    /// Whether the search reached every state within the bounds.
    pub finished: bool,
    /// Whether a bound kept some step out.
    pub cut: bool,
    /// The bounds that did.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub cut_by: Vec<Bound>,
    /// In a check of liveness that a constraint or a length cut, the states that lie on no live run
    /// inside.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub on_no_live_run: Option<u64>,
    /// The limit that stopped the search.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Limit>,
    /// The declared actions that never fired, in a finished search.
    pub unfired: Vec<String>,
    /// About how likely it is that two states shared a fingerprint and so hid part of the graph.
    /// `None` where states were compared exactly.
    pub collision_odds: Option<f64>,
    /// Whether unequal states were found to share a fingerprint, so that the search went on exactly.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub collision: bool,
    /// Whether the search gave up on a question that does apply: it found no path for a step, or
    /// could not trust the layer's key.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub gave_up: bool,
    /// Up to a symmetry that the layer [verifies](mts_core::Symmetry::verify), the states that those
    /// found stand for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub without_symmetry: Option<u64>,
    /// Under partial-order reduction, the steps that were put off.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub put_off: Option<u64>,
    /// Under partial-order reduction, the states without it, unless they are over a million.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub without_reduction: Option<u64>,
}

/// What can cut a graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Bound {
    /// The [depth](crate::Checker::depth).
    Depth(usize),
    /// The layer's [constraint](mts_core::System::constraint).
    Constraint,
    /// The [length](crate::Checker::length) of runs.
    Length(usize),
    /// The [summary](Steps::up_to_summary) by which the layer merges states.
    Summary,
}

impl fmt::Display for Bound {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Bound::Depth(depth) => write!(f, "to depth {depth}"),
            Bound::Constraint => f.write_str("inside the constraint"),
            Bound::Length(1) => f.write_str("within 1 step of a start"),
            Bound::Length(steps) => write!(f, "within {steps} steps of a start"),
            Bound::Summary => f.write_str("up to a summary"),
        }
    }
}

impl Coverage {
    /// The bounds that cut the graph, in words, or nothing.
    pub fn bounds(&self) -> String {
        self.cut_by.iter().join(", ")
    }

    pub(crate) fn is_summarised(&self) -> bool {
        self.cut_by.contains(&Bound::Summary)
    }

    pub(crate) fn note_cuts(&mut self, bounds: impl IntoIterator<Item = Bound>) {
        self.cut_by.extend(bounds);
        self.cut_by.sort_unstable();
        self.cut_by.dedup();
        self.cut |= !self.cut_by.is_empty();
    }
}

/// The bounds that have kept a step out of a buffer with this `depth`.
pub(crate) fn cuts_of<S>(steps: &Steps<S>, depth: usize) -> Vec<Bound> {
    let by_depth = (steps.cuts() > steps.cuts_by_constraint()).then_some(Bound::Depth(depth));
    by_depth
        .into_iter()
        .chain((steps.cuts_by_constraint() > 0).then_some(Bound::Constraint))
        .chain(steps.was_summarised().then_some(Bound::Summary))
        .collect()
}
