//! The elements of a multiagent chain.

use std::{
    fmt::{self, Debug},
    hash::{Hash, Hasher},
    num::NonZeroU32,
};

use mts_core::Agent;

/// A value with the agent that contributed it, or the junk that a faulty agent appends.
///
/// ```
/// use stack_chain::Element;
///
/// assert_eq!(Element::new('a', 2).parts(), Some((&'a', 2)));
/// assert_eq!(Element::<char>::junk().parts(), None);
/// ```
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Element<V>(Option<(V, NonZeroU32)>);

impl<V> Element<V> {
    /// The element (`value`, `agent`).
    ///
    /// # Panics
    /// If `agent` is 2³² − 1 or more.
    #[inline]
    pub fn new(value: V, agent: Agent) -> Self {
        let code = u32::try_from(agent).ok().and_then(|agent| NonZeroU32::MIN.checked_add(agent));
        Element(Some((value, code.expect("an agent's number must fit in 32 bits"))))
    }

    /// Junk, which no correct step appends or builds on.
    pub const fn junk() -> Self {
        Element(None)
    }

    /// Whether this is junk.
    #[inline]
    pub fn is_junk(&self) -> bool {
        self.0.is_none()
    }

    /// The value and its agent, unless this is junk.
    #[inline]
    pub fn parts(&self) -> Option<(&V, Agent)> {
        self.0.as_ref().map(|(value, code)| (value, code.get() as Agent - 1))
    }

    /// The value, unless this is junk.
    #[inline]
    pub fn value(&self) -> Option<&V> {
        self.parts().map(|(value, _)| value)
    }

    /// The agent, unless this is junk.
    #[inline]
    pub fn agent(&self) -> Option<Agent> {
        self.parts().map(|(_, agent)| agent)
    }

    /// The value that `chain` ends in.
    #[inline]
    pub fn last_value(chain: &[Self]) -> Option<&V> {
        chain.last().and_then(Element::value)
    }
}

impl<V: Hash> Hash for Element<V> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u32(self.0.as_ref().map_or(0, |(_, code)| code.get()));
        if let Some((value, _)) = &self.0 {
            value.hash(hasher);
        }
    }
}

impl<V: Debug> Debug for Element<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.parts() {
            Some((value, agent)) => write!(f, "({value:?},{agent})"),
            None => f.write_str("junk"),
        }
    }
}

/// The longest prefix of `chain` without junk.
#[inline]
pub fn junk_free<V>(chain: &[Element<V>]) -> &[Element<V>] {
    &chain[..chain.iter().position(Element::is_junk).unwrap_or(chain.len())]
}

/// The element that `to` adds to `from`, if that is the whole difference.
#[inline]
pub fn appended<'a, T: PartialEq>(from: &[T], to: &'a [T]) -> Option<&'a T> {
    to.split_last().filter(|(_, before)| *before == from).map(|(last, _)| last)
}
