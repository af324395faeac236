//! The [`raft`] crate from crates.io, unmodified, as actors that implement the single chain `sc`.
//!
//! A [`Replica`] drives a `RawNode` as any of the crate's users does. The same replica is checked, by
//! replaying its inputs, and runs on a host.
//!
//! ```
//! use mts_actor::{Client, Network};
//! use mts_stack::{Checker, Stack, Verdict};
//! use stack_chain::{Sc, Values};
//! use stack_raft::{Bounds, Request};
//!
//! let values = Values::of([7]);
//! let group = stack_raft::nodes(Network::Fifo, 2, &values, None)
//!     .client(Client::asking([Request::Propose(7)]));
//! let group = stack_raft::within(group, Bounds { terms: 1, entries: 2, messages: 2 });
//! let stack = stack_raft::under(Stack::new(Sc::new(values)), group);
//! assert_eq!(stack.check(&Checker::new()).unwrap().verdict(), Verdict::Bounded);
//! ```

mod protocol;
mod replica;
mod specification;
mod status;
mod wire;

use mts_actor::{Actors, Configuration, Network, Replayed};
use mts_core::Constrained;
use stack_chain::Values;

pub use protocol::{Raft, Reply, Request, Saved, Timer, Value};
pub use replica::{Mistake, Replica};
pub use specification::{Longest, longest, reaching, under};
pub use status::{Role, Status};
pub use wire::Wire;

#[cfg(doctest)]
#[doc = include_str!("../../docs/raft.md")]
struct Manual;

/// A replica as an actor.
pub type Node<V> = Replayed<Raft<V>, Replica<V>>;

/// The state of a group of them.
pub type Now<V> = Configuration<Raft<V>>;

/// The layer `raft` with no client yet: `count` nodes that agree on a chain of `values`, and may all
/// make a `mistake`.
pub fn nodes<V: Value>(
    network: Network,
    count: usize,
    values: &Values<V>,
    mistake: Option<Mistake>,
) -> Actors<Raft<V>> {
    let values = values.clone();
    let node =
        Node::new(move || Replica::new(values.clone(), mistake)).summarised(Replica::summary);
    Actors::on(network).named("raft").actors(vec![node; count])
}

/// What makes the graph of a group finite.
#[derive(Clone, Copy, Debug)]
pub struct Bounds {
    /// The last term.
    pub terms: u64,
    /// The most entries in a log. Each leader adds one of its own.
    pub entries: usize,
    /// The most messages in flight on all links together.
    pub messages: usize,
}

/// Keeps searches of `group` within `bounds`.
pub fn within<V: Value>(group: Actors<Raft<V>>, bounds: Bounds) -> Constrained<Now<V>> {
    Constrained::new(group, move |now| {
        now.messages().count() <= bounds.messages
            && statuses(now).all(|it| it.term <= bounds.terms && it.log.len() <= bounds.entries)
    })
}

/// What each node looks like, in the order of their numbers.
pub fn statuses<V: Value>(now: &Now<V>) -> impl Iterator<Item = &Status<V>> + Clone {
    (0..now.len()).map(|agent| now.actor::<Node<V>>(agent).view())
}
