//! A hash of a set that is kept up to date, rather than computed for each state.

use std::hash::Hash;

use crate::fingerprint;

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
        self.0 = self.0.wrapping_add(word(member));
    }

    /// Counts out a member that was in the set.
    #[inline]
    pub fn remove(&mut self, member: &impl Hash) {
        self.0 = self.0.wrapping_sub(word(member));
    }
}

/// XXH3 adds up the parts of its input and then mixes little, so sums of its hashes would cancel
/// more often than by chance. A second round hides that structure.
#[inline(always)]
fn word(member: &impl Hash) -> u64 {
    fingerprint(&fingerprint(member))
}
