//! The definitions of message passing, read as plainly as can be.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use mts_stack::{Checker, Stack};

use super::random::{Random, group};
use crate::{Actors, AnyActor, Caller, Effect, Effects, Event, EventOf, Network};

const MOST: usize = 500;

/// An actor, its timers, and what it has saved.
type Member = (AnyActor<Random>, BTreeSet<u8>, BTreeMap<u64, u8>);
/// A client's requests so far, and its open one with any reply.
type Asker = (u64, Option<(u8, Option<u8>)>);

#[derive(Clone, PartialEq, Eq, Hash)]
struct Plain {
    actors: Vec<Member>,
    links: BTreeMap<(usize, usize), Vec<u8>>,
    clients: Vec<Asker>,
}

fn react(group: &Actors<Random>, from: &Plain, me: usize, event: EventOf<Random>) -> Vec<Plain> {
    let outcome = |choice| {
        let mut next = from.clone();
        let mut out = Effects::new(me, from.actors.len()).choosing(move |_| choice);
        next.actors[me].0.react(event.clone(), &mut out);
        for effect in out.into_list() {
            match effect {
                Effect::Send(to, message) => {
                    let link = next.links.entry((me, to)).or_default();
                    link.push(message);
                    if !group.network().is_ordered() {
                        link.sort_unstable();
                    }
                    if group.network() == Network::Duplicating {
                        link.dedup();
                    }
                }
                Effect::SetTimer(timer, _) => _ = next.actors[me].1.insert(timer),
                Effect::CancelTimer(timer) => _ = next.actors[me].1.remove(&timer),
                Effect::Save(slot, value) => _ = next.actors[me].2.insert(slot, value),
                Effect::Erase(slot) => _ = next.actors[me].2.remove(&slot),
                Effect::Reply(caller, reply) => match &mut next.clients[caller.client()] {
                    (made, Some((_, open @ None))) if *made == caller.serial() + 1 => {
                        *open = Some(reply);
                    }
                    _ => {}
                },
            }
        }
        next.links.retain(|_, link| !link.is_empty());
        next
    };
    vec![outcome(0), outcome(1)]
}

/// `crash` is an actor that restarts, and whether it keeps what it saved.
fn successors(group: &Actors<Random>, now: &Plain, crash: Option<(usize, bool)>) -> Vec<Plain> {
    let (network, mut all) = (group.network(), Vec::new());
    let edited = |edit: &dyn Fn(&mut Plain)| {
        let mut next = now.clone();
        edit(&mut next);
        next.links.retain(|_, link| !link.is_empty());
        next
    };
    for (&(from, to), link) in &now.links {
        for (place, &message) in link.iter().enumerate() {
            let rest = edited(&|it| _ = it.links.get_mut(&(from, to)).unwrap().remove(place));
            if place == 0 || !network.is_ordered() {
                let taken = if network == Network::Duplicating { now } else { &rest };
                all.extend(react(group, taken, to, Event::Message(from, message)));
            }
            all.extend(network.loses().then_some(rest));
        }
    }
    for (me, actor) in now.actors.iter().enumerate() {
        for &timer in &actor.1 {
            let fired = edited(&|it| _ = it.actors[me].1.remove(&timer));
            all.extend(react(group, &fired, me, Event::Timeout(timer)));
        }
    }
    for (client, &(made, open)) in now.clients.iter().enumerate() {
        let script = &group.setup.clients[client];
        match open {
            Some((_, Some(_))) => all.push(edited(&|it| it.clients[client].1 = None)),
            Some(_) => {}
            None => {
                for &request in script.options(made as usize) {
                    let asked =
                        edited(&|it| it.clients[client] = (made + 1, Some((request, None))));
                    let event = Event::Request(Caller::new(client, made), request);
                    let targets = script.targets(now.actors.len()).into_iter();
                    all.extend(targets.flat_map(|at| react(group, &asked, at, event.clone())));
                }
            }
        }
    }
    if let Some((me, keeps)) = crash {
        let saved = if keeps { now.actors[me].2.clone() } else { BTreeMap::new() };
        let mut actor = group.member(me).unwrap().clone();
        saved.values().for_each(|it| actor.restore(*it));
        let down = edited(&|it| it.actors[me] = (actor.clone(), BTreeSet::new(), saved.clone()));
        all.extend(react(group, &down, me, Event::Start));
    }
    all
}

/// The states and the transitions, if there are few.
fn count(group: &Actors<Random>, crash: Option<(usize, bool)>) -> Option<(u64, u64)> {
    let fits = |it: &Plain| it.links.values().all(|link| link.len() <= group.setup.capacity);
    let actors = group.setup.actors.iter().map(|it| (it.clone(), BTreeSet::new(), BTreeMap::new()));
    let clients = vec![(0, None); group.setup.clients.len()];
    let mut work = vec![Plain { actors: actors.collect(), links: BTreeMap::new(), clients }];
    for me in 0..group.setup.actors.len() {
        work = work.iter().flat_map(|it| react(group, it, me, Event::Start)).collect();
    }
    let (mut seen, mut transitions) = (HashSet::new(), 0);
    while let Some(now) = work.pop().filter(|_| seen.len() <= MOST) {
        if fits(&now) && seen.insert(now.clone()) {
            let next: HashSet<_> = successors(group, &now, crash).into_iter().collect();
            transitions += next.iter().filter(|it| **it != now && fits(it)).count();
            work.extend(next);
        }
    }
    (1..=MOST).contains(&seen.len()).then_some((seen.len() as u64, transitions as u64))
}

#[test]
fn random_groups_have_the_states_and_transitions_of_the_definitions() {
    let mut compared = BTreeMap::<_, usize>::new();
    for seed in 0..800 {
        let group = group(seed, false);
        let crash = [None, None, Some((1, true)), Some((0, false))][seed as usize / 5 % 4];
        let Some(expected) = count(&group, crash) else { continue };
        let stack = match crash {
            None => Stack::new(group.clone()),
            Some((me, true)) => Stack::new(group.clone()).with_fault(group.restart(me)),
            Some((me, false)) => Stack::new(group.clone()).with_fault(group.amnesia(me)),
        };
        let found = &stack.count(&Checker::new()).unwrap().layers[0].coverage;
        assert_eq!((found.states, found.transitions), expected, "seed {seed}");
        *compared.entry((group.network().name(), crash)).or_default() +=
            usize::from(expected.0 > 9);
    }
    assert!(compared.len() == 15 && compared.values().all(|it| *it >= 3), "{compared:?}");
}
