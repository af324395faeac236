//! What a check established.

use std::fmt;

use itertools::Itertools;
use mts_core::Excuses;
use serde::Serialize;

use crate::{Bound, Counterexample, Coverage, Fairness};

const NOT_SAFE: &str = "σ is not safe";
const SUMMARY: &str = "that equal summaries have equal futures";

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
    /// There is a counterexample, and it was replayed on the real layers. For a "can happen", the
    /// whole graph has no such state.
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

/// A verdict with its grounds.
#[derive(Clone, Debug)]
pub struct Outcome<S> {
    verdict: Verdict,
    coverage: Coverage,
    note: Option<String>,
    counterexample: Option<Counterexample<S>>,
    unsafe_run: Option<Counterexample<S>>,
    witness: Option<Counterexample<S>>,
    caveats: Caveats,
}

/// What weakens a pass.
#[derive(Clone, Debug, Default)]
struct Caveats {
    assumed: Vec<String>,
    vacuous: Vec<String>,
    unused: Excuses,
    fairness: Option<Fairness>,
}

impl<S> Outcome<S> {
    fn new(verdict: Verdict, coverage: Coverage, note: Option<String>) -> Self {
        let (counterexample, unsafe_run, witness, caveats) = Default::default();
        Outcome { verdict, coverage, note, counterexample, unsafe_run, witness, caveats }
    }

    /// The outcome of a search that found nothing wrong. `bounds` words what cut it, if anything.
    pub fn unrefuted(coverage: Coverage, bounds: impl FnOnce() -> String) -> Self {
        let (verdict, note) = match coverage.limit {
            Some(limit) => (Verdict::Unknown, Some(limit.to_string())),
            None if !coverage.finished => (Verdict::Unknown, Some("the search stopped".into())),
            None if coverage.cut => (Verdict::Bounded, Some(bounds())),
            None => (Verdict::Holds, None),
        };
        let summary = coverage.is_summarised().then(|| SUMMARY.to_owned());
        Outcome::new(verdict, coverage, note).assuming(summary)
    }

    /// Like [`unrefuted`](Self::unrefuted), where the coverage names the bounds.
    pub(crate) fn within_bounds(coverage: Coverage) -> Self {
        let bounds = coverage.bounds();
        Outcome::unrefuted(coverage, || bounds)
    }

    /// Turns the outcome of "this never happens" into that of "this can happen".
    pub(crate) fn negated(self) -> Self {
        let Outcome { verdict, coverage, note, counterexample, .. } = self;
        let (verdict, note) = match verdict {
            Verdict::Refuted => (Verdict::Holds, None),
            Verdict::Holds => {
                (Verdict::Refuted, Some("no reachable state satisfies it".to_owned()))
            }
            Verdict::Bounded => {
                (Verdict::Unknown, Some(format!("no state satisfies it {}", coverage.bounds())))
            }
            Verdict::Unknown => (verdict, note),
        };
        let (witness, unsafe_run) = (counterexample, self.unsafe_run);
        Outcome { witness, unsafe_run, ..Outcome::new(verdict, coverage, note) }
    }

    pub(crate) fn covering(self, coverage: Coverage) -> Self {
        Outcome { coverage, ..self }
    }

    /// Makes a `holds` into a pass within these `bounds`, if there are any.
    pub(crate) fn cut_by(mut self, bounds: Vec<Bound>) -> Self {
        self.coverage.note_cuts(bounds);
        if self.coverage.cut && self.verdict == Verdict::Holds {
            let clauses = [self.coverage.bounds()].into_iter().chain(self.note);
            (self.verdict, self.note) = (Verdict::Bounded, Some({ clauses }.join("; ")));
        }
        self
    }

    /// Says, if this is a pass, how it was reached.
    pub(crate) fn remark(&mut self, clause: &str) {
        if self.verdict.passed() {
            self.add_to_note(clause.to_owned());
        }
    }

    pub(crate) fn note_fairness(&mut self, fairness: &Fairness) {
        self.caveats.fairness = (self.verdict != Verdict::Unknown).then(|| fairness.clone());
    }

    /// Whether a run settles it, so that no other search can change it.
    pub(crate) fn is_shown(&self) -> bool {
        self.counterexample.is_some() || self.witness.is_some()
    }

    /// The outcome of a search that cannot answer, and why.
    pub fn unknown(coverage: Coverage, why: impl Into<String>) -> Self {
        Outcome::new(Verdict::Unknown, coverage, Some(why.into()))
    }

