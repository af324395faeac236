//! The steps out of a configuration, and where each leads.

use mts_core::Agent;

use crate::{
    Configuration, Protocol,
    tables::{Cause, Change, Desk, Handler, Reaction, Take, Turn},
    world::Memo,
};

pub(crate) enum Move<'a, P: Protocol> {
    /// An actor reacts to a message that it takes, to a client that changes the desk so, or to neither.
    React { agent: Agent, reaction: &'a Reaction<P>, take: Option<&'a Take>, desk: Option<Change> },
    /// A message to this actor is lost.
    Lose(Agent, &'a Take),
    /// A client gets the reply to the call at this place.
    Get(usize, Change),
}

/// A source of steps: the correct ones, or those of a fault.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Source {
    /// Every actor reacts to its events by this handler.
    Events(Handler),
    /// This actor crashes, and starts by this handler.
    Crash(Agent, Handler),
}

impl Source {
    pub const CORRECT: Source = Source::Events(Handler::Correct);
}

impl<'a, P: Protocol> Memo<'a, P> {
    /// Gives `visit` each move of `source`, in an order that does not depend on any number.
    #[inline]
    pub fn each_move(
        &mut self,
        from: &Configuration<P>,
        source: Source,
        mut visit: impl FnMut(&mut Self, Move<'a, P>),
    ) {
        let tables = self.tables;
        let mut react = |memo: &mut Self, agent, handler, event, take: Option<&'a Take>, desk| {
            let cause = Cause { handler, local: from.local_id(agent), event };
            for reaction in memo.react(cause) {
                visit(memo, Move::React { agent, reaction, take, desk });
            }
        };
        let handler = match source {
            Source::Events(handler) => handler,
            Source::Crash(agent, handler) => {
                return react(self, agent, handler, tables.start(agent), None, None);
            }
        };
        for agent in 0..from.len() {
            for take in tables.takes(from.inbox_word(agent)).iter().filter(|it| it.arrives) {
                react(self, agent, handler, take.event, Some(take), None);
            }
            for &timer in &tables.locals[from.local_id(agent)].value.timers {
                react(self, agent, handler, timer, None, None);
            }
        }
        let turns = tables.turns(from.desk());
        for turn in turns {
            if let Turn::Ask { at, event, desk } = *turn {
                react(self, at, handler, event, None, Some(desk));
            }
        }
        if handler != Handler::Correct {
            return;
        }
        for turn in turns {
            if let Turn::Get { call, desk } = *turn {
                visit(self, Move::Get(call, desk));
            }
        }
        for agent in (0..from.len()).filter(|_| tables.setup.network.loses()) {
            for take in tables.takes(from.inbox_word(agent)) {
                visit(self, Move::Lose(agent, take));
            }
        }
    }

    /// Makes `next`, a copy of the configuration that `step` leaves, its end.
    #[inline(always)]
    pub fn apply(&mut self, step: &Move<'a, P>, next: &mut Configuration<P>) {
        match *step {
            Move::React { agent, reaction, take, desk } => {
                next.change_local(agent, reaction.local);
                if let Some(take) = take {
                    next.change_inbox(agent, take.rest);
                }
                for &(to, event) in &reaction.sends {
                    next.change_inbox(to as usize, self.post(next.inbox_word(to as usize), event));
                }
                if let Some(desk) = desk {
                    next.change_desk(desk);
                }
                if !reaction.replies.is_empty() {
                    next.change_desk(self.answer(next.desk(), reaction));
                }
            }
            Move::Lose(agent, take) => next.change_inbox(agent, take.rest),
            Move::Get(_, desk) => next.change_desk(desk),
        }
    }

    pub fn after(&mut self, from: &Configuration<P>, step: &Move<'a, P>) -> Configuration<P> {
        let mut next = from.through(self.handle);
        self.apply(step, &mut next);
        next
    }

    /// Whether the event of `step` may also be handled, by other choices, so that nothing changes.
    pub fn may_idle(&mut self, from: &Configuration<P>, step: &Move<'a, P>) -> bool {
        let Move::React { agent, reaction, take, desk } = *step else { return false };
        let mut others =
            self.react(reaction.cause).iter().filter(|it| it.number != reaction.number);
        others.any(|reaction| {
            reaction.only_sends()
                && self.after(from, &Move::React { agent, reaction, take, desk }) == *from
        })
    }

    /// The configuration before any actor has started.
    pub fn unstarted(&self) -> Configuration<P> {
        let tables = self.tables;
        let actor = |agent| (tables.unstarted(agent), tables.inbox(agent, Vec::new()));
        let desk = Desk::<P> { made: vec![0; tables.setup.clients.len()], calls: Vec::new() };
        let actors = Vec::from_iter((0..tables.actors()).map(actor));
        Configuration::of(self.handle, &actors, tables.desk(desk))
    }

    /// The configurations once all actors have started: the first `most` ways in which they can.
    pub fn starts(&mut self, most: usize) -> Vec<Configuration<P>> {
        let mut all = vec![self.unstarted()];
        for agent in 0..self.tables.actors() {
            for from in std::mem::take(&mut all) {
                mts_core::cancellation_point();
                self.each_move(&from, Source::Crash(agent, Handler::Correct), |memo, step| {
                    all.push(memo.after(&from, &step));
                });
            }
            all.truncate(most);
        }
        all
    }
}
