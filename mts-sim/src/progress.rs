//! What the fair runs say of progress.

use mts_stack::{Property, Trace};
use serde::Serialize;

use crate::{tally::Tally, text::counted};

/// What the fair runs of a simulation found. They never prove liveness, and never refute it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Progress {
    /// The result in a word.
    pub outcome: Outcome,
    /// What was run, what is suspected, or why nothing is known.
    pub note: String,
    /// For how many fair steps something must wait to be suspected.
    pub patience: usize,
    /// The fair runs that were made.
    pub runs: u64,
    /// Those that say nothing, since the depth or the constraint kept them from being fair.
    pub cut: u64,
    /// The steps of the lowest layer in all of them.
    pub steps: u64,
    /// What is suspected.
    pub suspicion: Option<Suspicion>,
}

/// The result of the fair runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Outcome {
    /// Nothing was starved.
    Unsuspected,
    /// Something was.
    Suspected,
    /// A limit stopped the runs, or all of them were cut.
    Unknown,
    /// No fair run was asked for, or none had anything to judge.
    NotJudged,
}

/// An upper liveness set, or a stated property of liveness, that a fair run starved.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Suspicion {
    /// Its layer.
    pub layer: String,
    /// `live` for a set, and otherwise the kind of the property.
    pub property: Property,
    /// Its name.
    pub name: String,
    /// The number of steps before the faults ended and the scheduler turned fair.
    pub fair_from: usize,
    /// Whether the run may end where it does. If not, only the start of the wait is shown.
    pub ends: bool,
    /// The run at every layer.
    pub run: Trace,
}

impl Progress {
    pub(crate) fn not_judged(patience: usize, why: &str) -> Progress {
        let (outcome, note) = (Outcome::NotJudged, why.to_owned());
        Progress { outcome, note, patience, runs: 0, cut: 0, steps: 0, suspicion: None }
    }

    /// Of fair runs that starved nothing.
    pub(crate) fn of(patience: usize, tally: &Tally) -> Progress {
        let (runs, cut, steps) = (tally.runs, tally.cut, tally.lowest_steps());
        let (wait, fair) = (counted(patience as u64, "step"), counted(runs - cut, "fair run"));
        let mut note = format!("nothing waits for {wait} in {fair}, which is no proof");
        let cause = "the depth or the constraint cut";
        if cut > 0 {
            note += &format!("; {cause} {}", counted(cut, "other run"));
        }
        let (outcome, note) = match &tally.undecided {
            Some(why) => (Outcome::Unknown, why.clone()),
            None if cut == runs => (Outcome::Unknown, format!("{cause} every fair run")),
            None => (Outcome::Unsuspected, note),
        };
        Progress { outcome, note, patience, runs, cut, steps, suspicion: None }
    }

    pub(crate) fn unknown(self, note: String) -> Progress {
        Progress { outcome: Outcome::Unknown, note, ..self }
    }

    pub(crate) fn suspecting(self, suspicion: Suspicion) -> Progress {
        let Suspicion { layer, property, name, ends, .. } = &suspicion;
        let what = match property {
            Property::Live => format!("the set \"{name}\" of {layer}"),
            _ => format!("{property} \"{name}\" of {layer}"),
        };
        let note = match ends {
            true => format!("a fair run may end while {what} waits"),
            false => format!("{what} waits for {}", counted(self.patience as u64, "fair step")),
        };
        Progress { outcome: Outcome::Suspected, note, suspicion: Some(suspicion), ..self }
    }
}
