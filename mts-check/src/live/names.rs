//! Liveness sets, lists of them and the effects of steps, as numbers.

use foldhash::fast::FixedState;
use indexmap::IndexSet;
use mts_core::Set;

/// The number of a sorted list of set numbers. 0 is the empty list.
pub(super) type List = u32;

/// What a step does to the liveness sets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Effect {
    /// The lower sets that it is in.
    pub takes: List,
    /// The upper sets that its image takes.
    pub serves: List,
    /// The upper sets that are enabled on the way, inside a path of many steps.
    pub offers: List,
    /// Whether some live run may have to take it.
    pub owed: bool,
    /// Whether it is no step, but an excused agent stopping for good.
    pub halt: bool,
    /// Whether the search for its upper path gave up, so that no counterexample takes it.
    pub undecided: bool,
}

/// What is owed at a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Debts {
    pub lower: List,
    pub upper: List,
    /// Whether a live run may end here.
    pub may_end: bool,
}

/// Numbers for sets, lists of sets and effects.
#[derive(Default)]
pub(super) struct Names {
    pub sets: IndexSet<Set, FixedState>,
    lists: IndexSet<Vec<u32>, FixedState>,
    pub effects: IndexSet<Effect, FixedState>,
    scratch: Vec<u32>,
}

impl Names {
    pub fn members(&self, list: List) -> &[u32] {
        list.checked_sub(1).map_or(&[], |place| &self.lists[place as usize])
    }

    /// Whether a step with this `effect` surely does not take the upper `set`.
    pub fn starves(&self, effect: &Effect, set: u32) -> bool {
        !effect.undecided && !self.members(effect.serves).contains(&set)
    }

    pub fn list(&mut self, sets: impl IntoIterator<Item = Set>) -> List {
        self.scratch.clear();
        self.scratch.extend(sets.into_iter().map(|set| self.sets.insert_full(set).0 as u32));
        self.finish_list()
    }

    pub fn union(&mut self, one: List, other: List) -> List {
        if one == 0 || other == 0 {
            return one.max(other);
        }
        self.scratch = [self.members(one), self.members(other)].concat();
        self.finish_list()
    }

    fn finish_list(&mut self) -> List {
        if self.scratch.is_empty() {
            return 0;
        }
        self.scratch.sort_unstable();
        self.scratch.dedup();
        let known = self.lists.get_index_of(&self.scratch);
        known.unwrap_or_else(|| self.lists.insert_full(self.scratch.clone()).0) as List + 1
    }
}