    /// The outcome of a search that found a counterexample.
    pub fn refuted(coverage: Coverage, counterexample: Counterexample<S>) -> Self {
        let counterexample = Some(counterexample);
        Outcome { counterexample, ..Outcome::new(Verdict::Refuted, coverage, None) }
    }

    /// The outcome of a question of liveness, where σ is known to be unsafe.
    pub fn not_safe() -> Self {
        Outcome::unknown(Coverage::default(), NOT_SAFE)
    }

    pub(crate) fn note_collision(&mut self) {
        self.coverage.collision = true;
    }

    pub(crate) fn note_odds(&mut self, odds: Option<f64>) {
        self.coverage.collision_odds = odds;
    }

    pub(crate) fn given_up(coverage: Coverage, why: impl Into<String>) -> Self {
        Outcome::unknown(Coverage { gave_up: true, ..coverage }, why)
    }

    /// Turns an outcome of safety that is no pass into that of a question which needs a safe σ.
    pub(crate) fn for_want_of_safety(self) -> Self {
        match self.counterexample {
            None => self,
            unsafe_run => Outcome { unsafe_run, ..Outcome::unknown(self.coverage, NOT_SAFE) },
        }
    }

    pub(crate) fn noting(self, note: Option<String>) -> Self {
        Outcome { note, ..self }
    }

    /// Says, if this is a pass, that it rests on a declaration.
    pub(crate) fn assuming(mut self, declaration: Option<String>) -> Self {
        if let Some(declaration) = declaration.filter(|_| self.verdict.passed()) {
            self.add_to_note(format!("assumes {declaration}"));
            self.caveats.assumed.push(declaration);
        }
        self
    }

    /// Says, if this is a pass, why it is vacuous.
    #[must_use]
    pub fn vacuously(mut self, reasons: impl IntoIterator<Item = String>) -> Self {
        if self.verdict.passed() && self.witness.is_none() {
            for reason in reasons {
                self.add_to_note(format!("vacuous: {reason}"));
                self.caveats.vacuous.push(reason);
            }
        }
        self
    }

    pub(crate) fn leaving_unused(mut self, excuses: Excuses) -> Self {
        if self.verdict.passed() {
            self.caveats.unused = excuses;
        }
        self
    }

    fn add_to_note(&mut self, clause: String) {
        self.note = Some(self.note.take().into_iter().chain([clause]).join("; "));
    }

    /// The verdict.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// What was examined.
    pub fn coverage(&self) -> &Coverage {
        &self.coverage
    }

    /// The reason for an `unknown` verdict. For a pass: its bounds, what it assumes, and why it is
    /// vacuous.
    pub fn note(&self) -> Option<&str> {
        self.note.as_deref()
    }

    /// The counterexample of a `refuted` verdict.
    pub fn counterexample(&self) -> Option<&Counterexample<S>> {
        self.counterexample.as_ref()
    }

    /// A shortest run that shows a "can happen" to hold.
    pub fn witness(&self) -> Option<&Counterexample<S>> {
        self.witness.as_ref()
    }

    /// The fairness of the lower layer that a verdict of liveness assumes.
    pub fn fairness(&self) -> Option<&Fairness> {
        self.caveats.fairness.as_ref()
    }

    /// The unsafe run that left another question `unknown`. It refutes `safe`, even where that
    /// search stayed within bounds that kept the run out.
    pub fn unsafe_run(&self) -> Option<&Counterexample<S>> {
        self.unsafe_run.as_ref()
    }

    /// The declarations that a pass rests on, which were tested on a sample and not proved.
    pub fn assumed(&self) -> &[String] {
        &self.caveats.assumed
    }

    /// Why a pass says nothing, such as a cause that never happens.
    pub fn vacuous(&self) -> &[String] {
        &self.caveats.vacuous
    }

    /// In a pass of liveness, the excused agents that have no step in the lower layer, and the
    /// excused sets that neither layer enables.
    pub fn unused_excuses(&self) -> &Excuses {
        &self.caveats.unused
    }

    /// The same outcome over other states.
    pub fn map<T>(self, mut convert: impl FnMut(S) -> T) -> Outcome<T> {
        let Outcome { verdict, coverage, note, counterexample, unsafe_run, witness, caveats } =
            self;
        let [counterexample, unsafe_run, witness] =
            [counterexample, unsafe_run, witness].map(|found| Some(found?.map(&mut convert)));
        Outcome { verdict, coverage, note, counterexample, unsafe_run, witness, caveats }
    }
}
