//! A hash of a set that is kept up to date, rather than computed for each state.

use std::hash::Hash;

use crate::fingerprint::summand;

/// A running hash of a set, whatever the order in which its members came.
///
/// A step usually adds one member to a large set. A set that keeps a digest beside its members, and
/// hashes as that digest alone, pays for one member in each step and not for all.
///
/// ```
/// use mts_core::compact::Digest;
///
/// let (mut one, mut other) = (Digest::default(), Digest::default());
/// ["a", "b", "c"].iter().for_each(|member| one.add(member));
/// ["c", "a"].iter().for_each(|member| other.add(member));
/// one.remove(&"b");
/// assert_eq!(one, other);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Digest(u64);

impl Digest {
    /// Counts in a member that was not in the set.
    #[inline]
    pub fn add(&mut self, member: &impl Hash) {
        self.0 = self.0.wrapping_add(summand(member));
    }

    /// Counts out a member that was in the set.
    #[inline]
    pub fn remove(&mut self, member: &impl Hash) {
        self.0 = self.0.wrapping_sub(summand(member));
    }
}
