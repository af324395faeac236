//! What all threads share while they label one graph.

use std::sync::{
    Mutex,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use mts_core::{AnyState, Layer};

use super::{
    labels::{Labels, Slot},
    obligation::Obligation,
    rename::Renames,
    vacuity::Unused,
};
use crate::{Bound, Budget, Checker, assertion::Link, engine::Space};

pub(super) struct Context<'a> {
    pub checker: &'a Checker,
    pub budget: &'a Budget,
    pub layer: &'a Layer<AnyState>,
    pub space: &'a dyn Space,
    pub has_key: bool,
    /// The link by whose images steps are cached.
    pub link: Option<&'a dyn Link>,
    pub goals: Vec<Goal<'a>>,
    pub labels: Mutex<Labels>,
    pub unused: Mutex<Unused>,
    pub renames: Mutex<Renames>,
    /// Whether each kind of cut has been met.
    cuts: [AtomicBool; 4],
}

/// What keeps a step out of the graph.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Cut {
    /// The depth or, up to a key, the window.
    Depth,
    /// The same, for a step that is owed.
    Owed,
    Constraint,
    Length,
}

/// An obligation that is being checked.
pub(super) struct Goal<'a> {
    /// Its number in the query.
    pub number: usize,
    pub obligation: &'a dyn Obligation,
    /// Group 0 is cached by images, and group 1 is not.
    pub slot: Slot,
    pub unused: Mutex<Unused>,
    closed: AtomicBool,
}

impl Goal<'_> {
    /// Whether it still needs its part of the labels.
    pub fn is_open(&self) -> bool {
        !self.closed.load(Relaxed)
    }

    pub fn close(&self) {
        self.closed.store(true, Relaxed);
    }
}

impl<'a> Context<'a> {
    pub fn new(
        checker: &'a Checker,
        budget: &'a Budget,
        space: &'a dyn Space,
        obligations: &[(usize, &'a dyn Obligation)],
        link: Option<&'a dyn Link>,
    ) -> Self {
        let unused = || Mutex::new(Unused::new(&checker.excuses));
        let (mut goals, mut sizes) = (Vec::new(), [0; 2]);
        for &(number, obligation) in obligations {
            let group = usize::from(!obligation.is_cached());
            let slot = (group, sizes[group]);
            sizes[group] += 1;
            goals.push(Goal { number, obligation, slot, unused: unused(), closed: false.into() });
        }
        Context {
            checker,
            budget,
            layer: space.erased(),
            space,
            has_key: space.has_key(),
            link,
            goals,
            labels: Mutex::new(Labels::new()),
            unused: unused(),
            renames: Mutex::default(),
            cuts: Default::default(),
        }
    }

    /// The bound on the steps that are enumerated. Up to a key, the window takes its place.
    pub fn depth(&self) -> Option<usize> {
        (!self.has_key).then_some(self.checker.depth)
    }

    pub fn note(&self, cut: Cut) {
        // A store would take the cache line from the other threads every time.
        if !self.has_met(cut) {
            self.cuts[cut as usize].store(true, Relaxed);
        }
    }

    pub fn has_met(&self, cut: Cut) -> bool {
        self.cuts[cut as usize].load(Relaxed)
    }

    /// The bounds that have cut the graph, apart from the window.
    pub fn bounds(&self) -> Vec<Bound> {
        let all = [
            (Cut::Depth, self.depth().map(Bound::Depth)),
            (Cut::Constraint, Some(Bound::Constraint)),
            (Cut::Length, self.checker.length.map(Bound::Length)),
        ];
        all.into_iter().filter(|it| self.has_met(it.0)).filter_map(|it| it.1).collect()
    }
}
