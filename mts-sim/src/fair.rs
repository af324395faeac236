//! The fair scheduler: of the lowest layer's owed sets, the one that has waited longest goes next.
//!
//! It treats a weak set as a strong one, which is fair to both.

use fastrand::Rng;
use foldhash::HashMap;
use mts_core::{AnyState, Excuses, Set};

use crate::{
    cursor::{Aim, Cursor},
    scheduler::below,
};

/// What the scheduler does in a state.
pub(crate) enum Turn {
    /// Takes the step at this place, to this state.
    Take(usize, AnyState),
    /// Nothing is owed.
    End,
    /// The constraint keeps the run from being fair.
    Cut,
}

pub(crate) struct Fair<'a> {
    excuses: &'a Excuses,
    rng: Rng,
    step: usize,
    /// The step at which each set was first on offer since it was last taken.
    since: HashMap<Set, usize>,
    /// For how many steps the constraint may keep a set waiting.
    tolerance: usize,
}

impl<'a> Fair<'a> {
    pub fn new(excuses: &'a Excuses, rng: Rng, tolerance: usize) -> Self {
        Fair { excuses, rng, step: 0, since: HashMap::default(), tolerance }
    }

    /// Chooses among the steps that `cursor` has surveyed.
    pub fn turn(&mut self, cursor: &mut Cursor) -> Turn {
        self.step += 1;
        let (mut owed, mut unowed) = (Vec::new(), Vec::new());
        for (place, label) in cursor.labels().iter().enumerate() {
            let sets = self.excuses.owed(label);
            let is_stopped = self.excuses.agents().any(|it| Some(it) == label.agent());
            match sets.map(|set| *self.since.entry(set).or_insert(self.step)).min() {
                Some(since) => owed.push((since, self.rng.u64(..), place)),
                None if label.is_faulty() || is_stopped => {}
                None => unowed.push(place),
            }
        }
        owed.sort_unstable();
        // How long the first set that leads only out of the constraint has waited.
        let mut blocked = None;
        let mut chosen = None;
        for &(since, _, place) in &owed {
            match cursor.aim(place) {
                Aim::Inside(next) if next != *cursor.state() => {
                    chosen = Some((since, place, next));
                    break;
                }
                Aim::Outside => _ = blocked.get_or_insert(since),
                _ => {}
            }
        }
        let first = chosen.as_ref().map(|it| it.0);
        let waited = blocked.filter(|since| Some(*since) != first).map(|since| self.step - since);
        if waited.is_some_and(|it| it > self.tolerance) {
            return Turn::Cut;
        }
        // A link to a stopped agent stays full until a message is lost, which nobody owes.
        let is_stuck = waited.is_some_and(|it| it > 2 * owed.len() && self.rng.bool());
        if blocked.is_some() && (chosen.is_none() || is_stuck) {
            while !unowed.is_empty() {
                let place = unowed.swap_remove(below(&mut self.rng, unowed.len()));
                if let Some(next) = cursor.target(place).filter(|next| next != cursor.state()) {
                    return Turn::Take(place, next);
                }
            }
        }
        let Some((_, place, next)) = chosen else {
            return if blocked.is_some() { Turn::Cut } else { Turn::End };
        };
        // The cursor takes the step that it last aimed at.
        if blocked.is_some() {
            cursor.aim(place);
        }
        cursor.label(place).sets().for_each(|set| _ = self.since.remove(&set));
        Turn::Take(place, next)
    }
}
