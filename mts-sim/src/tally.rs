//! What runs did, added up.

use std::collections::{BTreeMap, BTreeSet};

use compose::{Measure, Walk};
use mts_core::{Agent, Excuses, Label};

use crate::Figure;

#[derive(Default)]
pub(crate) struct Tally {
    pub runs: u64,
    /// The runs that had no step left before their length.
    pub ended: u64,
    /// The steps of each layer.
    pub steps: Vec<u64>,
    pub figures: Vec<Figure>,
    pub actions: BTreeMap<String, u64>,
    /// The steps that only a fault allows.
    pub faulty: u64,
    /// The excused agents that had a step on offer, or that one needed.
    pub present: BTreeSet<Agent>,
    /// Why the first undecided step was so.
    pub undecided: Option<String>,
}

impl Tally {
    pub fn count(&mut self, action: &str, faulty: bool) {
        self.faulty += u64::from(faulty);
        match self.actions.get_mut(action) {
            Some(count) => *count += 1,
            None => _ = self.actions.insert(action.to_owned(), 1),
        }
    }

    /// Notes which of the agents that `excuses` lets stop come up in the steps on offer.
    pub fn look_for(&mut self, excuses: &Excuses, offered: &[Label]) {
        let needs = |label: &Label, agent| label.sets().any(|set| set.needs() == Some(agent));
        for agent in excuses.agents() {
            let has_step = |label: &Label| label.agent() == Some(agent) || needs(label, agent);
            if !self.present.contains(&agent) && offered.iter().any(has_step) {
                self.present.insert(agent);
            }
        }
    }

    /// Closes the tally of a single run.
    pub fn finish(&mut self, walk: &Walk, measures: &[(usize, Measure)]) {
        let figure = |(layer, measure): &(usize, Measure)| {
            let (name, value) = (measure.name().to_owned(), measure.of(&walk.states()[*layer]));
            let runs_at_zero = u64::from(value == 0);
            Figure { name, total: value, least: value, most: value, runs_at_zero }
        };
        self.runs = 1;
        self.steps = walk.steps().to_vec();
        self.figures = measures.iter().map(figure).collect();
    }

    pub fn lowest_steps(&self) -> u64 {
        self.steps.first().copied().unwrap_or(0)
    }

    pub fn add(&mut self, other: Tally) {
        if self.runs == 0 {
            *self = other;
            return;
        }
        self.runs += other.runs;
        self.ended += other.ended;
        self.faulty += other.faulty;
        self.present.extend(other.present);
        self.undecided = self.undecided.take().or(other.undecided);
        for (sum, steps) in self.steps.iter_mut().zip(other.steps) {
            *sum += steps;
        }
        for (sum, figure) in self.figures.iter_mut().zip(other.figures) {
            sum.total = sum.total.saturating_add(figure.total);
            sum.least = sum.least.min(figure.least);
            sum.most = sum.most.max(figure.most);
            sum.runs_at_zero += figure.runs_at_zero;
        }
        for (action, count) in other.actions {
            *self.actions.entry(action).or_default() += count;
        }
    }
}
