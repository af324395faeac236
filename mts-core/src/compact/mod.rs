//! Collections for small states. None has a size limit, and none allocates while it is small.
//!
//! | type | holds | without allocating, up to |
//! |---|---|---|
//! | [`Bits`] | a set of small numbers, such as agents | the number 63 |
//! | [`Packed`] | a few-valued enum for each agent | 64 bits in all |
//! | [`PerAgent`] | any value for each agent | 2 or 3 agents |
//! | [`Chain`] | a sequence | 8 elements |
//! | [`SmallSet`] | an ordered set | 8 elements |
//!
//! A [`Digest`] spares a set of one's own from being hashed afresh in each state.

mod bits;
mod digest;
mod inline;
mod per_agent;

pub use bits::{Bits, Packed, Small};
pub use digest::Digest;
pub use inline::{Chain, SmallSet};
pub use per_agent::PerAgent;
