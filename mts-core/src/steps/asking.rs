//! The methods of [`Steps`] for whoever asks a layer.

use std::collections::BTreeSet;

use smallvec::SmallVec;

use super::{Detail, Sample, Steps, class};
use crate::{Label, pool::Pool};

impl<S> Steps<S> {
    /// An empty buffer for steps up to `depth`, or for all steps.
    pub fn new(depth: Option<usize>, detail: Detail) -> Self {
        Steps {
            states: Pool::new(),
            labels: Vec::new(),
            aside: 0,
            detail,
            depth,
            asked: false,
            cuts: 0,
            confined: 0,
            summarised: false,
            unfair: false,
            shown_only: false,
            scope: 0,
            unfired: BTreeSet::new(),
            sample: None,
            attention: if detail == Detail::States { 0 } else { u64::MAX },
            watched: 0,
        }
    }

    /// Empties the buffer and makes it keep only the label of each step that is offered, without
    /// computing next states. Some of those steps may turn out to be refused.
    pub fn survey(&mut self) {
        self.sample(None);
    }

    /// Empties the buffer and makes it keep only the step at `place` in a [survey](Steps::survey)
    /// of the same state, or nothing if that step is refused.
    pub fn pick(&mut self, place: usize) {
        self.sample(Some(place));
    }

    fn sample(&mut self, wanted: Option<usize>) {
        self.recycle();
        self.sample = Some(Sample { offered: 0, wanted });
        self.attend();
    }

    /// The next states, in the order pushed, apart from those [set aside](Steps::set_aside).
    #[inline]
    pub fn states(&self) -> &[S] {
        &self.gathered()[self.aside..]
    }

    /// Hides the steps so far from [`states`](Steps::states) and [`labels`](Steps::labels). Call it
    /// between states that share a buffer, so that a layer cannot take one's steps for another's.
    #[inline]
    pub fn set_aside(&mut self) {
        (self.aside, self.scope, self.unfair) = (self.gathered().len(), self.labels.len(), false);
    }

    /// All the next states, those set aside included.
    #[inline]
    pub fn gathered(&self) -> &[S] {
        self.states.as_slice()
    }

    /// The same, to be swapped for others.
    #[inline]
    pub fn gathered_mut(&mut self) -> &mut [S] {
        self.states.as_mut_slice()
    }

    /// The label of each of the [`states`](Steps::states), or nothing under [`Detail::States`].
    pub fn labels(&self) -> &[Label] {
        self.labels.get(self.aside..).unwrap_or_default()
    }

    /// The label of each of the [`gathered`](Steps::gathered) states, or nothing under
    /// [`Detail::States`].
    #[inline]
    pub fn gathered_labels(&self) -> &[Label] {
        &self.labels
    }

    /// Takes all the next states out and keeps the memory.
    #[inline]
    pub fn drain(&mut self) -> impl ExactSizeIterator<Item = S> {
        self.labels.clear();
        (self.aside, self.scope, self.unfair) = (0, 0, false);
        self.states.drain()
    }

    /// Empties the buffer, and moves the [`gathered`](Steps::gathered) states at these rising `places`
    /// to the end of `row`.
    pub fn take_into(&mut self, places: &[u32], row: &mut Vec<S>) {
        self.recycle();
        self.states.take_into(places, row);
    }

    /// Of the [`gathered`](Steps::gathered) steps from place `first` on, keeps those whose ends are
    /// `wanted`. The others count as no cut.
    pub fn retain(&mut self, first: usize, wanted: &dyn Fn(&S) -> bool) {
        let kept: SmallVec<[bool; 64]> = self.gathered()[first..].iter().map(wanted).collect();
        self.states.retain(first, &kept);
        if self.labels.len() == first + kept.len() {
            let mut kept = kept.iter();
            self.labels.extract_if(first.., |_| kept.next() == Some(&false)).for_each(drop);
        }
    }

    /// Empties the buffer, and lends out the next states. Whatever is left in their places is
    /// overwritten by later steps, which is faster than dropping it.
    #[inline]
    pub fn recycle(&mut self) -> &mut [S] {
        self.labels.clear();
        (self.aside, self.scope, self.unfair) = (0, 0, false);
        self.states.clear()
    }

    /// Whether the depth or a constraint has ever kept a step out of this buffer.
    pub fn was_cut(&self) -> bool {
        self.cuts > 0
    }

    /// How many times they have done so.
    #[inline]
    pub fn cuts(&self) -> u64 {
        self.cuts
    }

    /// How many of those times it was a [constraint](crate::System::constraint).
    pub fn cuts_by_constraint(&self) -> u64 {
        self.confined
    }

    /// Whether a layer has ever given this buffer its steps [up to a summary](Steps::up_to_summary).
    pub fn was_summarised(&self) -> bool {
        self.summarised
    }

    /// How much the buffer keeps, for a layer that can save work by knowing.
    #[inline]
    pub fn detail(&self) -> Detail {
        self.detail
    }

    /// Whether the buffer has a bound at all.
    pub fn is_bounded(&self) -> bool {
        self.depth.is_some()
    }

    /// Whether the layer has ever asked this buffer about the bound.
    pub fn has_depth(&self) -> bool {
        self.asked
    }

    /// Starts watching for these actions to fire.
    pub fn watch(&mut self, actions: impl IntoIterator<Item = String>) {
        self.unfired.extend(actions);
        self.attend();
    }

    pub(super) fn attend(&mut self) {
        self.watched = self.unfired.iter().fold(0, |all, it| all | class(it));
        self.attention = match (self.detail, self.sample) {
            (Detail::States, None) => self.watched,
            _ => u64::MAX,
        };
    }

    /// The watched actions that have not fired.
    pub fn unfired(&self) -> impl Iterator<Item = &str> {
        self.unfired.iter().map(String::as_str)
    }

    pub(crate) fn into_parts(self) -> (Vec<S>, Vec<Label>) {
        (self.states.into_vec(), self.labels)
    }
}
