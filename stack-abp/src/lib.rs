//! The alternating bit protocol (Bartlett, Scantlebury and Wilkinson, 1969) as two actors, implementing a
//! [`Channel`] that delivers each value once and in order.
//!
//! It needs links that keep their order, and survives any loss on them.
//!
//! ```
//! use mts_actor::Network;
//! use mts_core::System;
//!
//! let group = stack_abp::actors(Network::LossyFifo, 2, 3);
//! assert_eq!(stack_abp::transfer(&group.initial()), Some(stack_abp::Channel::new(2, 3).initial()));
//! ```

use std::time::Duration;

use mts_actor::{Actor, Actors, Configuration, Effects, Network, Protocol};
use mts_core::{Agent, Steps, System};

const SENDER: Agent = 0;
const RECEIVER: Agent = 1;
const PATIENCE: Duration = Duration::from_millis(100);

/// The layer `channel`. Agent 0 sends values, and agent 1 gets each of them once, in order.
#[derive(Clone, Copy, Debug)]
pub struct Channel {
    values: usize,
    length: usize,
}

/// A state of the [`Channel`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transfer {
    sent: Vec<usize>,
    delivered: Vec<usize>,
}

impl Channel {
    /// A channel that carries `length` values, each below `values`.
    pub fn new(values: usize, length: usize) -> Channel {
        Channel { values, length }
    }
}

impl System for Channel {
    type State = Transfer;

    fn initial(&self) -> Transfer {
        Transfer::default()
    }

    fn steps(&self, now: &Transfer, out: &mut Steps<Transfer>) {
        for value in (0..self.values).filter(|_| now.sent.len() < self.length) {
            out.push_edited("send", now, |it| it.sent.push(value)).by(SENDER);
        }
        if let Some(&value) = now.sent.get(now.delivered.len()) {
            out.push_edited("deliver", now, |it| it.delivered.push(value)).by(RECEIVER);
        }
    }

    fn name(&self) -> String {
        "channel".to_owned()
    }

    fn agents(&self) -> usize {
        2
    }
}

/// The protocol's types.
#[derive(Debug)]
pub struct Abp;

impl Protocol for Abp {
    type Message = Frame;
    type Timer = ();
    type Request = ();
    type Reply = ();
    type Durable = ();
}

/// A message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Frame {
    /// A bit and a value.
    Data(bool, usize),
    /// The bit of the last value that arrived.
    Ack(bool),
}

/// Sends one value again and again, until its bit comes back.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Sender {
    values: usize,
    left: usize,
    sent: Vec<usize>,
    bit: bool,
    waiting: bool,
}

impl Actor<Abp> for Sender {
    fn on_start(&mut self, out: &mut Effects<Abp>) {
        out.set_timer((), PATIENCE);
    }

    fn on_timeout(&mut self, (): (), out: &mut Effects<Abp>) {
        if !self.waiting && self.left > 0 {
            self.sent.push(out.choose(0..self.values));
            (self.left, self.bit, self.waiting) = (self.left - 1, !self.bit, true);
        }
        if let Some(&value) = self.sent.last().filter(|_| self.waiting) {
            out.send(RECEIVER, Frame::Data(self.bit, value));
            out.set_timer((), PATIENCE);
        }
    }

    fn on_message(&mut self, _: Agent, frame: Frame, _: &mut Effects<Abp>) {
        self.waiting &= frame != Frame::Ack(self.bit);
    }
}

/// Takes a value if its bit differs from the last one's, and acknowledges every frame.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Receiver {
    /// It has room for one value too many. That shows a fault, and keeps the states finite after it.
    room: usize,
    delivered: Vec<usize>,
    bit: bool,
}

impl Actor<Abp> for Receiver {
    fn on_message(&mut self, from: Agent, frame: Frame, out: &mut Effects<Abp>) {
        if let Frame::Data(bit, value) = frame {
            if bit != self.bit && self.delivered.len() < self.room {
                self.delivered.push(value);
                self.bit = bit;
            }
            out.send(from, Frame::Ack(bit));
        }
    }
}

/// The layer `abp`: a sender of `length` values, each below `values`, and their receiver.
pub fn actors(network: Network, values: usize, length: usize) -> Actors<Abp> {
    let sender = Sender { values, left: length, sent: Vec::new(), bit: false, waiting: false };
    Actors::on(network)
        .named("abp")
        .actor(sender)
        .actor(Receiver { room: length + 1, delivered: Vec::new(), bit: false })
        .final_when(move |now| now.actor::<Receiver>(RECEIVER).delivered.len() == length)
}

/// The refinement mapping from `abp` to `channel`. It forgets the bits and the frames.
pub fn transfer(now: &Configuration<Abp>) -> Option<Transfer> {
    Some(Transfer {
        sent: now.part(SENDER, |it: &Sender| it.sent.clone()),
        delivered: now.part(RECEIVER, |it: &Receiver| it.delivered.clone()),
    })
}
