//! What runs did, added up.

use std::collections::{BTreeMap, BTreeSet};

use mts_core::{Agent, Excuses, Label};
use mts_stack::{Measure, Walk};

use crate::{Figure, cursor::Cursor};

#[derive(Default)]
pub(crate) struct Tally {
    pub runs: u64,
    /// The runs that had no step left before their length.
    pub ended: u64,
    /// The fair runs that a bound kept from being fair.
    pub cut: u64,
    /// The steps of each layer.
    pub steps: Vec<u64>,
    pub figures: Vec<Figure>,
    pub actions: BTreeMap<String, u64>,
    /// The steps that only a fault allows.
    pub faulty: u64,
    /// The excused agents that had a step on offer, or that one needed.
    agents: BTreeSet<Agent>,
    /// The excused sets that had a step on offer.
    sets: BTreeSet<String>,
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

    /// Notes which `excuses` come up among the first `offered` steps of `cursor`.
    pub fn look_for(&mut self, excuses: &Excuses, cursor: &mut Cursor, offered: usize) {
        let needs = |label: &Label, agent| label.sets().any(|set| set.needs() == Some(agent));
        let mut is_offered = |fits: &dyn Fn(&Label) -> bool| {
            (0..offered).any(|place| fits(cursor.label(place)) && cursor.target(place).is_some())
        };
        for agent in excuses.agents() {
            let has_step = |label: &Label| label.agent() == Some(agent) || needs(label, agent);
            if !self.agents.contains(&agent) && is_offered(&has_step) {
                self.agents.insert(agent);
            }
        }
        for name in excuses.sets() {
            let is_in = |label: &Label| label.sets().any(|set| set.to_string() == name);
            if !self.sets.contains(name) && is_offered(&is_in) {
                self.sets.insert(name.to_owned());
            }
        }
    }

    /// Those of `excuses` that never came up.
    pub fn unused(&self, excuses: &Excuses) -> Excuses {
        let agents = excuses.agents().filter(|it| !self.agents.contains(it));
        let sets = excuses.sets().filter(|it| !self.sets.contains(*it));
        sets.fold(agents.fold(Excuses::default(), Excuses::agent), Excuses::set)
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
        self.cut += other.cut;
        self.faulty += other.faulty;
        self.agents.extend(other.agents);
        self.sets.extend(other.sets);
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
