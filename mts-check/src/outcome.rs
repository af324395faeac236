//! What a check established.

use std::fmt;

use mts_core::Run;
use serde::Serialize;

use crate::Limit;

/// The answer to one question, from the best to the worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// The whole reachable graph was examined.
    Holds,
    /// Nothing is wrong within the stated bounds, which cut the graph.
    Bounded,
    /// A limit stopped the search, or the question does not apply.
    Unknown,
    /// There is a counterexample, and it was replayed on the real layers.
    Refuted,
}

impl Verdict {
    /// Whether it is `holds` or `bounded`.
    pub fn passed(self) -> bool {
        self <= Verdict::Bounded
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Holds => "holds",
            Verdict::Bounded => "bounded",
            Verdict::Unknown => "unknown",
            Verdict::Refuted => "refuted",
        })
    }
}

/// How much of a graph a search examined.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// The states found.
    pub states: u64,
    /// The transitions examined.
    pub transitions: u64,
    /// Whether the search reached every state within the bounds.
    pub finished: bool,
    /// Whether a bound kept some step out.
    pub cut: bool,
    /// The limit that stopped the search.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Limit>,
    /// The declared actions that never fired, in a finished search.
    pub unfired: Vec<String>,
    /// About how likely it is that two states shared a fingerprint and so hid part of the graph.
    /// `None` where states were compared exactly.
    pub collision_odds: Option<f64>,
}

/// A run that shows why a property fails.
#[derive(Clone, Debug)]
pub struct Counterexample<S> {
    run: Run<S>,
    reason: String,
    starved: Option<String>,
}

impl<S> Counterexample<S> {
    /// A run, and one sentence on what is wrong with it.
    pub fn new(run: Run<S>, reason: String) -> Self {
        Counterexample { run, reason, starved: None }
    }

    /// Names the liveness set that the run starves.
    #[must_use]
    pub fn starving(self, set: String) -> Self {
        Counterexample { starved: Some(set), ..self }
    }

    /// The run: of the upper layer for completeness, and otherwise of the lower.
    pub fn run(&self) -> &Run<S> {
        &self.run
    }

    /// One sentence on what is wrong.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The upper liveness set that the run starves.
    pub fn starved(&self) -> Option<&str> {
        self.starved.as_deref()
    }
}

/// A verdict with its grounds.
#[derive(Clone, Debug)]
pub struct Outcome<S> {
    verdict: Verdict,
    coverage: Coverage,
    note: Option<String>,
    counterexample: Option<Counterexample<S>>,
}

impl<S> Outcome<S> {
    /// The outcome of a search that found nothing wrong. `bounds` words what cut it, if anything.
    pub fn unrefuted(coverage: Coverage, bounds: impl FnOnce() -> String) -> Self {
        let (verdict, note) = match coverage.limit {
            Some(limit) => (Verdict::Unknown, Some(limit.to_string())),
            None if !coverage.finished => (Verdict::Unknown, Some("the search stopped".into())),
            None if coverage.cut => (Verdict::Bounded, Some(bounds())),
            None => (Verdict::Holds, None),
        };
        Outcome { verdict, coverage, note, counterexample: None }
    }

    /// The outcome of a search that cannot answer, and why.
    pub fn unknown(coverage: Coverage, why: impl Into<String>) -> Self {
        let note = Some(why.into());
        Outcome { verdict: Verdict::Unknown, coverage, note, counterexample: None }
    }

    /// The outcome of a search that found a counterexample.
    pub fn refuted(coverage: Coverage, counterexample: Counterexample<S>) -> Self {
        let counterexample = Some(counterexample);
        Outcome { verdict: Verdict::Refuted, coverage, note: None, counterexample }
    }

    pub(crate) fn noting(self, note: Option<String>) -> Self {
        Outcome { note, ..self }
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// What was examined.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// The bounds of a `bounded` verdict, or the reason for an `unknown` one.
    pub fn note(&self) -> Option<&str> {
        self.note.as_deref()
    }

    /// The counterexample of a `refuted` verdict.
    pub fn counterexample(&self) -> Option<&Counterexample<S>> {
        self.counterexample.as_ref()
    }

    /// The same outcome over other states.
    pub fn map<T>(self, convert: impl FnMut(S) -> T) -> Outcome<T> {
        let counterexample = self.counterexample.map(|found| Counterexample {
            run: found.run.map(convert),
            reason: found.reason,
            starved: found.starved,
        });
        Outcome { verdict: self.verdict, coverage: self.coverage, note: self.note, counterexample }
    }
}
