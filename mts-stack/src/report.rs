//! The results of checking a stack.

use std::fmt;

use mts_check::{Coverage, Fairness, Limit, Verdict};
use serde::Serialize;

use crate::{Property, Trace};

/// The size of one layer within the bounds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LayerCount {
    /// The layer.
    pub name: String,
    /// Its states and transitions, and the actions that never fired.
    #[serde(flatten)]
    pub coverage: Coverage,
}

/// One property of one link, or of the composition.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// The lower layer.
    pub from: String,
    /// The upper layer.
    pub to: String,
    /// What was asked.
    pub property: Property,
    /// The name of a stated property.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The answer.
    pub verdict: Verdict,
    /// The reason for an `unknown` verdict. For a pass: its bounds, what it assumes, and why it is
    /// vacuous.
    pub note: Option<String>,
    /// The declarations that a pass rests on, which were tested on a sample and not proved.
    pub assumed: Vec<String>,
    /// Why a pass says nothing, such as a fault that never fires.
    pub vacuous: Vec<String>,
    /// The fairness of the lower layer that a verdict of liveness assumes.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fairness: Option<Fairness>,
    /// What was examined.
    pub coverage: Coverage,
    /// The counterexample of a `refuted` verdict. A "can happen" has none.
    pub counterexample: Option<Trace>,
    /// A shortest run that shows a "can happen" to hold.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub witness: Option<Trace>,
}

impl Check {
    pub(crate) fn gave_up(&self) -> bool {
        self.verdict == Verdict::Unknown && self.coverage.gave_up
    }
}

/// A stated property that was left out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct NotChecked {
    /// The layer that it is about.
    pub layer: String,
    /// Its kind.
    pub property: Property,
    /// Its name. For `traces` it is the specification's, and `deadlock` has none.
    pub name: String,
    /// Why it was left out.
    pub reason: String,
}

impl fmt::Display for NotChecked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let NotChecked { layer, property, name, reason } = self;
        let name = if name.is_empty() { String::new() } else { format!(" \"{name}\"") };
        write!(f, "{property}{name} of {layer}, since {reason}")
    }
}

/// All that checking a stack established. It prints as a table, and serialises as `--json` does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The layers from the lowest up, and then any other specifications.
    pub layers: Vec<LayerCount>,
    /// Each link's checks from the lowest up, then the composition's, then the stated properties.
    pub checks: Vec<Check>,
    /// The stated properties that were left out.
    pub not_checked: Vec<NotChecked>,
    /// What was vacuous, and each question that did not apply.
    pub warnings: Vec<String>,
    /// The depth.
    pub depth: usize,
    /// The faults that were switched on.
    pub faults: Vec<String>,
    /// The liveness sets that were excused by name.
    pub excused: Vec<String>,
    /// Whether states were counted up to symmetry.
    pub symmetry: bool,
    /// Whether the lowest layer was searched with partial-order reduction.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub reduce: bool,
}

impl Report {
    /// The worst verdict. With no check it is `unknown`, since nothing was established.
    pub fn verdict(&self) -> Verdict {
        self.checks.iter().map(|check| check.verdict).max().unwrap_or(Verdict::Unknown)
    }

    /// The first check of `property` from one layer to another.
    pub fn get(&self, from: &str, to: &str, property: Property) -> Option<&Check> {
        self.checks.iter().find(|it| it.from == from && it.to == to && it.property == property)
    }

    /// Whether a limit stopped a check, a search gave up, or nothing that was asked was decided.
    pub fn is_undecided(&self) -> bool {
        // A lone layer with nothing stated is only counted.
        let asked =
            self.layers.len() > 1 || !self.checks.is_empty() || !self.not_checked.is_empty();
        self.limit().is_some()
            || self.checks.iter().any(Check::gave_up)
            || (asked && self.checks.iter().all(|check| check.verdict == Verdict::Unknown))
    }

    /// The limit that left a check undecided, or a lone layer uncounted.
    pub fn limit(&self) -> Option<Limit> {
        if self.checks.is_empty() {
            return self.layers.iter().find_map(|layer| layer.coverage.limit);
        }
        let undecided = self.checks.iter().filter(|check| check.verdict == Verdict::Unknown);
        undecided.filter_map(|check| check.coverage.limit).next()
    }
}
