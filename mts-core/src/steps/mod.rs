//! The buffer that a system enumerates its steps into.

mod asking;

use std::{collections::BTreeSet, mem};

use crate::{Label, Labelling, cancellation_point, pool::Pool};

/// How much a [`Steps`] buffer keeps. What it does not keep is never computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Detail {
    /// Only the next states.
    States,
    /// Also each step's action, agent and liveness sets.
    Labels,
    /// Also each step's wording, and the label that it shows.
    Words,
    /// As `Labels`, and the label that each step shows.
    Visible,
}

/// The steps out of a state. A layer calls the `push` methods and [`within`](Steps::within);
/// the other methods are for whoever asks the layer.
#[derive(Debug)]
pub struct Steps<S> {
    states: Pool<S>,
    labels: Vec<Label>,
    /// How many of the steps are set aside.
    aside: usize,
    detail: Detail,
    depth: Option<usize>,
    asked: bool,
    cuts: u64,
    /// How many of those cuts the constraint made.
    confined: u64,
    summarised: bool,
    /// Whether a step is in no liveness set until the layer says.
    unfair: bool,
    /// Whether nothing is kept of a label but what it shows.
    shown_only: bool,
    /// The first label that such a choice concerns.
    scope: usize,
    unfired: BTreeSet<String>,
    sample: Option<Sample>,
    /// A bit for each [`class`] of action that takes more than storing the next state.
    attention: u64,
    /// A bit for each class of the unfired actions.
    watched: u64,
}

/// Sorts actions into 64 classes, at compile time where the action is a literal.
#[inline(always)]
fn class(action: &str) -> u64 {
    1 << ((action.len() * 5 + usize::from(action.bytes().next().unwrap_or(0))) % 64)
}

/// A buffer that computes at most one next state.
#[derive(Clone, Copy, Debug)]
struct Sample {
    /// The steps offered so far.
    offered: usize,
    /// The place of the step to compute. With none, every label is kept.
    wanted: Option<usize>,
}

enum Offer {
    Compute,
    Label,
    Skip,
}

