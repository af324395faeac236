//! What is in flight in a state. No signal says so, but the steps that take it off its link do.

use std::collections::BTreeSet;

use mts_core::{Agent, AnyState, Signal};

use crate::lens::Lens;

/// A link that gives this many messages is taken to duplicate them.
const MOST_MESSAGES: usize = 16;

/// Each delivery out of `state`: its link, its message and the next state.
fn deliveries(lens: &Lens, state: &AnyState) -> Vec<((Agent, Agent), String, AnyState)> {
    let steps = lens.worded(0, state).into_iter().filter(|(label, _)| !label.is_faulty());
    let delivery = steps.filter_map(|(label, next)| match label.signals().first()? {
        Signal::Receive { from, to, message } => Some(((*from, *to), message.clone(), next)),
        _ => None,
    });
    delivery.collect()
}

/// The links that have something to deliver.
pub(super) fn busy(lens: &Lens, state: &AnyState) -> BTreeSet<(Agent, Agent)> {
    deliveries(lens, state).into_iter().map(|it| it.0).collect()
}

/// The messages on `link`, in an order in which they can arrive.
pub(super) fn contents(lens: &Lens, state: &AnyState, link: (Agent, Agent)) -> Vec<String> {
    let on_link = |state: &AnyState| deliveries(lens, state).into_iter().filter(|it| it.0 == link);
    // A link from an agent to itself may fill as it is emptied.
    if link.0 != link.1 {
        let drained = std::iter::successors(on_link(state).next(), |it| on_link(&it.2).next());
        let messages: Vec<_> = drained.map(|it| it.1).take(MOST_MESSAGES).collect();
        if messages.len() < MOST_MESSAGES {
            return messages;
        }
    }
    on_link(state).map(|it| it.1).collect::<BTreeSet<_>>().into_iter().collect()
}
