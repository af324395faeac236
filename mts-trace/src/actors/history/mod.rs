//! What the clients asked and got, in the order of the merged run.

mod search;
#[cfg(test)]
mod tests;

use mts_actor::Caller;
use mts_core::{Agent, AnySequential, AnyState};

use self::search::{Effort, End, Search};
use super::{
    sheet::Sheets,
    step::{Cause, shown},
};
use crate::poll::Poll;

/// An actor, and a line of its trace.
pub(super) type Place = (Agent, usize);

struct Operation {
    caller: Caller,
    request: AnyState,
    /// How many replies there had been when it was called.
    after: usize,
}

struct Answered {
    operation: Operation,
    reply: AnyState,
    place: Place,
}

pub(super) struct History {
    /// For each client, how many requests it has made, and the one that is open.
    clients: Vec<(u64, Option<Operation>)>,
    /// In the order of their replies.
    answered: Vec<Answered>,
}

/// Unless it is linearizable, the first reply that no order reached, and why.
pub(super) enum Finding {
    Linearizable,
    Stuck(Place, String),
    GaveUp(Place, String),
}

impl History {
    fn new(clients: usize) -> History {
        History { clients: (0..clients).map(|_| (0, None)).collect(), answered: Vec::new() }
    }

    pub fn for_clients_of(sheets: &Sheets) -> History {
        let asking = Vec::from_iter(sheets.causes().filter_map(|(_, cause)| match cause {
            Cause::Request { caller, .. } => Some(caller.client()),
            _ => None,
        }));
        // A node takes a new number only for a request, so a higher one is wrong.
        let possible = asking.iter().filter(|it| **it / sheets.agents() < asking.len());
        History::new(possible.max().map_or(0, |last| last + 1))
    }

    pub fn clients(&self) -> usize {
        self.clients.len()
    }

    /// Whether this is the next request of an idle client.
    pub fn call(&mut self, caller: Caller, request: AnyState) -> bool {
        let Some((made, open @ None)) = self.clients.get_mut(caller.client()) else { return false };
        *open = Some(Operation { caller, request, after: self.answered.len() });
        *made += 1;
        *made - 1 == caller.serial()
    }

    /// Whether this is the first reply to a request.
    pub fn answer(&mut self, caller: Caller, reply: AnyState, place: Place) -> bool {
        let client = self.clients.get_mut(caller.client());
        let open = client.and_then(|it| it.1.take_if(|open| open.caller == caller));
        open.map(|operation| self.answered.push(Answered { operation, reply, place })).is_some()
    }

    fn unanswered(&self) -> impl Iterator<Item = &Operation> {
        self.clients.iter().filter_map(|it| it.1.as_ref())
    }

    /// How many requests were answered, and how many were not.
    pub fn counts(&self) -> (usize, usize) {
        (self.answered.len(), self.unanswered().count())
    }

    pub fn check(&self, object: &AnySequential, poll: &Poll) -> Finding {
        let search = Search::new(self, object, poll);
        let (reached, limit) = match search.run(Effort::Hopeful) {
            End::Found => return Finding::Linearizable,
            _ => match search.run(Effort::Exact) {
                End::Found => return Finding::Linearizable,
                End::Stuck(reached) => (reached, None),
                End::GaveUp(reached, limit) => (reached, Some(limit)),
            },
        };
        let Answered { operation: Operation { caller, request, .. }, reply, place } =
            &self.answered[reached];
        let reply = format!("the reply {} to {} of {caller:?}", shown(reply), shown(request));
        match limit {
            None => Finding::Stuck(
                *place,
                format!(
                    "the history is not linearizable: no order of the requests explains {reply}"
                ),
            ),
            Some(limit) => Finding::GaveUp(
                *place,
                format!("no order of the requests has been found that explains {reply}: {limit}"),
            ),
        }
    }
}
