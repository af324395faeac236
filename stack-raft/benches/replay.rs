//! Times the check of three nodes against one that replays a node's inputs at every step.
//!
//! The second shares only the `Replica` with the first, so their counts also test each other.

use std::{
    collections::BTreeMap,
    hash::{Hash, Hasher},
    sync::Arc,
    time::Instant,
};

use mts_actor::{Caller, Client, Effect, Effects, Event, EventOf, Machine, Network};
use mts_core::{Agent, AnyState, State, Steps, Stride, System, fingerprint};
use mts_stack::{AnyStack, Checker, Property, Stack, Verdict};
use raft::eraftpb::Message;
use stack_chain::{Sc, Values};
use stack_raft::{Bounds, Raft, Replica, Reply, Request, Saved, Status, Timer, Wire};

const NODES: usize = 3;
const BOUNDS: Bounds = Bounds { terms: 1, entries: 2, messages: 2 };
const VALUE: u8 = 7;

/// Shared and hashed once, so that the time goes into replaying.
#[derive(Debug)]
struct Hashed<T>(u64, Arc<T>);

impl<T: State> Hashed<T> {
    fn new(value: T) -> Self {
        Hashed(fingerprint(&value), Arc::new(value))
    }
}

impl<T> Clone for Hashed<T> {
    fn clone(&self) -> Self {
        Hashed(self.0, self.1.clone())
    }
}

impl<T: Eq> PartialEq for Hashed<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 && self.1 == other.1
    }
}

impl<T: Eq> Eq for Hashed<T> {}

impl<T> Hash for Hashed<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

/// What a node restored at its last start, and its events since. It tells no states apart.
#[derive(Clone, Debug, Default)]
struct History(Vec<Saved>, Vec<EventOf<Raft<u8>>>);

impl PartialEq for History {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for History {}

impl Hash for History {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Node {
    history: History,
    status: Status<u8>,
    summary: AnyState,
    timers: Vec<Timer>,
    saved: BTreeMap<u64, Saved>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
enum Asker {
    #[default]
    Idle,
    Waiting(Option<Reply<u8>>),
    Served,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct World {
    nodes: [Option<Hashed<Node>>; NODES],
    /// By sender and receiver. Each holds one message at most.
    links: [[Option<Hashed<Wire<Message>>>; NODES]; NODES],
    asker: Asker,
}

impl World {
    fn statuses(&self) -> impl Iterator<Item = &Status<u8>> {
        self.nodes.iter().flatten().map(|it| &it.1.status)
    }

    /// The world after `me` has reacted, unless a link then overflows.
    fn after(mut self, me: Agent, event: EventOf<Raft<u8>>, values: &Values<u8>) -> Option<World> {
        let old = self.nodes[me].take();
        let kept =
            old.as_ref().map(|it| (it.1.history.clone(), it.1.timers.clone(), it.1.saved.clone()));
        let (mut history, mut timers, mut saved) = kept.unwrap_or_default();
        match &event {
            Event::Start => {
                (history, timers) = (History(saved.values().cloned().collect(), vec![]), vec![])
            }
            Event::Timeout(timer) => timers.retain(|it| it != timer),
            _ => {}
        }
        history.1.push(event);
        let (mut replica, mut out) = (Replica::new(values.clone(), None), Effects::new(me, NODES));
        history.0.iter().for_each(|it| replica.restore(it.clone()));
        for event in &history.1 {
            out = Effects::new(me, NODES);
            match event.clone() {
                Event::Start => replica.on_start(&mut out),
                Event::Message(from, message) => replica.on_message(from, message, &mut out),
                Event::Timeout(timer) => replica.on_timeout(timer, &mut out),
                Event::Request(caller, request) => replica.on_request(caller, request, &mut out),
            }
        }
        for effect in out.into_list() {
            match effect {
                Effect::Send(to, _) if self.links[me][to].is_some() => return None,
                Effect::Send(to, message) => self.links[me][to] = Some(Hashed::new(message)),
                Effect::SetTimer(timer, _) if !timers.contains(&timer) => timers.push(timer),
                Effect::CancelTimer(timer) => timers.retain(|it| *it != timer),
                Effect::Reply(_, reply) if self.asker == Asker::Waiting(None) => {
                    self.asker = Asker::Waiting(Some(reply));
                }
                Effect::Save(slot, value) => drop(saved.insert(slot, value)),
                Effect::Erase(slot) => drop(saved.remove(&slot)),
                _ => {}
            }
        }
        let (status, summary) = (replica.view(), AnyState::new(replica.summary()));
        let new = Hashed::new(Node { history, status, summary, timers, saved });
        // An input that changes nothing is left out of the history, which shortens later replays.
        self.nodes[me] = old.filter(|it| *it == new).or(Some(new));
        Some(self)
    }
}

struct Replaying(Values<u8>);

impl System for Replaying {
    type State = World;

