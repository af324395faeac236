//! The replicas of `stack-abd` written again as Stateright's actors, with the same types.
//!
//! Client `i` follows a script at replica `i`. A request in flight here is a client of mts that has not
//! asked yet, so the two have the same states.

use std::{
    borrow::Cow,
    collections::{BTreeMap, BTreeSet},
    fmt::Debug,
    hash::Hash,
};

use mts_actor::{Actors, Caller, Client};
use stack_abd::{Abd, Request};
use stateright::{
    Expectation,
    actor::{Actor, ActorModel, Id, Network, Out},
    semantics::{
        ConsistencyTester, LinearizabilityTester,
        register::{Register, RegisterOp, RegisterRet},
    },
};

const REPLICAS: usize = 3;

/// Each client's requests.
pub type Scripts = &'static [&'static [Request]];

/// The group of mts. No link fills up, as in Stateright.
pub fn ours(scripts: Scripts) -> Actors<Abd> {
    let client = |(number, script): (usize, &&[Request])| {
        let turns = script[1..].iter().map(|it| [*it]);
        turns.fold(Client::asking([script[0]]), Client::then).at([number % REPLICAS])
    };
    stack_abd::replicas(mts_actor::Network::Unordered, REPLICAS)
        .clients(scripts.iter().enumerate().map(client))
        .capacity(usize::MAX)
}

type Version = (u64, Option<(Caller, u64)>);

/// A message between replicas, or of a client.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[expect(missing_docs, reason = "they are those of `stack_abd::Message`")]
pub enum Message {
    Ask(Caller, Request),
    Answer(Request, Option<u64>),
    Query(Caller),
    Holding(Caller, Version),
    Store(Caller, Version),
    Stored(Caller),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Operation {
    request: Request,
    is_asking: bool,
    version: Version,
    heard: BTreeSet<Id>,
}

/// The state of a replica, or of a client, which only counts its `replies`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Node {
    held: Version,
    open: BTreeMap<Caller, Operation>,
    replies: usize,
}

/// An actor, which is a client if its number is past the replicas'.
#[derive(Clone)]
pub struct Role(Scripts);

impl Role {
    fn ask(&self, me: Id, serial: usize, out: &mut Out<Role>) {
        let Some(client) = usize::from(me).checked_sub(REPLICAS) else { return };
        if let Some(&request) = self.0[client].get(serial) {
            let caller = Caller::new(client, serial as u64);
            out.send((client % REPLICAS).into(), Message::Ask(caller, request));
        }
    }
}

fn broadcast(me: Id, message: Message, out: &mut Out<Role>) {
    (0..REPLICAS).map(Id::from).filter(|it| *it != me).for_each(|to| out.send(to, message));
}

impl Node {
    fn hear(&mut self, me: Id, caller: Caller, from: Id, out: &mut Out<Role>) {
        let Some(operation) = self.open.get_mut(&caller) else { return };
        operation.heard.insert(from);
        if operation.heard.len() <= REPLICAS / 2 {
            return;
        }
        if !operation.is_asking {
            let answer = Message::Answer(operation.request, operation.version.1.map(|it| it.1));
            self.open.remove(&caller);
            return out.send((REPLICAS + caller.client()).into(), answer);
        }
        if let Request::Write(value) = operation.request {
            operation.version = (operation.version.0 + 1, Some((caller, value)));
        }
        (operation.is_asking, operation.heard) = (false, BTreeSet::from([me]));
        self.held = self.held.max(operation.version);
        broadcast(me, Message::Store(caller, operation.version), out);
    }
}

impl Actor for Role {
    type Msg = Message;
    type State = Node;
    type Timer = ();
    type Random = ();
    type Storage = ();

    fn on_start(&self, me: Id, _: &Option<()>, out: &mut Out<Role>) -> Node {
        self.ask(me, 0, out);
        Node::default()
    }

    // Stateright leaves a message in flight unless its handler sends or calls `to_mut`.
    fn on_msg(
        &self,
        me: Id,
        node: &mut Cow<Node>,
        from: Id,
        message: Message,
        out: &mut Out<Role>,
    ) {
        match message {
            Message::Ask(caller, request) => {
                let (version, heard) = (node.held, BTreeSet::from([me]));
                node.to_mut()
                    .open
                    .insert(caller, Operation { request, is_asking: true, version, heard });
                broadcast(me, Message::Query(caller), out);
            }
            Message::Answer(..) => {
                node.to_mut().replies += 1;
                self.ask(me, node.replies, out);
            }
            Message::Query(caller) => out.send(from, Message::Holding(caller, node.held)),
            Message::Store(caller, version) => {
                if version > node.held {
                    node.to_mut().held = version;
                }
                out.send(from, Message::Stored(caller));
            }
            Message::Holding(caller, version) => {
                let node = node.to_mut();
                if let Some(operation) = node.open.get_mut(&caller).filter(|it| it.is_asking) {
                    operation.version = operation.version.max(version);
                    node.hear(me, caller, from, out);
                }
            }
            Message::Stored(caller) => node.to_mut().hear(me, caller, from, out),
        }
    }
}

fn model<H: Clone + Debug + Hash>(scripts: Scripts, history: H) -> ActorModel<Role, (), H> {
    ActorModel::new((), history)
        .actors(vec![Role(scripts); REPLICAS + scripts.len()])
        .init_network(Network::new_unordered_nonduplicating([]))
}

/// The model with nothing to find.
pub fn counted(scripts: Scripts) -> ActorModel<Role> {
    model(scripts, ()).property(Expectation::Always, "true", |_, _| true)
}

/// Stateright's record of the calls and returns so far.
pub type History = LinearizabilityTester<Id, Register<Option<u64>>>;

/// The model with its history, which must be linearizable.
pub fn linearizable(scripts: Scripts) -> ActorModel<Role, (), History> {
    model(scripts, History::new(Register(None)))
        .property(Expectation::Always, "linearizable", |_, state| state.history.is_consistent())
        .record_msg_out(|_, history, sent| {
            let operation = match *sent.msg {
                Message::Ask(_, Request::Read) => RegisterOp::Read,
                Message::Ask(_, Request::Write(value)) => RegisterOp::Write(Some(value)),
                _ => return None,
            };
            let mut history = history.clone();
            history.on_invoke(sent.src, operation).ok()?;
            Some(history)
        })
        .record_msg_in(|_, history, got| {
            let reply = match *got.msg {
                Message::Answer(Request::Read, value) => RegisterRet::ReadOk(value),
                Message::Answer(..) => RegisterRet::WriteOk,
                _ => return None,
            };
            let mut history = history.clone();
            history.on_return(got.dst, reply).ok()?;
            Some(history)
        })
}
