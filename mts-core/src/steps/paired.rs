//! Steps whose ends are paired with something that follows the labels that they show.

use std::mem;

use super::{Detail, Steps};
use crate::{Label, cancellation_point};

impl<S> Steps<S> {
    /// Whether nothing is kept of a step's label but what it [shows](crate::Labelling::shows), for a layer
    /// that can save work by knowing.
    #[inline]
    pub fn keeps_only_shown(&self) -> bool {
        self.shown_only
    }
}

impl<S: Clone, T> Steps<(S, T)> {
    /// Adds the steps of an inner system, with no label. Each end is paired with what `follow` makes of
    /// the step's label, which has only what the step shows.
    ///
    /// The `inner` buffer is only room to work in. Give the same one again, and nothing is allocated.
    pub fn include_paired(
        &mut self,
        inner: &mut Steps<S>,
        steps: impl FnOnce(&mut Steps<S>),
        mut follow: impl FnMut(&Label) -> T,
    ) {
        inner.recycle();
        (inner.depth, inner.detail, inner.shown_only) = (self.depth, Detail::Visible, true);
        (inner.asked, inner.cuts, inner.confined, inner.summarised) = Default::default();
        (inner.attention, inner.sample) = (u64::MAX, None);
        steps(inner);
        self.note_bounds(inner);
        for (end, label) in inner.states.as_mut_slice().iter_mut().zip(&inner.labels) {
            cancellation_point();
            let follower = follow(label);
            match self.states.revive() {
                Some(slot) => {
                    mem::swap(&mut slot.0, end);
                    slot.1 = follower;
                }
                None => self.states.push((end.clone(), follower)),
            }
            if self.detail != Detail::States {
                self.label("");
            }
        }
    }
}
