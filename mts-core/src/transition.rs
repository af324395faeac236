//! Transitions: steps with the same ends, taken together.

use foldhash::{HashMap, HashMapExt};
use smallvec::SmallVec;

use crate::{Detail, Label, Set, Steps, System, cancellation_point};

/// A transition out of some state, with the label of every step that has the same ends.
#[derive(Clone, Debug)]
pub struct Transition<S> {
    to: S,
    labels: SmallVec<[Label; 1]>,
}

impl<S> Transition<S> {
    /// The state that it leads to.
    pub fn to(&self) -> &S {
        &self.to
    }

    /// The state that it leads to, by value.
    pub fn into_state(self) -> S {
        self.to
    }

    /// Its steps, in the order enumerated.
    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// The liveness sets of all of its steps. A set may come up twice.
    pub fn sets(&self) -> impl Iterator<Item = Set> {
        self.labels.iter().flat_map(Label::sets)
    }

    /// Whether only a safety fault makes it.
    pub fn is_faulty(&self) -> bool {
        !self.labels.is_empty() && self.labels.iter().all(Label::is_faulty)
    }
}

/// The transitions out of `from` up to `depth`, or all of them: steps with the same ends are one
/// transition, and a step from a state to itself is none.
pub fn transitions<T: System + ?Sized>(
    system: &T,
    from: &T::State,
    depth: Option<usize>,
    detail: Detail,
) -> Vec<Transition<T::State>> {
    /// Up to here, comparing every pair is faster than hashing.
    const FEW: usize = 24;

    let mut steps = Steps::new(depth, detail);
    system.steps(from, &mut steps);
    let (states, labels) = steps.into_parts();
    let few = states.len() <= FEW;
    let mut labels = labels.into_iter();
    let mut merged: Vec<Transition<T::State>> = Vec::with_capacity(states.len());
    let mut places = HashMap::new();
    for to in states {
        cancellation_point();
        let label = labels.next();
        if to == *from {
            continue;
        }
        let place = if few {
            merged.iter().position(|known| known.to == to).unwrap_or(merged.len())
        } else {
            *places.entry(to.clone()).or_insert(merged.len())
        };
        match merged.get_mut(place) {
            Some(known) => known.labels.extend(label),
            None => merged.push(Transition { to, labels: label.into_iter().collect() }),
        }
    }
    merged
}
