//! Protocols as message handlers.
//!
//! An [`Actor`] is plain data with a few handlers, which ask for [`Effects`] and do no I/O. A group of
//! [`Actors`] on a [`Network`] is a transition system, with its fairness and its crashes, so it goes at the
//! bottom of any stack. A σ or a predicate reads its [`Configuration`].
//!
//! ```
//! use mts_actor::{Actor, Actors, Effects, Network, Protocol};
//! use mts_core::Agent;
//! use mts_stack::{Checker, Stack, Verdict};
//!
//! struct Rumour;
//!
//! impl Protocol for Rumour {
//!     type Message = ();
//!     type Timer = ();
//!     type Request = ();
//!     type Reply = ();
//!     type Durable = ();
//! }
//!
//! #[derive(Clone, Debug, PartialEq, Eq, Hash)]
//! struct Gossip {
//!     knows: bool,
//! }
//!
//! impl Actor<Rumour> for Gossip {
//!     fn on_start(&mut self, out: &mut Effects<Rumour>) {
//!         if self.knows {
//!             out.broadcast(());
//!         }
//!     }
//!     fn on_message(&mut self, _from: Agent, _: (), _: &mut Effects<Rumour>) {
//!         self.knows = true;
//!     }
//! }
//!
//! let verdict_on = |network| {
//!     let group = Actors::on(network).actors([true, false, false].map(|knows| Gossip { knows }));
//!     let stack = Stack::new(group)
//!         .eventually("all know", |now| now.actors::<Gossip>().all(|(_, it)| it.knows));
//!     stack.check(&Checker::new()).unwrap().verdict()
//! };
//! assert_eq!(verdict_on(Network::Unordered), Verdict::Holds);
//! assert_eq!(verdict_on(Network::Lossy), Verdict::Refuted);
//! ```

mod actor;
mod client;
mod configuration;
mod effects;
mod faults;
mod group;
mod hostable;
mod labels;
mod moves;
mod network;
mod reduce;
mod replay;
mod rerun;
mod sight;
mod symmetry;
mod system;
mod tables;
#[cfg(test)]
mod tests;
mod view;
mod world;

pub use actor::{Actor, AnyActor, Event, EventOf, Protocol};
pub use client::{Call, Caller, Client};
pub use configuration::Configuration;
pub use effects::{Effect, EffectOf, Effects};
pub use group::Actors;
pub use hostable::Hostable;
pub use network::Network;
pub use replay::{Machine, Replayed};
#[doc(hidden)]
pub use rerun::Rerun;
