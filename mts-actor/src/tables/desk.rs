//! The state of all clients.

use mts_core::{Agent, fingerprint};

use super::{Change, Id, Tables};
use crate::{Call, Caller, Event, Protocol};

pub(crate) type CallOf<P> = Call<<P as Protocol>::Request, <P as Protocol>::Reply>;

pub(crate) type Desk<P> = Clients<<P as Protocol>::Request, <P as Protocol>::Reply>;

#[derive(Clone, PartialEq, Hash)]
pub(crate) struct Clients<R, Y> {
    /// How many requests each has made.
    pub made: Vec<usize>,
    /// In the order of their callers.
    pub calls: Vec<Call<R, Y>>,
}

/// A step that a client can take.
pub(crate) enum Turn {
    Ask {
        at: Agent,
        event: Id,
        desk: Change,
    },
    /// It gets the reply to the call at this place.
    Get {
        call: usize,
        desk: Change,
    },
}

impl<P: Protocol> Tables<P> {
    pub fn desk(&self, desk: Desk<P>) -> Id {
        let digest = fingerprint(&("desk", &desk));
        self.desks.intern(desk, digest)
    }

    pub fn edit_desk(&self, desk: Id, edit: impl FnOnce(&mut Desk<P>)) -> Change {
        let mut edited = self.desks[desk].value.clone();
        edit(&mut edited);
        self.desks.change(desk, self.desk(edited))
    }

    /// Puts `replies` on their way, except to a call that is over or has one.
    pub fn answer(&self, desk: Id, replies: &[(Caller, P::Reply)]) -> Change {
        self.edit_desk(desk, |desk| {
            for (caller, reply) in replies {
                if let Some(call) = desk.calls.iter_mut().find(|it| it.caller == *caller) {
                    call.reply.get_or_insert_with(|| reply.clone());
                }
            }
        })
    }

    #[inline]
    pub fn turns(&self, desk: Id) -> &[Turn] {
        self.desks[desk].derived.get_or_init(|| self.list_turns(desk))
    }

    #[cold]
    fn list_turns(&self, desk: Id) -> Box<[Turn]> {
        let (Clients { made, calls }, mut turns) = (&self.desks[desk].value, Vec::new());
        for (call, _) in calls.iter().enumerate().filter(|it| it.1.reply.is_some()) {
            let desk = self.edit_desk(desk, |it| drop(it.calls.remove(call)));
            turns.push(Turn::Get { call, desk });
        }
        for (number, client) in self.setup.clients.iter().enumerate() {
            let Err(place) = calls.binary_search_by_key(&number, |it| it.caller.client()) else {
                continue;
            };
            let caller = Caller::new(number, made[number] as u64);
            for request in client.options(made[number]) {
                let desk = self.edit_desk(desk, |it| {
                    it.made[number] += 1;
                    it.calls.insert(place, Call { caller, request: request.clone(), reply: None });
                });
                turns.extend(client.targets(self.actors()).into_iter().map(|at| {
                    let event = self.event(at, Event::Request(caller, request.clone()));
                    Turn::Ask { at, event, desk }
                }));
            }
        }
        turns.into()
    }

    /// Whether there are clients, and each has had the replies to all of its requests.
    pub fn is_served(&self, desk: Id) -> bool {
        let desk_is_idle = self.desks[desk].value.calls.is_empty() && self.turns(desk).is_empty();
        !self.setup.clients.is_empty() && desk_is_idle
    }
}
