//! Who leads each wave.

use std::collections::VecDeque;

use mts_core::Agent;
use serde::{Deserialize, Serialize};

use crate::{Rules, Variant};

/// The leaders that one agent knows. Coins are learnt in the order of their waves.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Leaders {
    forgotten: usize,
    drawn: VecDeque<Agent>,
}

impl Leaders {
    pub fn of(&self, wave: usize, rules: &Rules) -> Option<Agent> {
        match rules.variant() {
            Variant::EventualSynchrony => Some(wave % rules.agents()),
            Variant::Asynchrony => self.drawn.get(wave.checked_sub(self.forgotten)?).copied(),
        }
    }

    /// The first wave whose coin is not known.
    pub fn next_draw(&self) -> usize {
        self.forgotten + self.drawn.len()
    }

    pub fn draw(&mut self, leader: Agent) {
        self.drawn.push_back(leader);
    }

    pub fn forget_before(&mut self, wave: usize) {
        while self.forgotten < wave && self.drawn.pop_front().is_some() {
            self.forgotten += 1;
        }
    }
}
