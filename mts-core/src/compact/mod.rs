//! Collections for small states. None has a size limit, and none allocates while it is small.
//!
//! | type | holds | without allocating, up to |
//! |---|---|---|
//! | [`Bits`] | a set of small numbers, such as agents | the number 63 |
//! | [`Packed`] | a few-valued enum for each agent | 64 bits in all |
//! | [`PerAgent`] | any value for each agent | 3 agents |
//! | [`Chain`] | a sequence | 8 elements |
//! | [`SmallSet`] | an ordered set | 8 elements |

mod bits;
mod inline;

pub use bits::{Bits, Packed, Small};
pub use inline::{Chain, PerAgent, SmallSet};
