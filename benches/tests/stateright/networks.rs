//! The same actors have the same number of states in both checkers, on each network that both have.

use std::{
    borrow::Cow,
    collections::HashSet,
    sync::{Arc, Mutex},
    time::Duration,
};

use compose::{Checker, Stack};
use mts_actor::{Actors, Effects, Network, Protocol};
use mts_core::Agent;
use stateright::{
    Checker as _, Expectation, Model, Path,
    actor::{self, ActorModel, ActorModelState, Id, LossyNetwork, Out, model_timeout},
};

/// Passes a count round a ring while it rises, and its own once more when its timer fires.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Relay {
    seen: u8,
}

const HIGHEST: u8 = 3;

impl Protocol for Relay {
    type Message = u8;
    type Timer = ();
    type Request = ();
    type Reply = ();
    type Durable = ();
}

impl mts_actor::Actor<Relay> for Relay {
    fn on_start(&mut self, out: &mut Effects<Relay>) {
        if out.me() == 0 {
            out.send(1, 1);
        }
        out.set_timer((), Duration::ZERO);
    }
    fn on_message(&mut self, _: Agent, count: u8, out: &mut Effects<Relay>) {
        if count > self.seen && count < HIGHEST {
            out.send((out.me() + 1) % out.actors(), count + 1);
        }
        self.seen = count;
    }
    fn on_timeout(&mut self, (): (), out: &mut Effects<Relay>) {
        out.send((out.me() + 1) % out.actors(), self.seen);
    }
}

/// The same for Stateright, in a ring of this size.
#[derive(Clone)]
struct Theirs(usize);

impl Theirs {
    fn next(&self, me: Id) -> Id {
        ((usize::from(me) + 1) % self.0).into()
    }
}

impl actor::Actor for Theirs {
    type Msg = u8;
    type State = Relay;
    /// Its owner's number, since Stateright's hash cannot tell whose timer of no size is set.
    type Timer = usize;
    type Random = ();
    type Storage = ();

    fn on_start(&self, me: Id, _: &Option<()>, out: &mut Out<Self>) -> Relay {
        if usize::from(me) == 0 {
            out.send(1.into(), 1);
        }
        out.set_timer(me.into(), model_timeout());
        Relay::default()
    }
    fn on_msg(&self, me: Id, relay: &mut Cow<Relay>, _: Id, count: u8, out: &mut Out<Self>) {
        if count > relay.seen && count < HIGHEST {
            out.send(self.next(me), count + 1);
        }
        relay.to_mut().seen = count;
    }
    fn on_timeout(&self, me: Id, relay: &mut Cow<Relay>, _: &usize, out: &mut Out<Self>) {
        out.send(self.next(me), relay.seen);
    }
}

fn ours(network: Network, actors: usize, capacity: usize) -> usize {
    let group = Actors::on(network).actors(vec![Relay::default(); actors]).capacity(capacity);
    Stack::new(group).count(&Checker::new()).unwrap().layers[0].coverage.states as usize
}

fn theirs(network: Network, actors: usize, capacity: usize) -> usize {
    let links = match network {
        Network::Fifo | Network::LossyFifo => actor::Network::new_ordered([]),
        Network::Duplicating => actor::Network::new_unordered_duplicating([]),
        _ => actor::Network::new_unordered_nonduplicating([]),
    };
    let states = Arc::new(Mutex::new(HashSet::new()));
    let seen = states.clone();
    ActorModel::new(capacity, ())
        .actors(vec![Theirs(actors); actors])
        .init_network(links)
        .lossy_network(if network.loses() { LossyNetwork::Yes } else { LossyNetwork::No })
        .within_boundary(|capacity, state| {
            (0..state.actor_states.len()).all(|from| load(&state.network, from.into()) <= *capacity)
        })
        .property(Expectation::Always, "true", |_, _| true)
        .checker()
        .visitor(move |path: Path<ActorModelState<Theirs>, _>| {
            let mut state = path.last_state().clone();
            // Stateright also keeps the last message that this network delivered.
            if let actor::Network::UnorderedDuplicating(_, last) = &mut state.network {
                *last = None;
            }
            seen.lock().unwrap().insert(state);
        })
        .spawn_dfs()
        .join();
    states.lock().unwrap().len()
}

/// The messages on the one link out of an actor.
fn load(network: &actor::Network<u8>, from: Id) -> usize {
    match network {
        actor::Network::Ordered(links) => {
            links.iter().filter(|it| it.0.0 == from).map(|it| it.1.len()).sum()
        }
        actor::Network::UnorderedNonDuplicating(all) => {
            all.iter().filter(|it| it.0.src == from).map(|it| it.1).sum()
        }
        actor::Network::UnorderedDuplicating(all, _) => {
            all.iter().filter(|it| it.src == from).count()
        }
    }
}

#[test]
fn each_network_gives_the_same_number_of_states() {
    let mut counts = HashSet::new();
    for &network in Network::ALL {
        for (actors, capacity) in [(2, 1), (2, 3), (3, 1), (3, 2)] {
            let (ours, theirs) =
                (ours(network, actors, capacity), theirs(network, actors, capacity));
            // Stateright's queues lose only their first message.
            match network == Network::LossyFifo && capacity > 1 {
                true => assert!(ours >= theirs),
                false => {
                    assert_eq!(ours, theirs, "{network}, {actors} actors, capacity {capacity}")
                }
            }
            counts.extend((actors, capacity).eq(&(3, 2)).then_some(ours));
        }
    }
    assert_eq!(counts.len(), Network::ALL.len(), "the actors tell the networks apart");
}
