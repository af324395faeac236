//! Groups whose handlers are drawn from a seed.

use std::time::Duration;

use fastrand::Rng;
use mts_core::{Agent, Fault, fingerprint};

use crate::{
    Actor, Actors, Caller, Client, Configuration, Effects, Event, EventOf, Network, Protocol,
};

pub struct Random;

impl Protocol for Random {
    type Message = u8;
    type Timer = u8;
    type Request = u8;
    type Reply = u8;
    type Durable = u8;
}

pub type Now = Configuration<Random>;

const PHASES: u8 = 4;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Drawn {
    seed: u64,
    /// Whether it treats all actors alike.
    is_fair: bool,
    pub phase: u8,
    pub peer: Option<Agent>,
    caller: Option<Caller>,
}

impl Drawn {
    /// `salt` gives another handler.
    fn react(&mut self, salt: u8, event: EventOf<Random>, out: &mut Effects<Random>) {
        let (me, mut style) = (out.me(), Rng::with_seed(self.seed));
        let [ignores, echoes, returns, edges] = [8, 4, 3, 8].map(|most| style.u8(0..=most));
        let (kind, from) = match event {
            Event::Start => (0, None),
            Event::Message(from, message) => (1 + message, Some(from)),
            Event::Timeout(timer) => (10 + timer, None),
            Event::Request(caller, request) => {
                self.caller = Some(caller);
                (20 + request, None)
            }
        };
        let who = (!self.is_fair).then_some((me, from));
        let mut random = Rng::with_seed(fingerprint(&(self.seed, salt, who, self.phase, kind)));
        if let Some(from) = from
            && random.u8(0..10) < ignores + self.phase
        {
            if random.u8(0..6) < echoes {
                out.send(from, random.u8(0..3));
            }
            return;
        }
        if random.u8(0..8) == 0 {
            random.seed(random.get_seed() ^ out.choose([1, 2]));
        }
        self.phase = match random.u8(0..10) {
            draw if draw < returns => random.u8(0..PHASES),
            draw if draw < 8 && kind > 0 => (self.phase + 1).min(PHASES - 1),
            _ => self.phase,
        };
        let is_linked = |to: &Agent| fingerprint(&(self.seed, me, to)) % 10 < 2 + u64::from(edges);
        let linked = Vec::from_iter((0..out.actors()).filter(is_linked));
        let most = if kind == 0 { 1 } else { 2 };
        for _ in 0..random.u8(0..=most).saturating_sub(u8::from(self.phase == PHASES - 1)) {
            let message = random.u8(0..3);
            match (self.is_fair, random.u8(0..4)) {
                (false, _) => {
                    random.choice(&linked).into_iter().for_each(|to| out.send(*to, message))
                }
                (true, 0) => out.broadcast(message),
                (true, 1) => self.peer.into_iter().for_each(|to| out.send(to, message)),
                (true, _) => from.into_iter().for_each(|to| out.send(to, message)),
            }
        }
        match random.u8(0..12) {
            _ if kind == 0 && random.bool() => out.set_timer(0, Duration::ZERO),
            0..3 => out.set_timer(random.u8(0..2), Duration::ZERO),
            3 => out.cancel_timer(random.u8(0..2)),
            4 | 5 => out.save(self.phase),
            6 if self.is_fair => self.peer = from,
            6..10 => self.caller.into_iter().for_each(|it| out.reply(it, self.phase % 2)),
            _ => {}
        }
    }
}

impl Actor<Random> for Drawn {
    fn on_start(&mut self, out: &mut Effects<Random>) {
        self.react(0, Event::Start, out);
    }
    fn on_message(&mut self, from: Agent, message: u8, out: &mut Effects<Random>) {
        self.react(0, Event::Message(from, message), out);
    }
    fn on_timeout(&mut self, timer: u8, out: &mut Effects<Random>) {
        self.react(0, Event::Timeout(timer), out);
    }
    fn on_request(&mut self, caller: Caller, request: u8, out: &mut Effects<Random>) {
        self.react(0, Event::Request(caller, request), out);
    }
    fn restore(&mut self, saved: u8) {
        self.phase = saved;
    }
}

pub fn group(seed: u64, is_fair: bool) -> Actors<Random> {
    let mut random = Rng::with_seed(!seed);
    let (network, count) = (
        Network::ALL[seed as usize % 5],
        [2, 3, 3, 2, 4][random.usize(0..5 - usize::from(is_fair))],
    );
    let actor = Drawn { seed, is_fair, phase: 0, peer: None, caller: None };
    let clients = [0, 0, 0, 1, 1, 2][random.usize(0..6)];
    let client = |_| match is_fair {
        true => Client::asking([0]),
        false => Client::asking(0..random.u8(1..3))
            .times(random.usize(1..3))
            .at([random.usize(0..count)]),
    };
    Actors::on(network)
        .edit(|it| it.repeats = 1)
        .actors(vec![actor; count])
        .clients((0..clients).map(client))
        .capacity(random.usize(1..=3))
        .symmetric(if is_fair { count } else { 0 })
        .final_when(move |now| !fingerprint(&(seed, now.actor::<Drawn>(0).phase)).is_multiple_of(3))
}

pub fn fault(seed: u64, group: &Actors<Random>) -> Option<Fault<Now>> {
    match seed / 5 % 10 {
        0 => Some(group.restart(1)),
        1 => Some(group.amnesia(0)),
        2 => Some(group.misbehaving("odd", |actor: &mut Drawn, event, out| {
            actor.react(u8::from(actor.phase == 2), event, out);
        })),
        _ => None,
    }
}

/// A number below 3 that depends on one part of `now`.
pub fn reading(seed: u64, now: &Now) -> u8 {
    let mut random = Rng::with_seed(seed);
    let (agent, other) = (random.usize(0..now.len()), random.usize(0..now.len()));
    let number = match random.u8(0..12) {
        0..3 => now.actor::<Drawn>(agent).phase.into(),
        3..5 => now.part(agent, |it: &Drawn| it.phase / 2).into(),
        5 | 6 => now.part(agent, |it: &Drawn| it.phase == 3).into(),
        7 => now.timers(agent).count(),
        8 => now.saved(agent).map(|it| usize::from(*it.1) + 1).sum(),
        9 => now.link(other, agent).filter(|it| **it == 0).count(),
        10 => now.calls().iter().filter(|it| it.reply.is_some()).count(),
        // What is read here depends on the state.
        _ if reading(random.u64(..), now) == 2 => reading(random.u64(..), now).into(),
        _ => 0,
    };
    (number % 3) as u8
}
