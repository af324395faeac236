use std::{collections::BTreeSet, time::Duration};

use mts_actor::{Actor, Actors, Caller, Client, Configuration, Effects, Network, Protocol};
use mts_core::{Agent, Set, Steps, System};
use mts_stack::Stack;
use serde::{Deserialize, Serialize};

const SENDER: Agent = 0;

/// `set` with one more member.
fn with<T: Clone + Ord>(set: &BTreeSet<T>, member: T) -> BTreeSet<T> {
    set.iter().cloned().chain([member]).collect()
}

/// Reliable broadcast of one message among this many agents.
pub struct Broadcast(usize);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Outcome {
    begun: bool,
    delivered: BTreeSet<Agent>,
}

impl System for Broadcast {
    type State = Outcome;

    fn initial(&self) -> Outcome {
        Outcome::default()
    }

    fn steps(&self, now: &Outcome, out: &mut Steps<Outcome>) {
        if !now.begun {
            out.push("broadcast", Outcome { begun: true, ..now.clone() }).by(SENDER).unowed();
            return;
        }
        for p in 0..self.0 {
            for q in with(&now.delivered, SENDER) {
                let next = Outcome { begun: true, delivered: with(&now.delivered, p) };
                let promise = || Set::of("{} delivers, as {} has it", [p, q]).needing(q);
                out.push("deliver", next).by(p).owed(promise);
            }
        }
    }
}

/// Each agent copies the message from any agent that holds it.
pub struct Dissemination(usize);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Spread {
    holders: BTreeSet<Agent>,
    delivered: BTreeSet<Agent>,
}

impl System for Dissemination {
    type State = Spread;

    fn initial(&self) -> Spread {
        Spread::default()
    }

    fn steps(&self, now: &Spread, out: &mut Steps<Spread>) {
        let holding = |p| Spread { holders: with(&now.holders, p), ..now.clone() };
        out.push("create", holding(SENDER)).by(SENDER).unowed();
        for &q in &now.holders {
            out.push("deliver", Spread { delivered: with(&now.delivered, q), ..now.clone() }).by(q);
            for p in 0..self.0 {
                let promise = || Set::of("{} copies from {}", [p, q]).needing(q);
                out.push("copy", holding(p)).by(p).owed(promise);
            }
        }
    }
}

fn outcome(spread: &Spread) -> Option<Outcome> {
    Some(Outcome { begun: !spread.holders.is_empty(), delivered: spread.delivered.clone() })
}

/// A client asks the sender to broadcast. The reply says whether the node holds the message.
pub struct Messages;

impl Protocol for Messages {
    type Message = Message;
    type Timer = Timer;
    type Request = ();
    type Reply = bool;
    type Durable = ();
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Message {
    Copy,
    Ack,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Timer {
    Deliver,
    SendTo(Agent),
}

/// A holder that `sends` writes to each other node, again and again until it hears from it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Node {
    sends: bool,
    holds: bool,
    delivered: bool,
}

impl Node {
    fn hold(&mut self, out: &mut Effects<Messages>) {
        if !self.holds {
            self.holds = true;
            out.set_timer(Timer::Deliver, Duration::ZERO);
            let me = out.me();
            for peer in (0..out.actors()).filter(|&peer| self.sends && peer != me) {
                out.set_timer(Timer::SendTo(peer), Duration::ZERO);
            }
        }
    }
}

impl Actor<Messages> for Node {
    fn on_request(&mut self, caller: Caller, _: (), out: &mut Effects<Messages>) {
        if out.me() == SENDER {
            self.hold(out);
        }
        out.reply(caller, self.holds);
    }

    fn on_message(&mut self, from: Agent, message: Message, out: &mut Effects<Messages>) {
        if message == Message::Copy {
            self.hold(out);
            out.send(from, Message::Ack);
        }
        out.cancel_timer(Timer::SendTo(from));
    }

    fn on_timeout(&mut self, timer: Timer, out: &mut Effects<Messages>) {
        match timer {
            Timer::Deliver => self.delivered = true,
            Timer::SendTo(peer) => {
                out.send(peer, Message::Copy);
                out.set_timer(timer, Duration::from_millis(100));
            }
        }
    }
}

fn spread(now: &Configuration<Messages>) -> Option<Spread> {
    let those = |are: fn(&Node) -> bool| now.actors().filter(move |it| are(it.1)).map(|it| it.0);
    Some(Spread {
        holders: those(|node| node.holds).collect(),
        delivered: those(|node| node.delivered).collect(),
    })
}

fn nodes(agents: usize, sends: fn(Agent) -> bool) -> Actors<Messages> {
    Actors::on(Network::LossyFifo)
        .actors((0..agents).map(|agent| Node { sends: sends(agent), ..Node::default() }))
}

fn stack(nodes: Actors<Messages>) -> Stack<Configuration<Messages>> {
    let agents = nodes.agents();
    let nodes = nodes.capacity(1).client(Client::asking([()]).at([SENDER]));
    Stack::new(Broadcast(agents)).above(Dissemination(agents), outcome).above(nodes, spread)
}

/// The sender writes to everyone.
pub fn direct(agents: usize) -> Stack<Configuration<Messages>> {
    stack(nodes(agents, |p| p == SENDER))
}

#[test]
fn sending_directly_works() {
    direct(3).assert_correct();
}

#[test]
#[should_panic = "2 copies from 1"]
fn sending_directly_fails_if_the_sender_crashes() {
    direct(3).with_fault(mts_core::Fault::stop(SENDER)).assert_correct();
}

/// Everyone who holds the message writes to everyone.
pub fn relays(agents: usize) -> Actors<Messages> {
    nodes(agents, |_| true)
}

pub fn relay(agents: usize) -> Stack<Configuration<Messages>> {
    stack(relays(agents))
}

#[test]
fn relaying_survives_any_crash() {
    relay(3).assert_correct();
    for agent in 0..3 {
        relay(3).with_fault(mts_core::Fault::stop(agent)).assert_correct();
    }
}
