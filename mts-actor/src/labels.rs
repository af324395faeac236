//! What each step is called, draws and shows, and the fairness that it is under.

use mts_core::{Agent, Labelling, Set, Signal};

use crate::{
    Configuration, Event, Network, Protocol,
    moves::Move,
    tables::{CallOf, Handler, Id, Reaction, Tables},
};

pub(crate) fn action<P: Protocol>(tables: &Tables<P>, step: &Move<P>) -> &'static str {
    let Move::React { reaction: Reaction { cause, .. }, .. } = step else {
        return if matches!(step, Move::Lose(..)) { "lose" } else { "reply" };
    };
    match (&tables.events[cause.event].value.1, cause.handler) {
        (Event::Message(..), _) => "receive",
        (Event::Timeout(_), _) => "timeout",
        (Event::Request(..), _) => "request",
        (Event::Start, Handler::Amnesia) => "amnesia",
        (Event::Start, _) => "restart",
    }
}

/// A step is not `owed` if its event can be handled with no change, since that would make a choice fair.
pub(crate) fn label<P: Protocol>(
    label: Labelling,
    from: &Configuration<P>,
    step: &Move<P>,
    owed: bool,
) {
    let tables = from.tables();
    let label = label.says(|| words(from, step)).draws(|| signals(from, step));
    match *step {
        Move::Lose(..) => {}
        Move::Get(place, _) => {
            let (client, reply) = answered(&from.calls()[place]);
            label
                .returns(client, reply)
                .meaning(reply)
                .owed(|| Set::of("client {} gets a reply", [client]).weak());
        }
        Move::React { agent, reaction, .. } => {
            let (label, event) = (label.by(agent), reaction.cause.event);
            match &tables.events[event].value.1 {
                Event::Start => {}
                Event::Request(caller, request) => {
                    _ = label.calls(caller.client(), request).meaning(request)
                }
                Event::Timeout(_) if !owed => {}
                Event::Message(sender, _) if !owed => _ = label.hearing(*sender),
                Event::Timeout(_) => {
                    let timer = tables.events[event].digest as usize;
                    label.owed(|| Set::of("each timer of {}", [agent, timer]).weak());
                }
                Event::Message(sender, _) => delivery(label.hearing(*sender), from, event),
            }
        }
    }
}

fn delivery<P: Protocol>(mut label: Labelling, from: &Configuration<P>, event: Id) {
    let tables = from.tables();
    let (sender, agent, _) = tables.letter(event);
    let set = |event: Id, place| {
        let message = tables.events[event].digest as usize;
        Set::of("each message from {} to {}", [sender, agent, message, place])
    };
    match tables.setup.network {
        // "Sent again and again" must not hang on ever being first in the queue. So a message has a set
        // for each place, which a delivery takes by moving it up from there, or by being its own.
        // A run is fair for all of them just if the message is delivered whenever it keeps coming back.
        Network::LossyFifo => {
            let link = tables.link(from.inbox_word(agent), sender);
            let own = (0..tables.setup.capacity.min(MOST_PLACES)).map(|place| (event, place));
            let first = link.iter().enumerate().filter(|(at, it)| !link[..*at].contains(it));
            let behind = first.skip(1).take_while(|it| it.0 < MOST_PLACES);
            for (event, place) in own.chain(behind.map(|(place, event)| (*event, place))) {
                label = label.owed(|| set(event, place));
            }
        }
        Network::Lossy => _ = label.owed(|| set(event, 0)),
        _ => _ = label.owed(|| set(event, 0).weak()),
    }
}

/// Nothing is assumed of a message that is never this near the front of a queue that loses.
const MOST_PLACES: usize = 8;

fn answered<R, Y>(call: &crate::Call<R, Y>) -> (usize, &Y) {
    (call.caller.client(), call.reply.as_ref().expect("only an answered call ends"))
}

/// `value` after a space, unless it says nothing.
pub(crate) fn spaced(value: &dyn std::fmt::Debug) -> String {
    Some(format!(" {value:?}")).filter(|it| it != " ()").unwrap_or_default()
}

fn words<P: Protocol>(from: &Configuration<P>, step: &Move<P>) -> String {
    let tables = from.tables();
    match *step {
        Move::Lose(_, take) => {
            let (sender, to, message) = tables.letter(take.event);
            format!("{message:?} from {sender} to {to} is lost")
        }
        Move::Get(place, _) => {
            let (client, reply) = answered(&from.calls()[place]);
            format!("client {client} gets {reply:?}")
        }
        Move::React { agent, reaction, .. } => {
            let what = match &tables.events[reaction.cause.event].value.1 {
                Event::Start if reaction.cause.handler == Handler::Amnesia => {
                    format!("{agent} restarts with nothing saved")
                }
                Event::Start => format!("{agent} restarts"),
                Event::Message(sender, it) => format!("{agent} receives {it:?} from {sender}"),
                Event::Timeout(timer) => format!("{agent} times out{}", spaced(timer)),
                Event::Request(caller, request) => {
                    format!("client {} asks {agent}: {request:?}", caller.client())
                }
            };
            match &*reaction.chosen {
                [] => what,
                chosen => format!("{what}, and chooses {}", chosen.join(" and ")),
            }
        }
    }
}

fn signals<P: Protocol>(now: &Configuration<P>, step: &Move<P>) -> Vec<Signal> {
    let tables = now.tables();
    let letter = |event| -> (Agent, Agent, String) {
        let (from, to, message) = tables.letter(event);
        (from, to, format!("{message:?}"))
    };
    let (agent, reaction) = match *step {
        Move::Lose(_, take) => {
            let (from, to, message) = letter(take.event);
            return vec![Signal::Lose { from, to, message }];
        }
        Move::Get(place, _) => {
            let call: &CallOf<P> = &now.calls()[place];
            let (client, reply) = answered(call);
            return vec![Signal::Return { client, reply: format!("{reply:?}") }];
        }
        Move::React { agent, reaction, .. } => (agent, reaction),
    };
    let cause = match &tables.events[reaction.cause.event].value.1 {
        Event::Start => Signal::Crash { agent, kind: action(tables, step).to_owned() },
        Event::Message(from, it) => {
            Signal::Receive { from: *from, to: agent, message: format!("{it:?}") }
        }
        Event::Timeout(timer) => Signal::Timeout { agent, timer: spaced(timer).trim().to_owned() },
        Event::Request(caller, request) => {
            Signal::Request { client: caller.client(), agent, request: format!("{request:?}") }
        }
    };
    let sends = reaction.sends.iter().map(|it| letter(it.1));
    let replies = reaction.replies.iter().map(|(caller, reply)| Signal::Reply {
        client: caller.client(),
        agent,
        reply: format!("{reply:?}"),
    });
    let sends = sends.map(|(from, to, message)| Signal::Send { from, to, message });
    [cause].into_iter().chain(sends).chain(replies).collect()
}