    fn initial(&self) -> World {
        let start = |world: World, me| world.after(me, Event::Start, &self.0);
        (0..NODES).try_fold(World::default(), start).expect("a start sends nothing")
    }

    fn steps(&self, from: &World, out: &mut Steps<World>) {
        let mut events = Vec::new();
        for (me, node) in from.nodes.iter().flatten().enumerate() {
            let own = node.1.timers.iter().map(|it| Event::Timeout(*it)).chain([Event::Start]);
            events.extend(own.map(|event| (from.clone(), me, event)));
            for sender in 0..NODES {
                let Some(message) = &from.links[sender][me] else { continue };
                let mut rest = from.clone();
                rest.links[sender][me] = None;
                out.push("lose", rest.clone());
                events.push((rest, me, Event::Message(sender, (*message.1).clone())));
            }
        }
        match from.asker {
            Asker::Idle => {
                let event = Event::Request(Caller::new(0, 0), Request::Propose(VALUE));
                events.push((World { asker: Asker::Waiting(None), ..from.clone() }, 0, event));
            }
            Asker::Waiting(Some(_)) => {
                _ = out.push("reply", World { asker: Asker::Served, ..from.clone() })
            }
            _ => {}
        }
        for (world, me, event) in events {
            out.push_with("react", || world.after(me, event, &self.0));
        }
    }

    fn constraint(&self, world: &World) -> bool {
        world.links.iter().flatten().flatten().count() <= BOUNDS.messages
            && world.statuses().all(|it| it.term <= BOUNDS.terms && it.log.len() <= BOUNDS.entries)
    }
}

/// The seconds that the check takes, and its states and transitions.
fn time(name: &str, stack: AnyStack) -> (f64, (u64, u64)) {
    let start = Instant::now();
    let report = stack.check(&Checker::new()).unwrap();
    let (seconds, coverage) = (start.elapsed().as_secs_f64(), &report.layers[0].coverage);
    assert_eq!(report.verdict(), Verdict::Bounded, "{report}");
    println!("| {name} | {} | {} | {seconds:.1} |", coverage.states, coverage.transitions);
    (seconds, (coverage.states, coverage.transitions))
}

fn main() {
    let values = Values::of([VALUE]);
    let chain = || Stack::new(Sc::new(values.clone()));
    println!("| search | states | transitions | seconds |\n|---|---|---|---|");

    let group = stack_raft::nodes(Network::LossyFifo, NODES, &values, None)
        .client(Client::asking([Request::Propose(VALUE)]).at([0]))
        .capacity(1);
    let stack = stack_raft::under(chain(), stack_raft::within(group.clone(), BOUNDS));
    let stack = (0..NODES).fold(stack, |stack, node| stack.with_fault(group.restart(node)));
    let ours = time("`Replayed`: `safe` and six invariants", stack.into());

    let sigma = |world: &World| stack_raft::longest(world.statuses()).cloned();
    let stack = chain().above(Replaying(values.clone()), sigma).with_stride(Stride::Many);
    let theirs = time("replaying at every step: `safe`", stack.declaring(&[Property::Safe]).into());

    assert_eq!(ours.1, theirs.1, "the two graphs differ");
    println!("\n{:.1} times as fast", theirs.0 / ours.0);
}
