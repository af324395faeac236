//! A lock, implemented by actors that send a token round a ring.

use std::time::Duration;

use mts_actor::{Actor, Actors, Configuration, Effects, Network, Protocol};
use mts_core::{Agent, Steps, System};
use mts_stack::{Property, Stack};

/// The specification: at most one agent holds the lock, and each gets it again and again.
pub struct Lock(pub usize);

impl System for Lock {
    /// The holder.
    type State = Option<Agent>;

    fn initial(&self) -> Option<Agent> {
        None
    }

    fn steps(&self, holder: &Option<Agent>, out: &mut Steps<Option<Agent>>) {
        for agent in 0..self.0 {
            if holder.is_none() {
                out.push("acquire", Some(agent)).by(agent);
            } else if *holder == Some(agent) {
                out.push("release", None).by(agent);
            }
        }
    }
}

/// The implementation's types. Use `()` for those that it has no need of.
pub struct Ring;

impl Protocol for Ring {
    type Message = Token;
    type Timer = ();
    type Request = ();
    type Reply = ();
    type Durable = ();
}

/// The only message.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Token;

/// It enters when the token comes, and passes the token on when its time is up.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Member {
    inside: bool,
}

impl Actor<Ring> for Member {
    fn on_start(&mut self, out: &mut Effects<Ring>) {
        if out.me() == out.actors() - 1 {
            out.send(0, Token);
        }
    }

    fn on_message(&mut self, _from: Agent, _: Token, out: &mut Effects<Ring>) {
        self.inside = true;
        out.set_timer((), Duration::from_millis(10));
    }

    fn on_timeout(&mut self, _: (), out: &mut Effects<Ring>) {
        self.inside = false;
        out.send((out.me() + 1) % out.actors(), Token);
    }
}

/// The map σ, which reads the actors' states as a state of the lock. It has none for two holders.
fn holder(now: &Configuration<Ring>) -> Option<Option<Agent>> {
    let mut inside = now.actors::<Member>().filter(|it| it.1.inside).map(|it| it.0);
    let first = inside.next();
    inside.next().is_none().then_some(first)
}

/// The two layers.
pub fn stack(agents: usize, network: Network, capacity: usize) -> Stack<Configuration<Ring>> {
    let ring = Actors::on(network).capacity(capacity).actors(vec![Member::default(); agents]);
    // Not complete: the lock allows any order, and the ring only one.
    Stack::new(Lock(agents)).above(ring, holder).declaring(&[Property::Safe, Property::Live])
}

#[test]
fn the_ring_implements_the_lock() {
    // On `Lossy` the test shows a run in which all starve, and on `Duplicating` one with two holders.
    stack(3, Network::Fifo, 2).assert_correct();
}
