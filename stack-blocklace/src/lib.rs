//! The blocklace: a set of blocks that point to each other by hash.
//!
//! A [`Block`] is named by the BLAKE3 hash of its content. It *observes* the blocks that it reaches
//! by pointers, and two blocks of one creator are an *equivocation* if neither observes the other.
//! Which blocks are valid is for the protocol to say.
//!
//! ```
//! use stack_blocklace::{Block, Blocklace};
//!
//! let first = Block::new(0, 0, "yes", []);
//! let twin = Block::new(0, 0, "no", []);
//! let reply = Block::new(1, 0, "agreed", [first.pointer()]);
//! let lace: Blocklace<_> = [first.clone(), twin.clone(), reply.clone()].into_iter().collect();
//!
//! assert!(lace.observes(&reply, &first) && !lace.observes(&reply, &twin));
//! assert!(lace.equivocate(&first, &twin));
//! ```

mod block;
mod id;
mod lace;

pub use block::{Block, Pointer};
pub use id::BlockId;
pub use lace::Blocklace;
