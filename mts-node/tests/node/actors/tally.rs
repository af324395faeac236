//! A counter with a primary and backups, as a user might write it, and its mutants.

use std::time::Duration;

use mts_actor::{Actor, Actors, Caller, Configuration, Effects, Protocol};
use mts_core::{Agent, Linearizable, Sequential, Steps, System};
use mts_node::host::NETWORK;
use mts_stack::{AnyStack, Stack};
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Ask {
    Add,
    Read,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Message {
    Forward(Caller, Ask),
    Total(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bug {
    None,
    SavesNothing,
    ReadsAtBackups,
    BackupsRunAhead,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tally {
    total: u64,
    bug: Bug,
}

impl Protocol for Tally {
    type Message = Message;
    type Timer = &'static str;
    type Request = Ask;
    type Reply = u64;
    type Durable = u64;
}

impl Tally {
    fn raise(&mut self, total: u64, out: &mut Effects<Tally>) {
        if total > self.total {
            self.total = total;
            if self.bug != Bug::SavesNothing {
                out.save(total);
            }
        }
    }
}

impl Actor<Tally> for Tally {
    fn on_start(&mut self, out: &mut Effects<Tally>) {
        if out.me() == 0 {
            self.on_timeout("tell", out);
        }
    }

    fn on_timeout(&mut self, timer: &'static str, out: &mut Effects<Tally>) {
        out.broadcast(Message::Total(self.total));
        let pause = out.choose([100, 300]);
        out.set_timer(timer, Duration::from_millis(pause));
    }

    fn on_request(&mut self, caller: Caller, ask: Ask, out: &mut Effects<Tally>) {
        match (ask, self.bug) {
            (Ask::Read, Bug::ReadsAtBackups) => out.reply(caller, self.total),
            _ => out.send(0, Message::Forward(caller, ask)),
        }
    }

    fn on_message(&mut self, _: Agent, message: Message, out: &mut Effects<Tally>) {
        match message {
            Message::Forward(caller, ask) => {
                self.raise(self.total + u64::from(ask == Ask::Add), out);
                out.reply(caller, self.total);
            }
            Message::Total(total) => {
                self.raise(total + u64::from(self.bug == Bug::BackupsRunAhead), out)
            }
        }
    }

    fn restore(&mut self, total: u64) {
        self.total = total;
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Counter(u64);

impl Sequential for Counter {
    type Operation = Ask;
    type Reply = u64;

    fn apply(&mut self, ask: &Ask) -> u64 {
        self.0 += u64::from(*ask == Ask::Add);
        self.0
    }
}

/// The top layer: a number that rises by one.
struct Rising;

impl System for Rising {
    type State = u64;

    fn initial(&self) -> u64 {
        0
    }
    fn steps(&self, from: &u64, out: &mut Steps<u64>) {
        out.push("rise", from + 1);
    }
}

/// The middle layer: the first number may do anything, and the others follow it.
struct Copies;

impl System for Copies {
    type State = Vec<u64>;

    fn initial(&self) -> Vec<u64> {
        vec![0; 3]
    }
    fn steps(&self, from: &Vec<u64>, out: &mut Steps<Vec<u64>>) {
        for place in 0..3 {
            let totals = if place == 0 { 0..=from[0] + 1 } else { 0..=from[0] };
            totals.for_each(|total| _ = out.push_edited("set", from, |it| it[place] = total));
        }
    }
}

pub fn group(bug: Bug) -> Actors<Tally> {
    Actors::on(NETWORK).actors(vec![Tally { total: 0, bug }; 3])
}

pub fn stack(bug: Bug) -> AnyStack {
    let totals =
        |now: &Configuration<Tally>| Some(now.actors::<Tally>().map(|it| it.1.total).collect());
    Stack::new(Rising)
        .above(Copies, |totals: &Vec<u64>| Some(totals[0]))
        .above(group(bug), totals)
        .refining_traces_of(Linearizable::new(Counter(0), 1, [Ask::Read]))
        .erase()
}