impl<S> Steps<S> {
    /// Adds a step to `next` by the rule `action`. A step to the same state is dropped later.
    #[inline(always)]
    pub fn push(&mut self, action: &str, next: S) -> Labelling<'_> {
        cancellation_point();
        if self.attention & class(action) != 0 {
            return self.push_attended(action, next);
        }
        self.states.push(next);
        Labelling::NONE
    }

    /// Adds a step to what `edit` makes of a copy of `from`. It is faster than [`push`](Steps::push),
    /// since the copy is written over an old state, in the place where it will stay.
    ///
    /// ```
    /// use mts_core::{Detail, Steps};
    ///
    /// let mut out = Steps::new(None, Detail::States);
    /// out.push_edited("append", &vec![1], |next| next.push(2));
    /// assert_eq!(out.states(), [[1, 2]]);
    /// ```
    #[inline(always)]
    pub fn push_edited(
        &mut self,
        action: &str,
        from: &S,
        edit: impl FnOnce(&mut S),
    ) -> Labelling<'_>
    where
        S: Clone,
    {
        self.push_if(action, from, move |next| {
            edit(next);
            true
        })
    }

    #[cold]
    fn push_attended(&mut self, action: &str, next: S) -> Labelling<'_> {
        self.push_with(action, || Some(next))
    }

    /// Adds a step if `next` gives a state. A simulation calls `next` only for the step it takes.
    #[inline(never)]
    pub fn push_with(&mut self, action: &str, next: impl FnOnce() -> Option<S>) -> Labelling<'_> {
        cancellation_point();
        match self.offer() {
            Offer::Label => return self.label(action),
            Offer::Skip => return Labelling::NONE,
            Offer::Compute => {}
        }
        let Some(next) = next() else { return Labelling::NONE };
        self.states.push(next);
        self.label(action)
    }

    /// Whether a step that reaches `depth` is within the bound. If not, the graph counts as cut,
    /// so ask only when there is such a step.
    #[inline]
    pub fn within(&mut self, depth: usize) -> bool {
        let within = self.depth.is_none_or(|bound| depth <= bound);
        self.asked = true;
        self.cuts += u64::from(!within);
        within
    }

    /// Says that the layer tells its states apart by a summary, which it has only tested. No step is
    /// kept out, but each pass is then `bounded`.
    #[inline]
    pub fn up_to_summary(&mut self) {
        self.summarised = true;
    }

    /// Makes the steps out of this state unfair unless they are
    /// marked as [`weakly_fair`](Labelling::weakly_fair) or [`strongly_fair`](Labelling::strongly_fair),
    /// as in TLA+. Call it first in `steps`.
    ///
    /// ```
    /// use mts_core::{Detail, Steps};
    ///
    /// let mut out = Steps::new(None, Detail::Labels);
    /// out.unfair_unless_marked();
    /// out.push("lose", 0);
    /// out.push("deliver", 1).weakly_fair("delivery");
    /// assert_eq!(out.labels().iter().map(|it| it.sets().count()).collect::<Vec<_>>(), [0, 1]);
    /// ```
    #[inline]
    pub fn unfair_unless_marked(&mut self) {
        self.unfair = true;
        self.labels.iter_mut().skip(self.scope).for_each(Label::leave_default_set);
    }

    /// Runs `steps`, whose choice of a default concerns only its own steps.
    #[inline(always)]
    pub(crate) fn scoped(&mut self, steps: impl FnOnce(&mut Self)) {
        let outer = (self.unfair, mem::replace(&mut self.scope, self.labels.len()));
        steps(self);
        (self.unfair, self.scope) = outer;
    }

    /// If the buffer is bounded, drops the steps from place `first` on that do not end `inside`.
    #[inline(always)]
    pub(crate) fn confine(&mut self, first: usize, inside: impl Fn(&S) -> bool) {
        let states = self.gathered().get(first..).unwrap_or_default();
        if let Some(outside) = states.iter().position(|it| self.depth.is_some() && !inside(it)) {
            self.cut_from(first + outside, &inside);
        }
    }

    #[inline(never)]
    fn cut_from(&mut self, first: usize, inside: &dyn Fn(&S) -> bool) {
        self.retain(first, inside);
        self.cuts += 1;
        self.confined += 1;
    }

    /// Adds the steps of an inner system, turned into this one's by `convert`. Those for which it
    /// gives `None` are left out.
    pub fn include<T>(
        &mut self,
        steps: impl FnOnce(&mut Steps<T>),
        mut convert: impl FnMut(T) -> Option<S>,
    ) {
        let mut inner = Steps::new(self.depth, self.detail);
        inner.unfired = mem::take(&mut self.unfired);
        (inner.sample, inner.unfair, inner.shown_only) =
            (self.sample, self.unfair, self.shown_only);
        (inner.attention, inner.watched) = (self.attention, self.watched);
        let surveying = self.sample.is_some_and(|sample| sample.wanted.is_none());
        if surveying {
            mem::swap(&mut self.labels, &mut inner.labels);
        }
        inner.scoped(steps);
        if surveying {
            mem::swap(&mut self.labels, &mut inner.labels);
        }
        self.sample = inner.sample;
        (self.attention, self.watched) = (inner.attention, inner.watched);
        self.note_bounds(&inner);
        self.unfired = inner.unfired;
        self.labels.reserve(inner.labels.len());
        let mut labels = inner.labels.into_iter();
        for state in inner.states.into_vec() {
            cancellation_point();
            let label = labels.next();
            if let Some(state) = convert(state) {
                self.states.push(state);
                self.labels.extend(label);
            }
        }
    }

    /// Adds the steps of an inner system, with no label. `convert` makes each one's end from the inner
    /// end and its label, which has only what the step [shows](Labelling::shows).
    pub fn include_shown<T>(
        &mut self,
        steps: impl FnOnce(&mut Steps<T>),
        mut convert: impl FnMut(T, &Label) -> S,
    ) {
        const USUAL: usize = 16;
        let (states, labels) = (Pool::with_capacity(USUAL), Vec::with_capacity(USUAL));
        let mut inner =
            Steps { states, labels, shown_only: true, ..Steps::new(self.depth, Detail::Visible) };
        steps(&mut inner);
        self.note_bounds(&inner);
        for (state, label) in inner.states.drain().zip(&inner.labels) {
            self.push("", convert(state, label));
        }
    }

    /// Takes over what `inner` knows of the bounds.
    fn note_bounds<T>(&mut self, inner: &Steps<T>) {
        self.asked |= inner.asked;
        self.cuts += inner.cuts;
        self.confined += inner.confined;
        self.summarised |= inner.summarised;
    }

    /// Adds a copy of `from`, if `edit` accepts it.
    #[inline(always)]
    pub(crate) fn push_if(
        &mut self,
        action: &str,
        from: &S,
        edit: impl FnOnce(&mut S) -> bool,
    ) -> Labelling<'_>
    where
        S: Clone,
    {
        cancellation_point();
        if self.attention & class(action) != 0 {
            std::hint::cold_path();
            return self.push_if_attended(action, from, edit);
        }
        self.states.push_if(from, edit);
        Labelling::NONE
    }

    #[inline(never)]
    fn push_if_attended(
        &mut self,
        action: &str,
        from: &S,
        edit: impl FnOnce(&mut S) -> bool,
    ) -> Labelling<'_>
    where
        S: Clone,
    {
        match self.offer() {
            Offer::Label => self.label(action),
            Offer::Compute if self.states.push_if(from, edit) => self.label(action),
            _ => Labelling::NONE,
        }
    }

    /// Counts a step that is offered, and says what is wanted of it.
    #[inline]
    fn offer(&mut self) -> Offer {
        let Some(Sample { offered, wanted }) = &mut self.sample else { return Offer::Compute };
        *offered += 1;
        match *wanted {
            None => Offer::Label,
            Some(place) if place + 1 == *offered => Offer::Compute,
            Some(_) => Offer::Skip,
        }
    }

    /// Runs `steps` and marks all that it pushes as a safety fault.
    pub(crate) fn faulty(&mut self, steps: impl FnOnce(&mut Self)) {
        let first = self.labels.len();
        self.scoped(steps);
        self.labels[first..].iter_mut().for_each(Label::make_faulty);
    }

    fn label(&mut self, action: &str) -> Labelling<'_> {
        if self.watched & class(action) != 0 && self.unfired.remove(action) {
            self.attend();
        }
        if self.detail == Detail::States {
            return Labelling::NONE;
        }
        let label = if self.shown_only { Label::BLANK } else { Label::new(action, self.unfair) };
        Labelling::of(self.labels.push_mut(label), self.detail, self.shown_only)
    }
}
