//! Whether a pass of liveness had anything to judge.

use std::collections::BTreeSet;

use mts_core::{Agent, Excuses, Label, Layer, State};

use super::expand::Duty;
use crate::Outcome;

/// What a search has come across.
pub(super) struct Witnessed {
    /// Whether the upper layer has owed a set, or a cause has happened.
    pub obligation: bool,
    /// The excused agents and sets that have not come up.
    agents: BTreeSet<Agent>,
    sets: BTreeSet<String>,
}

impl Witnessed {
    pub fn new(excuses: &Excuses) -> Self {
        let (agents, sets) =
            (excuses.agents().collect(), excuses.sets().map(String::from).collect());
        Witnessed { obligation: false, agents, sets }
    }

    /// Notes the steps of a lower transition.
    #[inline]
    pub fn lower(&mut self, labels: &[Label]) {
        if !self.agents.is_empty() {
            let needed = labels.iter().flat_map(Label::sets).filter_map(|set| set.needs());
            for agent in labels.iter().filter_map(Label::agent).chain(needed) {
                self.agents.remove(&agent);
            }
        }
        self.upper(labels);
    }

    /// Notes the steps of an upper transition.
    #[inline]
    pub fn upper(&mut self, labels: &[Label]) {
        if !self.sets.is_empty() {
            for set in labels.iter().flat_map(Label::sets) {
                self.sets.remove(&set.to_string());
            }
        }
    }

    /// Adds to a pass what never came up.
    pub fn qualify<L, U: State>(
        &self,
        outcome: Outcome<L>,
        duty: Duty<'_, U>,
        upper: &Layer<U>,
    ) -> Outcome<L> {
        let reason = (!self.obligation).then(|| match duty {
            Duty::Sets => format!("{} never owes a step", upper.name()),
            Duty::LeadsTo { name, .. } => format!("the cause of \"{name}\" never happens"),
        });
        let unused = self.agents.iter().copied().fold(Excuses::default(), Excuses::agent);
        outcome.vacuously(reason).leaving_unused(self.sets.iter().fold(unused, Excuses::set))
    }
}
