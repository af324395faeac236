//! Sequences and sets that keep their first elements inline.

use std::{
    fmt::{self, Debug},
    ops::Deref,
};

use smallvec::SmallVec;

/// A wrapper of a `SmallVec` that reads as a slice.
macro_rules! inline {
    ($(#[$doc:meta])* $name:ident, $capacity:literal, $debug:ident) => {
        $(#[$doc])*
        #[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name<T>(SmallVec<[T; $capacity]>);

        impl<T> Default for $name<T> {
            #[inline]
            fn default() -> Self {
                $name(SmallVec::new())
            }
        }

        impl<T> Deref for $name<T> {
            type Target = [T];

            #[inline]
            fn deref(&self) -> &[T] {
                &self.0
            }
        }

        impl<'a, T> IntoIterator for &'a $name<T> {
            type Item = &'a T;
            type IntoIter = std::slice::Iter<'a, T>;

            #[inline]
            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }

        impl<T: Debug> Debug for $name<T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.$debug().entries(self.iter()).finish()
            }
        }
    };
}

inline! {
    /// A sequence, ordered by prefix.
    ///
    /// ```
    /// use mts_core::compact::Chain;
    ///
    /// let short = Chain::default().with('a');
    /// assert!(short.with('b').starts_with(&short));
    /// ```
    Chain, 8, debug_list
}

inline! {
    /// A set, kept in ascending order.
    SmallSet, 8, debug_set
}

impl<T: Clone> Chain<T> {
    /// Appends `element`.
    #[inline]
    pub fn push(&mut self, element: T) {
        self.0.push(element);
    }

    /// Keeps the first `length` elements.
    #[inline]
    pub fn truncate(&mut self, length: usize) {
        self.0.truncate(length);
    }

    /// A copy with `element` appended.
    #[inline]
    #[must_use]
    pub fn with(&self, element: T) -> Self {
        let mut copy = self.clone();
        copy.push(element);
        copy
    }
}

impl<T> FromIterator<T> for Chain<T> {
    #[inline]
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        Chain(elements.into_iter().collect())
    }
}

impl<T: Clone + Ord> SmallSet<T> {
    /// Whether `element` is in the set.
    #[inline]
    pub fn contains(&self, element: &T) -> bool {
        self.binary_search(element).is_ok()
    }

    /// Adds `element`, and says whether it was new.
    #[inline]
    pub fn insert(&mut self, element: T) -> bool {
        self.binary_search(&element).map_err(|place| self.0.insert(place, element)).is_err()
    }

    /// Takes `element` out, and says whether it was there.
    #[inline]
    pub fn remove(&mut self, element: &T) -> bool {
        self.binary_search(element).map(|place| self.0.remove(place)).is_ok()
    }

    /// A copy with `element` added.
    #[inline]
    #[must_use]
    pub fn with(&self, element: T) -> Self {
        let mut copy = self.clone();
        copy.insert(element);
        copy
    }
}

impl<T: Ord> FromIterator<T> for SmallSet<T> {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        let mut all: SmallVec<_> = elements.into_iter().collect();
        all.sort_unstable();
        all.dedup();
        SmallSet(all)
    }
}
