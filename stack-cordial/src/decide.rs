//! Deciding, with no bound, whether a move is a correct step.

use mts_core::{Agent, Distributed};
use stack_blocklace::Block;
use stack_lcc::Payloads;

use crate::{Cordial, Event, Miner, Wait};

type Payload<X> = Option<<X as Payloads>::Payload>;

impl<X: Payloads> Cordial<X> {
    /// Finds the one event that could lead from `all[me]` to `next`, and tries it.
    pub(crate) fn decide(
        &self,
        me: Agent,
        all: &[Miner<Payload<X>>],
        next: &Miner<Payload<X>>,
    ) -> Result<(), String> {
        let mine = &all[me];
        let coin = mine.coin_due().and_then(|wave| Some((wave, next.leader(wave)?)));
        let added = || next.blocklace().iter().find(|b| !mine.blocklace().contains(&b.pointer()));
        let event = if next.has_timed_out() && !mine.has_timed_out() {
            Event::Timeout
        } else if let Some((wave, leader)) = coin {
            if let Some(other) =
                all.iter().filter_map(|it| it.leader(wave)).find(|&it| it != leader)
            {
                return Err(format!("the coin of wave {wave} has already named agent {other}"));
            }
            Event::Coin(leader)
        } else if let Some(block) = added() {
            self.arrival(me, all, block)?
        } else {
            return Err("a step adds one block, times out or learns a coin that is due".to_owned());
        };
        let mut after = mine.clone();
        if !self.apply(me, &mut after, &event) {
            return Err(self.refusal(mine, &event));
        }
        (after == *next).then_some(()).ok_or_else(|| format!("{me} changes more than a step does"))
    }

    fn arrival(
        &self,
        me: Agent,
        all: &[Miner<Payload<X>>],
        block: &Block<Payload<X>>,
    ) -> Result<Event<Payload<X>>, String> {
        if block.creator() != me {
            let held = all.iter().any(|peer| peer.blocklace().contains(&block.pointer()));
            let unheld = || format!("no agent holds {}", self.words(block));
            return held.then(|| Event::Receive(block.clone())).ok_or_else(unheld);
        }
        if !all[me].is_next(block) {
            let (round, tips) = (all[me].next_round(), all[me].tips());
            return Err(format!(
                "the next block of {me} is in round {round} and points to {tips:?}"
            ));
        }
        Ok(Event::CreateAs(block.payload().clone(), *block.id()))
    }

    /// Says in a clause why [`apply`](Distributed::apply) refuses `event`.
    pub fn refusal(&self, miner: &Miner<Payload<X>>, event: &Event<Payload<X>>) -> String {
        let me = miner.me();
        match (event, miner.wait()) {
            _ if miner.is_faulty() => format!("{me} is faulty, and takes no correct step"),
            (Event::Receive(block) | Event::ReceiveChecked(block), _) => {
                match (self.rules().validate(block), miner.blocklace().missing(block).next()) {
                    (Err(invalid), _) => format!("{block} is invalid: {invalid}"),
                    _ if miner.blocklace().contains(&block.pointer()) => {
                        format!("{me} holds {block} already")
                    }
                    (_, Some(missing)) => format!("{block} points to {missing}, which {me} lacks"),
                    _ => format!("{me} has forgotten the round of {block}"),
                }
            }
            (Event::Timeout, _) => format!("{me} is not waiting for a leader"),
            (Event::Coin(_), _) => format!("no coin is due at {me}, or it names no agent"),
            (_, Some(Wait::Supermajority)) => {
                format!("{me} lacks blocks of a supermajority in its last round")
            }
            (_, Some(Wait::Leader(leader))) => {
                format!("{me} must wait for leader {leader}, or time out")
            }
            (_, None) => format!("{me} may not write that payload"),
        }
    }
}
