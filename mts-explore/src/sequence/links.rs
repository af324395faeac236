//! What is in flight in a state. No signal says so, but the steps that take it off its link do.

use std::collections::BTreeSet;

use mts_core::{Agent, AnyState, Signal};

use crate::lens::Lens;

/// A link that duplicates never runs dry.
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

/// The deliveries on `link`, each after the last, until it has none left.
fn drain(lens: &Lens, state: &AnyState, link: (Agent, Agent)) -> Vec<(String, AnyState)> {
    let next = |state: &AnyState| {
        deliveries(lens, state).into_iter().find(|it| it.0 == link).map(|it| (it.1, it.2))
    };
    std::iter::successors(next(state), |it| next(&it.1)).take(MOST_MESSAGES).collect()
}

/// The messages on a `link` that duplicates nothing, in an order in which they can arrive.
pub(super) fn queue(lens: &Lens, state: &AnyState, link: (Agent, Agent)) -> Vec<String> {
    drain(lens, state, link).into_iter().map(|it| it.0).collect()
}

/// All messages in flight, each with its link.
pub(super) fn in_flight(lens: &Lens, state: &AnyState) -> Vec<((Agent, Agent), String)> {
    let offered = BTreeSet::from_iter(deliveries(lens, state).into_iter().map(|it| (it.0, it.1)));
    let mentions = |state: &AnyState, text: &str| {
        lens.layers()[0].view(state).to_string().matches(text).count()
    };
    let mut all = Vec::new();
    for link in BTreeSet::from_iter(offered.iter().map(|it| it.0)) {
        // A link from an agent to itself may fill as it is emptied.
        let drained = if link.0 == link.1 { Vec::new() } else { drain(lens, state, link) };
        let mut before = state.clone();
        for (text, after) in drained {
            // An equal message is another, and no duplicate, only if the state has one fewer after it.
            let letter = (link, text);
            if !all.contains(&letter) || mentions(&after, &letter.1) < mentions(&before, &letter.1)
            {
                all.push(letter);
            }
            before = after;
        }
    }
    let rest: Vec<_> = offered.into_iter().filter(|it| !all.contains(it)).collect();
    [all, rest].concat()
}
