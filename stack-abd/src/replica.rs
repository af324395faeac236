//! A replica, which also runs the operations of the clients that ask it.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    time::Duration,
};

use mts_actor::{Actor, Caller, Effects, Event, EventOf};
use mts_core::Agent;
use serde::{Deserialize, Serialize};

use crate::{Abd, Reply, Request};

const PATIENCE: Duration = Duration::from_millis(200);

/// A value, ordered by when it was written. The caller breaks a tie between concurrent writes.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Version {
    time: u64,
    written: Option<(Caller, u64)>,
}

impl Version {
    fn reply(self) -> Reply {
        Reply { value: self.written.map(|it| it.1) }
    }
}

impl fmt::Debug for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.written {
            Some((caller, value)) => write!(f, "{value}@{}/{caller:?}", self.time),
            None => f.write_str("empty"),
        }
    }
}

/// A message about the operation of a caller.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Message {
    /// Which version do you hold?
    Query(Caller),
    /// This one.
    Holding(Caller, Version),
    /// Hold this version, or a newer one.
    Store(Caller, Version),
    /// Done.
    Stored(Caller),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Operation {
    /// The request in the first phase, and nothing in the second.
    asking: Option<Request>,
    version: Version,
    /// Who has answered in this phase.
    heard: BTreeSet<Agent>,
}

impl Operation {
    fn message(&self, caller: Caller) -> Message {
        match self.asking {
            Some(_) => Message::Query(caller),
            None => Message::Store(caller, self.version),
        }
    }
}

/// The one role of the protocol.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Replica {
    held: Version,
    open: BTreeMap<Caller, Operation>,
    resends: bool,
}

impl Replica {
    /// An empty replica. If it `resends`, it repeats its questions until they are answered.
    pub fn new(resends: bool) -> Replica {
        Replica { held: Version::default(), open: BTreeMap::new(), resends }
    }

    fn hold(&mut self, version: Version, out: &mut Effects<Abd>) {
        if version > self.held {
            self.held = version;
            out.save(version);
        }
    }

    /// Begins a phase, in which this replica answers itself at once.
    fn begin(&mut self, caller: Caller, operation: Operation, out: &mut Effects<Abd>) {
        out.broadcast(operation.message(caller));
        if self.resends && self.open.is_empty() {
            out.set_timer((), PATIENCE);
        }
        self.open.insert(caller, operation);
        self.hear(caller, out.me(), out);
    }

    /// Counts an answer, and ends the phase on that of a majority.
    fn hear(&mut self, caller: Caller, from: Agent, out: &mut Effects<Abd>) {
        let Some(operation) = self.open.get_mut(&caller) else { return };
        operation.heard.insert(from);
        if operation.heard.len() <= out.actors() / 2 {
            return;
        }
        let version = match operation.asking {
            None => return self.finish(caller, out),
            Some(Request::Read) => operation.version,
            Some(Request::Write(value)) => {
                Version { time: operation.version.time + 1, written: Some((caller, value)) }
            }
        };
        self.hold(version, out);
        self.begin(caller, Operation { asking: None, version, heard: BTreeSet::new() }, out);
    }

    fn finish(&mut self, caller: Caller, out: &mut Effects<Abd>) {
        if let Some(operation) = self.open.remove(&caller) {
            out.reply(caller, operation.version.reply());
        }
        if self.open.is_empty() {
            out.cancel_timer(());
        }
    }

    /// The operation of `caller`, if it is in its first phase.
    fn asking(&mut self, caller: Caller) -> Option<&mut Operation> {
        self.open.get_mut(&caller).filter(|it| it.asking.is_some())
    }

    /// Reacts as usual, except that a read ends with its first phase.
    pub(crate) fn react_hastily(&mut self, event: EventOf<Abd>, out: &mut Effects<Abd>) {
        if let Event::Message(from, Message::Holding(caller, version)) = event
            && let Some(read) = self.asking(caller).filter(|it| it.asking == Some(Request::Read))
            && !read.heard.contains(&from)
            && read.heard.len() == out.actors() / 2
        {
            read.version = read.version.max(version);
            return self.finish(caller, out);
        }
        event.deliver(self, out);
    }
}

impl Actor<Abd> for Replica {
    fn on_request(&mut self, caller: Caller, request: Request, out: &mut Effects<Abd>) {
        let (asking, heard) = (Some(request), BTreeSet::new());
        self.begin(caller, Operation { asking, version: self.held, heard }, out);
    }

    fn on_message(&mut self, from: Agent, message: Message, out: &mut Effects<Abd>) {
        match message {
            Message::Query(caller) => out.send(from, Message::Holding(caller, self.held)),
            Message::Store(caller, version) => {
                self.hold(version, out);
                out.send(from, Message::Stored(caller));
            }
            Message::Holding(caller, version) => {
                if let Some(operation) = self.asking(caller) {
                    operation.version = operation.version.max(version);
                    self.hear(caller, from, out);
                }
            }
            Message::Stored(caller) => self.hear(caller, from, out),
        }
    }

    fn on_timeout(&mut self, (): (), out: &mut Effects<Abd>) {
        for (caller, operation) in &self.open {
            for to in (0..out.actors()).filter(|it| !operation.heard.contains(it)) {
                out.send(to, operation.message(*caller));
            }
        }
        out.set_timer((), PATIENCE);
    }

    fn restore(&mut self, saved: Version) {
        self.held = saved;
    }
}
