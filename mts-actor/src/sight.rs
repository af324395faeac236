//! What the σ maps and predicates of a search have read of its configurations.

use std::{
    any::{Any, TypeId},
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use mts_core::Agent;

/// A part of a configuration that can be read.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Part {
    Actor(Agent),
    Timers(Agent),
    Saved(Agent),
    Inbox(Agent),
    Everything,
}

/// Whether two states of an actor look different.
pub(crate) type Lens = Arc<dyn Fn(&dyn Any, &dyn Any) -> bool + Send + Sync>;

/// The clients are not in it, since no step that changes them is ever taken ahead of others.
#[derive(Clone, Default)]
pub(crate) struct Sight {
    pub parts: BTreeSet<Part>,
    /// By the actor, and the type and the address of the function.
    pub lenses: BTreeMap<(Agent, TypeId, usize), Lens>,
}

impl Sight {
    pub fn has(&self, part: Part) -> bool {
        self.parts.contains(&part) || self.parts.contains(&Part::Everything)
    }

    /// It only grows.
    pub fn size(&self) -> usize {
        self.parts.len() + self.lenses.len()
    }

    /// Makes it see the same steps under every renaming of the first `count` actors.
    pub fn spread(&mut self, count: usize) {
        // A lens may tell apart the actors that a state names.
        self.parts.extend(self.lenses.keys().map(|it| Part::Actor(it.0)));
        let parts = self.parts.clone();
        for other in 0..count {
            self.parts.extend(parts.iter().map(|&part| match part {
                Part::Actor(agent) if agent < count => Part::Actor(other),
                Part::Timers(agent) if agent < count => Part::Timers(other),
                Part::Saved(agent) if agent < count => Part::Saved(other),
                Part::Inbox(agent) if agent < count => Part::Inbox(other),
                _ => part,
            }));
        }
    }
}
