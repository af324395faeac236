//! Transaction commit: the specification.

use mts_core::{
    Agent, Permutation, Steps, Symmetry, System, View,
    compact::{Packed, Small},
};

use Manager::{Aborted, Committed, Prepared, Working};

/// The state of a resource manager.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Manager {
    /// It may still abort on its own.
    Working,
    /// It is ready to commit.
    Prepared,
    /// It has committed.
    Committed,
    /// It has aborted.
    Aborted,
}

impl Small for Manager {
    const ALL: &'static [Manager] = &[Working, Prepared, Committed, Aborted];
}

/// The layer `commit`. A manager may commit once all are prepared, and abort while none has
/// committed.
///
/// ```
/// use mts_core::System;
/// use stack_commit::{Commit, Manager::*};
///
/// let commit = Commit::new(2);
/// let one_ready = commit.initial().with(0, Prepared);
/// assert!(commit.allows(&one_ready, &one_ready.with(0, Aborted)));
/// assert!(!commit.allows(&one_ready, &one_ready.with(0, Committed)));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Commit {
    managers: usize,
}

impl Commit {
    /// The specification for the resource managers `0..managers`.
    pub fn new(managers: usize) -> Commit {
        Commit { managers }
    }

    /// Whether no manager has committed while another has aborted.
    pub fn consistent(&self, state: &Packed<Manager>) -> bool {
        self.none_committed(state) || state.first(self.managers).all(|it| it != Aborted)
    }

    fn can_commit(&self, state: &Packed<Manager>) -> bool {
        state.first(self.managers).all(|it| matches!(it, Prepared | Committed))
    }

    fn none_committed(&self, state: &Packed<Manager>) -> bool {
        state.first(self.managers).all(|it| it != Committed)
    }

    /// Whether manager `r` may move to `next`.
    #[inline]
    fn may(&self, state: &Packed<Manager>, r: Agent, next: Manager) -> bool {
        match (state.get(r), next) {
            (Working, Prepared) => true,
            (Prepared, Committed) => self.can_commit(state),
            (Working | Prepared, Aborted) => self.none_committed(state),
            _ => false,
        }
    }

    /// The one manager that moved.
    #[inline]
    fn mover(&self, from: &Packed<Manager>, to: &Packed<Manager>) -> Option<Agent> {
        let r = (0..self.managers).find(|&r| from.get(r) != to.get(r))?;
        (from.with(r, to.get(r)) == *to).then_some(r)
    }
}

const RULES: [(&str, Manager); 3] =
    [("prepare", Prepared), ("commit", Committed), ("abort", Aborted)];

impl System for Commit {
    type State = Packed<Manager>;

    fn initial(&self) -> Self::State {
        Packed::default()
    }

    fn steps(&self, from: &Self::State, out: &mut Steps<Self::State>) {
        for r in 0..self.managers {
            for (action, next) in RULES {
                if self.may(from, r, next) {
                    out.push(action, from.with(r, next)).by(r);
                }
            }
        }
    }

    fn allows(&self, from: &Self::State, to: &Self::State) -> bool {
        self.mover(from, to).is_some_and(|r| self.may(from, r, to.get(r)))
    }

    fn objection(&self, from: &Self::State, to: &Self::State) -> Option<String> {
        let Some(r) = self.mover(from, to) else {
            return Some("only one manager may move in a step".to_owned());
        };
        Some(match (from.get(r), to.get(r)) {
            (Working | Prepared, Committed) => format!("{r} may commit only once all are prepared"),
            (Working | Prepared, Aborted) => format!("{r} may not abort once one has committed"),
            (old, new) => format!("{r} may not go from {old:?} to {new:?}"),
        })
    }

    fn name(&self) -> String {
        "commit".to_owned()
    }

    fn agents(&self) -> usize {
        self.managers
    }

    fn actions(&self) -> Vec<String> {
        RULES.map(|(action, _)| action.to_owned()).into()
    }

    fn view(&self, state: &Self::State) -> View {
        let word = |it: Manager| View::text(format!("{it:?}").to_lowercase());
        View::record(state.first(self.managers).map(word).enumerate())
    }

    fn symmetry(&self) -> Option<&dyn Symmetry<Self::State>> {
        Some(self)
    }
}

impl Symmetry<Packed<Manager>> for Commit {
    fn sizes(&self) -> (usize, usize) {
        (self.managers, 0)
    }

    fn permute(&self, state: &Packed<Manager>, by: &Permutation) -> Packed<Manager> {
        let mut renamed = Packed::default();
        (0..self.managers).for_each(|r| renamed.set(by.agent(r), state.get(r)));
        renamed
    }

    fn normalise(&self, state: &Packed<Manager>) -> Option<Permutation> {
        Some(crate::sorting(self.managers, |r| state.get(r)))
    }
}
