//! The results of checking a stack.

use std::{fmt, str::FromStr};

use mts_check::{Coverage, Limit, Verdict};
use serde::Serialize;

use crate::Trace;

/// What a check asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Property {
    /// Every lower transition maps to a stutter or to correct upper steps.
    Safe,
    /// No live lower run starves an upper set.
    Live,
    /// Every finite safe upper run is the image of a lower run.
    Complete,
    /// A stated invariant. These are checked whenever safety is.
    Invariant,
    /// A stated "leads to". These are checked whenever liveness is.
    LeadsTo,
}

impl fmt::Display for Property {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Property::Safe => "safe",
            Property::Live => "live",
            Property::Complete => "complete",
            Property::Invariant => "invariant",
            Property::LeadsTo => "leads-to",
        })
    }
}

impl FromStr for Property {
    type Err = String;

    fn from_str(word: &str) -> Result<Self, String> {
        let mut known = [Property::Safe, Property::Live, Property::Complete].into_iter();
        let found = known.find(|property| property.to_string() == word.trim());
        found.ok_or_else(|| "the properties are safe, live and complete".to_owned())
    }
}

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
    /// The name of an invariant or a "leads to".
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The answer.
    pub verdict: Verdict,
    /// The bounds of a `bounded` verdict, or the reason for an `unknown` one.
    pub note: Option<String>,
    /// What was examined.
    pub coverage: Coverage,
    /// The counterexample of a `refuted` verdict.
    pub counterexample: Option<Trace>,
}

/// All that checking a stack established. It prints as a table, and serialises as `--json` does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The layers, from the lowest up.
    pub layers: Vec<LayerCount>,
    /// Each link's checks from the lowest up, then the composition's, then the stated properties.
    pub checks: Vec<Check>,
    /// The depth.
    pub depth: usize,
    /// The faults that were switched on.
    pub faults: Vec<String>,
    /// The liveness sets that were excused by name.
    pub excused: Vec<String>,
    /// Whether states were counted up to symmetry.
    pub symmetry: bool,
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

    /// The limit that left a check undecided, or a lone layer uncounted.
    pub fn limit(&self) -> Option<Limit> {
        if self.checks.is_empty() {
            return self.layers.iter().find_map(|layer| layer.coverage.limit);
        }
        let undecided = self.checks.iter().filter(|check| check.verdict == Verdict::Unknown);
        undecided.filter_map(|check| check.coverage.limit).next()
    }
}
