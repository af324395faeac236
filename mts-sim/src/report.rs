//! What a simulation found.

use std::collections::BTreeMap;

use mts_check::{Limit, Verdict};
use mts_stack::{AnyStack, NotChecked, Property, Trace};
use serde::Serialize;

use crate::{
    Progress, Replay,
    tally::Tally,
    text::{counted, grouped},
};

/// The result of a simulation or a replay. It prints as text, and serialises as `--json` does.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Simulation {
    /// What each layer did, from the lowest up.
    pub layers: Vec<LayerFigures>,
    /// The one check: every step at every layer, with the stated properties of safety.
    pub checks: [Finding; 1],
    /// What the fair runs say of liveness. It never changes the [verdict](Simulation::verdict).
    pub progress: Progress,
    /// The stated properties that were neither checked nor judged.
    pub not_checked: Vec<NotChecked>,
    /// What was vacuous.
    pub warnings: Vec<String>,
    /// The seed, unless this was a replay.
    pub seed: Option<u64>,
    /// The runs that were made, a failed one included.
    pub runs: u64,
    /// The most steps in a run.
    pub length: usize,
    /// The runs that had no step left before that.
    pub ended_early: u64,
    /// The faults that were switched on.
    pub faults: Vec<String>,
    /// The steps that only a fault allows.
    pub faulty_steps: u64,
    /// How often each action of the lowest layer fired.
    pub actions: BTreeMap<String, u64>,
    /// The actions that it declares and that never fired.
    pub unfired: Vec<String>,
    /// The limit that stopped the runs.
    pub limit: Option<Limit>,
    #[serde(skip)]
    replay: Option<Replay>,
}

/// What one layer did in all runs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LayerFigures {
    /// The layer.
    pub name: String,
    /// The steps that it took, repeats included and stutters left out.
    pub transitions: u64,
    /// Its [measures](mts_stack::Stack::measuring).
    pub measures: Vec<Figure>,
}

/// A measure, taken at the end of each run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Figure {
    /// The measure.
    pub name: String,
    /// Its sum over the runs.
    pub total: u64,
    /// Its least value.
    pub least: u64,
    /// Its greatest value.
    pub most: u64,
    /// The runs in which it was 0.
    pub runs_at_zero: u64,
}

/// The verdict on the safety of the runs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// The lowest layer.
    pub from: String,
    /// The top layer.
    pub to: String,
    /// Always `safe`.
    pub property: Property,
    /// Never `holds`.
    pub verdict: Verdict,
    /// What was run, or what stopped it, or where it failed.
    pub note: String,
    /// Why a pass says nothing, such as a fault that never fires.
    pub vacuous: Vec<String>,
    /// The shrunk run of a `refuted` verdict.
    pub counterexample: Option<Trace>,
}

impl Simulation {
    /// `bounded` if every run passed, `refuted` if one failed, and otherwise `unknown`.
    pub fn verdict(&self) -> Verdict {
        self.checks[0].verdict
    }

    /// The failed run at every layer.
    pub fn counterexample(&self) -> Option<&Trace> {
        self.checks[0].counterexample.as_ref()
    }

    /// The failed run as it can be saved.
    pub fn replay(&self) -> Option<&Replay> {
        self.replay.as_ref()
    }

    /// The measure of this name, in the lowest layer that has one.
    pub fn measure(&self, name: &str) -> Option<&Figure> {
        self.layers.iter().flat_map(|layer| &layer.measures).find(|figure| figure.name == name)
    }

    /// The report of runs in which nothing went wrong.
    pub(crate) fn of(stack: &AnyStack, tally: Tally, seed: Option<u64>, length: usize) -> Self {
        let names = stack.names();
        let layer = |(number, name): (usize, &&str)| LayerFigures {
            name: (*name).to_owned(),
            transitions: tally.steps.get(number).copied().unwrap_or(0),
            measures: Vec::new(),
        };
        let mut layers: Vec<_> = names.iter().enumerate().map(layer).collect();
        for ((layer, _), figure) in stack.measures().into_iter().zip(tally.figures) {
            layers[layer].measures.push(figure);
        }
        let mut unfired = stack.layers()[0].actions();
        unfired.retain(|action| seed.is_some() && !tally.actions.contains_key(action));
        let (verdict, note) = match (seed, tally.undecided) {
            (_, _) if tally.runs == 0 => (Verdict::Unknown, "no run was made".to_owned()),
            (_, Some(why)) => (Verdict::Unknown, why),
            (None, None) => (Verdict::Bounded, "nothing is wrong in the saved run".to_owned()),
            (Some(_), None) => {
                let runs = counted(tally.runs, "random run");
                let note = format!("nothing is wrong in {runs}, which is no proof");
                (Verdict::Bounded, note)
            }
        };
        Simulation {
            checks: [Finding {
                from: names[0].to_owned(),
                to: names[names.len() - 1].to_owned(),
                property: Property::Safe,
                verdict,
                note,
                vacuous: Vec::new(),
                counterexample: None,
            }],
            not_checked: [
                stack.not_checked(Property::is_liveness, "a run is finite"),
                stack.not_checked(|kind| kind == Property::CanHappen, "no run can refute it"),
            ]
            .concat(),
            progress: Progress::not_judged(0, "a saved run is not fair"),
            warnings: Vec::new(),
            layers,
            seed,
            runs: tally.runs,
            length,
            ended_early: tally.ended,
            faults: stack.faults().iter().map(|fault| fault.name().to_owned()).collect(),
            faulty_steps: tally.faulty,
            actions: tally.actions,
            unfired,
            limit: None,
            replay: None,
        }
    }

    /// Says, if this is a pass, why it is vacuous: for these `reasons`, or a layer that never moved.
    pub(crate) fn vacuously(mut self, mut reasons: Vec<String>) -> Self {
        if self.verdict().passed() {
            let idle = self.layers.iter().find(|layer| layer.transitions == 0);
            reasons.extend(idle.map(|layer| format!("{} never took a step", layer.name)));
            self.warnings = reasons.iter().map(|reason| format!("vacuous: {reason}")).collect();
            self.checks[0].note.extend(self.warnings.iter().map(|clause| format!("; {clause}")));
            self.checks[0].vacuous = reasons;
        }
        self
    }

    pub(crate) fn limited(mut self, limit: Limit) -> Self {
        let note = format!("{limit} after {} runs", grouped(self.runs));
        (self.checks[0].verdict, self.checks[0].note) = (Verdict::Unknown, note);
        Simulation { limit: Some(limit), ..self }
    }

    pub(crate) fn refuted(mut self, trace: Trace, replay: Replay, note: String) -> Self {
        (self.checks[0].verdict, self.checks[0].note) = (Verdict::Refuted, note);
        self.checks[0].counterexample = Some(trace);
        Simulation { replay: Some(replay), ..self }
    }
}
