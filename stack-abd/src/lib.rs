//! The register of Attiya, Bar-Noy and Dolev (1995) as actors, with any number of writers.
//!
//! An operation has two phases, each of which waits for a majority. It asks for the newest version, and
//! then stores a version: for a write a newer one, and for a read the one that it found.
//!
//! ```
//! use mts_actor::Network;
//! use mts_core::System;
//!
//! let group = stack_abd::replicas(Network::Unordered, 3).clients(stack_abd::clients(2, 1, 2));
//! assert_eq!((group.agents(), group.initial().requests_made()), (3, &[0, 0][..]));
//! ```

mod register;
mod replica;

use mts_actor::{Actors, Client, Configuration, Network, Protocol};
use mts_core::{Fault, Linearizable};

pub use register::{Register, Reply, Request};
pub use replica::{Message, Replica, Version};

/// The protocol's types.
#[derive(Debug)]
pub struct Abd;

impl Protocol for Abd {
    type Message = Message;
    type Timer = ();
    type Request = Request;
    type Reply = Reply;
    type Durable = Version;
}

/// The layer `abd` with no client yet: `count` replicas, which send again where the network loses.
pub fn replicas(network: Network, count: usize) -> Actors<Abd> {
    let replicas = vec![Replica::new(network.loses()); count];
    Actors::on(network).named("abd").actors(replicas).symmetric(count)
}

/// So many `clients`, which each make so many `requests` at any replica: reads, or writes of 1 to `values`.
pub fn clients(clients: usize, requests: usize, values: u64) -> Vec<Client<Request>> {
    vec![Client::asking(Request::all(values)).times(requests); clients]
}

/// The layer `Register`, whose traces `abd` must keep to.
pub fn specification(clients: usize, values: u64) -> Linearizable<Register> {
    Linearizable::new(Register::default(), clients, Request::all(values))
}

/// The fault `hasty-read`: a read returns without writing its value back.
pub fn hasty_read(group: &Actors<Abd>) -> Fault<Configuration<Abd>> {
    group.misbehaving("hasty-read", Replica::react_hastily)
}
