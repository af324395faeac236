//! An array with a place for each agent.

use std::{
    cmp::Ordering,
    fmt::{self, Debug},
    hash::{Hash, Hasher},
    ops::{Deref, DerefMut},
};

/// A value for each agent: a configuration, when the values are local states. It reads as a slice.
///
/// ```
/// use mts_core::compact::PerAgent;
///
/// let terms: PerAgent<u8> = [0, 0].into_iter().collect();
/// assert_eq!(terms.with(1, 7)[..], [0, 7]);
/// ```
#[derive(PartialEq, Eq)]
pub struct PerAgent<T>(Values<T>);

/// Each length has one form. An array is cloned with no loop, which a search feels.
#[derive(PartialEq, Eq)]
enum Values<T> {
    Two([T; 2]),
    Three([T; 3]),
    Other(Vec<T>),
}

impl<T: Clone> PerAgent<T> {
    /// A copy in which `agent` has `value`.
    #[inline]
    #[must_use]
    pub fn with(&self, agent: usize, value: T) -> Self {
        let mut copy = self.clone();
        copy[agent] = value;
        copy
    }
}

impl<T: Clone> Clone for PerAgent<T> {
    #[inline(always)]
    fn clone(&self) -> Self {
        PerAgent(match &self.0 {
            Values::Two([a, b]) => Values::Two([a.clone(), b.clone()]),
            Values::Three([a, b, c]) => Values::Three([a.clone(), b.clone(), c.clone()]),
            Values::Other(values) => Values::Other(values.clone()),
        })
    }

    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        #[inline(never)]
        fn of_any_length<T: Clone>(values: &mut PerAgent<T>, source: &PerAgent<T>) {
            match values.len() == source.len() {
                true => values.clone_from_slice(source),
                false => *values = source.clone(),
            }
        }
        match (&mut self.0, &source.0) {
            (Values::Two([a, b]), Values::Two(source)) => {
                a.clone_from(&source[0]);
                b.clone_from(&source[1]);
            }
            _ => of_any_length(self, source),
        }
    }
}

impl<T> Deref for PerAgent<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        match &self.0 {
            Values::Two(values) => values,
            Values::Three(values) => values,
            Values::Other(values) => values,
        }
    }
}

impl<T> DerefMut for PerAgent<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        match &mut self.0 {
            Values::Two(values) => values,
            Values::Three(values) => values,
            Values::Other(values) => values,
        }
    }
}

impl<T> FromIterator<T> for PerAgent<T> {
    #[inline(always)]
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut values = values.into_iter();
        let Some(a) = values.next() else { return PerAgent::default() };
        let Some(b) = values.next() else { return PerAgent(Values::Other(vec![a])) };
        let Some(c) = values.next() else { return PerAgent(Values::Two([a, b])) };
        let Some(d) = values.next() else { return PerAgent(Values::Three([a, b, c])) };
        PerAgent(Values::Other([a, b, c, d].into_iter().chain(values).collect()))
    }
}

impl<T> Default for PerAgent<T> {
    fn default() -> Self {
        PerAgent(Values::Other(Vec::new()))
    }
}

impl<'a, T> IntoIterator for &'a PerAgent<T> {
    type Item = &'a T;
    type IntoIter = std::slice::Iter<'a, T>;

    #[inline]
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<T: Hash> Hash for PerAgent<T> {
    #[inline(always)]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match &self.0 {
            Values::Two([a, b]) => (2usize, a, b).hash(hasher),
            Values::Three([a, b, c]) => (3usize, a, b, c).hash(hasher),
            Values::Other(values) => values.hash(hasher),
        }
    }
}

impl<T: PartialOrd> PartialOrd for PerAgent<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self[..].partial_cmp(other)
    }
}

impl<T: Ord> Ord for PerAgent<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        self[..].cmp(other)
    }
}

impl<T: Debug> Debug for PerAgent<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self[..].fmt(f)
    }
}
