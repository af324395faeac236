//! One run in progress: its possible steps, and taking one of them.

use std::{collections::BTreeSet, sync::LazyLock};

use mts_check::{Checker, Monitor};
use mts_core::{Agent, AnyState, Detail, Excuses, Label, Layer, Signal, Steps, transitions};
use mts_stack::{AnyStack, Violation, Walk};
use serde::{Deserialize, Serialize};

/// A step, named so that it can be found again after earlier steps were removed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Move {
    pub action: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub agent: Option<Agent>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub peer: Option<Agent>,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub fault: bool,
    /// Its place among the steps that are alike in all of the above.
    #[serde(default)]
    pub choice: usize,
    /// The step in words, where it is saved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub says: Option<String>,
}

impl Move {
    fn fits(&self, label: &Label) -> bool {
        (label.agent(), label.peer(), label.is_faulty()) == (self.agent, self.peer, self.fault)
            && label.action() == self.action
    }
}

/// Where a run starts, and how deep it may go.
#[derive(Clone, Copy)]
pub(crate) struct Outset<'a> {
    pub stack: &'a AnyStack,
    pub start: &'a AnyState,
    pub depth: Option<usize>,
}

/// Where a step on offer leads.
pub(crate) enum Aim {
    Inside(AnyState),
    /// Out of the constraint.
    Outside,
    Refused,
}

pub(crate) struct Cursor {
    lowest: Layer<AnyState>,
    walk: Walk,
    offered: Steps<AnyState>,
    picked: Steps<AnyState>,
    depth: Option<usize>,
    undecided: Option<Violation>,
    /// One for each specification of traces, and the label of the step that was last aimed at.
    monitors: Vec<Monitor>,
    shown: Option<String>,
}

impl Cursor {
    pub fn start(Outset { stack, start, depth }: Outset) -> Result<Cursor, Violation> {
        // A new one asks the system for its cores, which is too slow to do for each run.
        static HIDING_NOTHING: LazyLock<Checker> = LazyLock::new(Checker::new);
        let specifications = stack.trace_specifications();
        let detail = if specifications.is_empty() { Detail::Labels } else { Detail::Visible };
        Ok(Cursor {
            lowest: stack.layers().swap_remove(0),
            walk: stack.walk_starting(start.clone())?,
            offered: Steps::new(depth, detail),
            picked: Steps::new(depth, Detail::States),
            depth,
            undecided: None,
            monitors: specifications.iter().map(|it| Monitor::new(&HIDING_NOTHING, it)).collect(),
            shown: None,
        })
    }

    pub fn walk(&self) -> &Walk {
        &self.walk
    }

    pub fn state(&self) -> &AnyState {
        &self.walk.states()[0]
    }

    /// Lists the steps on offer. The methods that take a `place` refer to this list.
    pub fn survey(&mut self) -> &[Label] {
        self.offered.survey();
        self.lowest.steps(&self.walk.states()[0], &mut self.offered);
        self.offered.labels()
    }

    pub fn labels(&self) -> &[Label] {
        self.offered.labels()
    }

    pub fn label(&self, place: usize) -> &Label {
        &self.offered.labels()[place]
    }

    pub fn name(&self, place: usize) -> Move {
        let label = self.label(place);
        let mut step = Move {
            action: label.action().to_owned(),
            agent: label.agent(),
            peer: label.peer(),
            fault: label.is_faulty(),
            choice: 0,
            says: None,
        };
        step.choice = self.offered.labels()[..place].iter().filter(|it| step.fits(it)).count();
        step
    }

    /// The place of `step`, or of the last one like it if there are now fewer.
    pub fn find(&self, step: &Move) -> Option<usize> {
        let alike = self.offered.labels().iter().enumerate().filter(|(_, label)| step.fits(label));
        alike.take(step.choice.saturating_add(1)).last().map(|(place, _)| place)
    }

    fn worded(&self, place: usize) -> Option<Label> {
        let mut worded = Steps::new(self.depth, Detail::Words);
        worded.pick(place);
        self.lowest.steps(self.state(), &mut worded);
        worded.labels().first().cloned()
    }

    pub fn words(&self, place: usize) -> Option<String> {
        self.worded(place).as_ref().map(Label::to_string)
    }

    /// Whether a step is the loss of a message.
    pub fn loses(&self, place: usize) -> bool {
        self.worded(place).is_some_and(|it| matches!(it.signals(), [Signal::Lose { .. }]))
    }

    /// Whether some owed set is enabled only by steps that the depth keeps out.
    pub fn owes_past_depth(&self, excuses: &Excuses) -> bool {
        let owed = |depth| -> BTreeSet<_> {
            let all = transitions(&self.lowest, self.state(), depth, Detail::Labels);
            all.iter().flat_map(|it| it.labels()).flat_map(|it| excuses.owed(it)).collect()
        };
        self.depth.is_some() && owed(None) != owed(self.depth)
    }

    pub fn aim(&mut self, place: usize) -> Aim {
        self.picked.pick(place);
        self.lowest.steps(&self.walk.states()[0], &mut self.picked);
        self.shown = self.label(place).shown().map(String::from);
        match self.picked.drain().next() {
            Some(next) if self.lowest.constraint(&next) => Aim::Inside(next),
            Some(_) => Aim::Outside,
            None => Aim::Refused,
        }
    }

    /// The state that a step leads to, unless the step is refused, leaves the constraint, or neither
    /// changes nor shows anything.
    pub fn target(&mut self, place: usize) -> Option<AnyState> {
        let Aim::Inside(next) = self.aim(place) else { return None };
        (self.shown.is_some() || next != *self.state()).then_some(next)
    }

    /// Checks the step that was last aimed at, at every layer. With `recheck`, also asks the lowest
    /// whether it allows it. An undecided step is only noted, since a sure failure may follow it.
    pub fn take(&mut self, next: AnyState, recheck: bool) -> Result<(), Violation> {
        let is_loop = self.shown.is_some() && next == *self.state();
        let moved = if recheck || is_loop { self.walk.step(next) } else { self.walk.follow(next) };
        let mut results = Vec::new();
        if let Some(label) = self.shown.take() {
            // One that has given up cannot follow later labels.
            self.monitors.retain_mut(|monitor| {
                results.push(monitor.show(&label).map_err(Violation::from));
                results[results.len() - 1].is_ok()
            });
        }
        for violation in [moved].into_iter().chain(results).filter_map(Result::err) {
            if !violation.is_undecided() {
                return Err(violation);
            }
            self.undecided.get_or_insert(violation);
        }
        Ok(())
    }

    /// The first step that was undecided.
    pub fn undecided(&self) -> Option<&Violation> {
        self.undecided.as_ref()
    }
}
