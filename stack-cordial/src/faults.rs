//! Equivocation and withholding. Fail-stop is [`Fault::stop`].

use mts_core::{Agent, Excuses, Fault, Steps};
use stack_blocklace::{Block, Pointer};
use stack_lcc::Payloads;

use crate::{Configuration, Cordial, Event, protocol::hearing};

impl<X: Payloads> Cordial<X> {
    /// The fault `equivocate:N`: at any point `agent` turns faulty. From then on it takes no
    /// correct step, so its own chain stays as it was, and it shows each other agent a face of its
    /// own.
    ///
    /// It hands that agent a block that follows the last one that the agent has of it (`forge`),
    /// or a second block in that round (`equivocate`). The block has any payload, and points to
    /// all that the agent holds of the round before, or to a bare supermajority of it.
    pub fn equivocate(&self, agent: Agent) -> Fault<Configuration<X::Payload>> {
        let cordial = self.clone();
        let steps = move |all: &Configuration<X::Payload>, out: &mut Steps<_>| {
            let Some(own) = all.get(agent) else { return };
            if !own.is_faulty() {
                let turned = || {
                    let mut next = all.clone();
                    next[agent].turn_faulty();
                    Some(next)
                };
                out.push_with("turn faulty", turned)
                    .by(agent)
                    .says(|| format!("{agent} turns faulty"));
                return;
            }
            for victim in (0..all.len()).filter(|&victim| !all[victim].is_faulty()) {
                let rounds = all[victim].rounds_of(agent);
                cordial.forge("forge", (agent, victim), rounds, all, out);
                // Once exposed, it gains nothing from a third block.
                if rounds > 0 && !all[victim].knows_equivocator(agent) {
                    cordial.forge("equivocate", (agent, victim), rounds - 1, all, out);
                }
            }
        };
        Fault::new(format!("equivocate:{agent}"), steps).blaming(agent)
    }

    /// The fault `withhold:N`: `agent` owes no other agent any block, so it may serve some and
    /// starve the others.
    pub fn withhold(&self, agent: Agent) -> Fault<Configuration<X::Payload>> {
        let others = (0..self.rules().agents()).filter(|&other| other != agent);
        let excuses = others
            .fold(Excuses::default(), |all, other| all.set(hearing(other, agent).to_string()));
        Fault::excusing(format!("withhold:{agent}"), excuses)
    }

    /// The steps in which `forger` hands `victim` a block in `round`.
    fn forge(
        &self,
        action: &str,
        (forger, victim): (Agent, Agent),
        round: usize,
        all: &Configuration<X::Payload>,
        out: &mut Steps<Configuration<X::Payload>>,
    ) {
        let theirs = &all[victim];
        let before = |creator| {
            theirs.blocklace().at(creator, round.checked_sub(1)?).next().map(Block::pointer)
        };
        let others: Vec<Pointer> =
            (0..all.len()).filter(|&c| c != forger).filter_map(before).collect();
        let needed = if round == 0 { 0 } else { self.rules().supermajority() - 1 };
        if others.len() < needed || !out.within(round + 1) {
            return;
        }
        let bare = (0..others.len()).filter(|_| others.len() > needed).map(|first| (first, needed));
        for (first, count) in bare.chain([(0, others.len())]) {
            let mut hand = |payload: Option<X::Payload>| {
                let block = || {
                    let chosen = others.iter().cycle().skip(first).take(count).copied();
                    Block::new(forger, round, payload.clone(), chosen.chain(before(forger)))
                };
                let handed = || {
                    let mut next = all.clone();
                    next[victim].apply(&Event::Receive(block())).then_some(next)
                };
                out.push_with(action, handed).by(victim).hearing(forger).says(|| {
                    let (words, block) = (self.words(&block()), block());
                    format!("{forger} hands {victim} {words} pointing to {:?}", block.pointers())
                });
            };
            self.payloads().each(self.seen(theirs), forger, |payload| hand(Some(payload)));
            hand(None);
        }
    }
}
