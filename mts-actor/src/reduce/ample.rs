//! Choosing the steps that are enough out of one configuration.
//!
//! Either is enough: the delivery of one stale message, or all steps of some actors to which nobody else
//! can bring anything new. No such step may be visible, or overfill a link.
//!
//! The cycle proviso needs no visited set, so it holds in any order of search. Each step that goes ahead
//! of others takes its actor to a later component of its own graph, or leaves fewer messages. A stale
//! message's echoes are delivered next, so that it does too. Hence every cycle has a state that is
//! expanded in full.

use mts_core::{Agent, compact::Bits};

use super::{Reducer, futures::Futures, knowledge::Knowledge, tentatively};
use crate::{
    Configuration, Protocol,
    moves::Move,
    sight::{Part, Sight},
    tables::{Handler, Id, Reaction, lock},
};

/// A move that is a transition, with its end.
type Step<'a, P> = (Move<'a, P>, Configuration<P>);

impl<P: Protocol> Reducer<P> {
    pub(super) fn choose(
        &self,
        knowledge: &Knowledge,
        from: &Configuration<P>,
    ) -> Option<Vec<Configuration<P>>> {
        let (mut memo, mut steps) = (self.world.memo(), Vec::new());
        for &source in &self.sources {
            memo.each_move(from, source, |memo, step| {
                if let Move::React { reaction, .. } = step
                    && !knowledge.causes.contains(&reaction.cause)
                {
                    lock(&self.met).insert(reaction.cause);
                }
                let end = memo.after(from, &step);
                if end != *from {
                    steps.push((step, end));
                }
            });
        }
        drop(memo);
        if steps.len() < 2 || knowledge.sight.has(Part::Everything) {
            return None;
        }
        if let Some(place) = self.stale_delivery(knowledge, from, &steps) {
            return Some(vec![steps.swap_remove(place).1]);
        }
        let actors = self.closed_actors(knowledge, from, &steps)?;
        steps.retain(|it| owner(&it.0).is_some_and(|it| actors.contains(it)));
        Some(steps.into_iter().map(|it| it.1).collect())
    }

    /// The place of a step that delivers a stale message, whose echoes are stale too and have none.
    fn stale_delivery(
        &self,
        knowledge: &Knowledge,
        from: &Configuration<P>,
        steps: &[Step<P>],
    ) -> Option<usize> {
        let (tables, network) = (from.tables(), from.tables().setup.network);
        let outlook = knowledge.outlook(from);
        let echoes = |event: Id| {
            let to = tables.letter(event).1;
            (!knowledge.sight.has(Part::Inbox(to))).then_some(())?;
            self.echoes(outlook, from.local_id(to), event)
        };
        // In a queue, an echo behind another message would take up room until that is gone.
        let vanishes = |&echo: &Id| {
            let (sender, to, _) = tables.letter(echo);
            (!network.is_ordered() || tables.link(from.inbox_word(to), sender).is_empty())
                && echoes(echo).is_some_and(|it| it.is_empty())
        };
        let mut echoing = None;
        for (place, (step, end)) in steps.iter().enumerate().filter(|_| !network.duplicates()) {
            if let Move::React { reaction, take: Some(take), .. } = step
                && reaction.only_sends()
                && reaction.cause.handler == Handler::Correct
                && let Some(echoes) = echoes(take.event)
            {
                if echoes.is_empty() {
                    return Some(place);
                }
                if echoing.is_none() && end.is_within_capacity() && echoes.iter().all(vanishes) {
                    echoing = Some(place);
                }
            }
        }
        echoing
    }

    /// The actors with the fewest steps, of those whose steps may all go first.
    fn closed_actors(
        &self,
        knowledge: &Knowledge,
        from: &Configuration<P>,
        steps: &[Step<P>],
    ) -> Option<Bits> {
        let (tables, mut counts) = (from.tables(), vec![Some(0); from.len()]);
        let futures = &knowledge.outlook(from).futures;
        for (client, &made) in tables.setup.clients.iter().zip(from.requests_made()) {
            if !client.options(made).is_empty() {
                client.targets(from.len()).into_iter().for_each(|it| counts[it] = None);
            }
        }
        for (step, end) in steps {
            if let Some(count) = owner(step).map(|it| &mut counts[it]) {
                let may = |_: &usize| {
                    end.is_within_capacity() && self.may_lead(&knowledge.sight, futures, step)
                };
                *count = count.filter(may).map(|it| it + 1);
            }
        }
        let is_ordered = tables.setup.network.is_ordered();
        // A message behind another in a queue enables nothing until the receiver has taken a step.
        let enables = |sender: Agent, to: Agent| {
            let is_next = || tables.link(from.inbox_word(to), sender).is_empty();
            futures.may_send(from.local_id(sender), to) && (!is_ordered || is_next())
        };
        let closure = |first: Agent| {
            let (mut actors, mut work, mut size) = (Bits::from_iter([first]), vec![first], 0);
            while let Some(to) = work.pop() {
                size += counts[to]?;
                for sender in 0..from.len() {
                    if !actors.contains(sender) && enables(sender, to) {
                        actors.insert(sender);
                        work.push(sender);
                    }
                }
            }
            (size < steps.len()).then_some((size, actors))
        };
        let busy = (0..from.len()).filter(|&it| counts[it].is_some_and(|count| count > 0));
        busy.filter_map(closure).min_by_key(|it| it.0).map(|it| it.1)
    }

    /// Whether `step` is invisible, and lies on no cycle of such steps.
    fn may_lead(&self, sight: &Sight, futures: &Futures, step: &Move<P>) -> bool {
        let is_seen = |agent: Agent| sight.has(Part::Inbox(agent));
        match *step {
            Move::React { agent, reaction, take, desk: None } => {
                let Reaction { cause, local, sends, replies, .. } = reaction;
                let consumes = take.is_some() && !self.world.tables.setup.network.duplicates();
                let advances =
                    futures.is_progress(cause.local, local.to) || (consumes && sends.is_empty());
                let is_visible = !replies.is_empty()
                    || (consumes && is_seen(agent))
                    || sends.iter().any(|it| is_seen(it.0 as Agent))
                    || self.shows_change(sight, cause.local, local.to);
                !is_visible && (advances || !self.has_proviso)
            }
            Move::Lose(agent, _) => !is_seen(agent),
            _ => false,
        }
    }

    fn shows_change(&self, sight: &Sight, from: Id, to: Id) -> bool {
        let [old, new] = [from, to].map(|it| &self.world.tables.locals[it].value);
        let (agent, actors) = (old.agent, (old.actor.as_any(), new.actor.as_any()));
        let mut lenses = sight.lenses.iter().filter(|it| it.0.0 == agent);
        from != to
            && ((sight.has(Part::Actor(agent)) && old.actor != new.actor)
                || (sight.has(Part::Timers(agent)) && old.timers != new.timers)
                || (sight.has(Part::Saved(agent)) && old.saved != new.saved)
                || lenses.any(|it| tentatively(|| it.1(actors.0, actors.1)) != Some(false)))
    }
}

/// The actor whose state or inbox a move takes from.
fn owner<P: Protocol>(step: &Move<P>) -> Option<Agent> {
    match *step {
        Move::React { agent, .. } | Move::Lose(agent, _) => Some(agent),
        Move::Get(..) => None,
    }
}
