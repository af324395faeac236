//! A configuration as people see it.

use mts_core::View;

use crate::{Call, Configuration, Protocol, labels::spaced, sight::Part};

impl<P: Protocol> Configuration<P> {
    /// Each actor by its number, and then the timers, what is saved, the messages and the clients.
    pub(crate) fn view(&self) -> View {
        self.read(Part::Everything);
        let agents = || 0..self.len();
        let actor = |agent: usize| (agent.to_string(), View::debug(&self.local(agent).actor));
        let mut parts = Vec::from_iter(agents().map(actor));
        let mut add = |name: &str, members: Vec<String>| {
            parts.push((name.to_owned(), View::Set(numbering_repeats(members))));
        };
        let timers = |agent| self.timers(agent).map(move |it| format!("{agent}{}", spaced(it)));
        add("timers", agents().flat_map(timers).collect());
        if size_of::<P::Durable>() > 0 {
            let saved = |agent| {
                self.saved(agent).map(move |(slot, value)| match slot {
                    0 => format!("{agent}={value:?}"),
                    _ => format!("{agent}[{slot}]={value:?}"),
                })
            };
            add("saved", agents().flat_map(saved).collect());
        }
        let messages = self.messages().map(|(from, to, it)| format!("{from}→{to}{}", spaced(it)));
        add("messages", messages.collect());
        if size_of::<P::Request>() > 0 || !self.requests_made().is_empty() {
            let call = |Call { caller, request, reply }: &Call<_, _>| match reply {
                None => format!("{caller:?}{}", spaced(request)),
                Some(reply) => format!("{caller:?}{} gets {reply:?}", spaced(request)),
            };
            add("calls", self.calls().iter().map(call).collect());
        }
        View::Record(parts)
    }
}

/// Tells copies apart, so that one more or less shows as a change.
fn numbering_repeats(members: Vec<String>) -> Vec<String> {
    let copy = |(place, member): (usize, &String)| match members[..place]
        .iter()
        .filter(|it| *it == member)
        .count()
    {
        0 => member.clone(),
        earlier => format!("{member} (copy {})", earlier + 1),
    };
    members.iter().enumerate().map(copy).collect()
}
