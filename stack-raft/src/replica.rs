//! The code that any user of the crate writes around a `RawNode`.

use std::{
    panic::{self, AssertUnwindSafe},
    time::Duration,
};

use mts_actor::{Caller, Effects, Machine};
use mts_core::{Agent, State};
use raft::{
    Config, RawNode, StateRole, Storage,
    eraftpb::{Entry, HardState, Message, MessageType},
    storage::MemStorage,
};
use stack_chain::Values;

use crate::{Raft, Reply, Request, Role, Saved, Status, Timer, Value, Wire};

const HEARTBEAT: Duration = Duration::from_millis(100);
/// Node n waits for a leader this long and n staggers more, which keeps candidates apart as a random
/// wait would. In a check, a timer fires at any time.
const PATIENCE: Duration = Duration::from_millis(1000);
const STAGGER: Duration = Duration::from_millis(250);
const MOST_BYTES_IN_APPEND: u64 = 256 << 10;
const MOST_BYTES_IN_VALUE: usize = 1 << 20;

/// A way to misuse the crate. Neither shows until a node restarts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mistake {
    /// A new term or vote is written in the background, while the messages leave.
    SendBeforeSave,
    /// The term and the vote are saved, and the log is only in memory.
    LoseLog,
}

/// One node: a `RawNode` with its storage, and the chain that its committed entries make.
pub struct Replica<V> {
    values: Values<V>,
    mistake: Option<Mistake>,
    store: MemStorage,
    /// The hard state as it was last saved.
    written: HardState,
    /// Present once it has started.
    node: Option<RawNode<MemStorage>>,
    chain: Vec<V>,
    panic: Option<String>,
}

type Out<V> = Effects<Raft<V>>;

impl<V: Value> Machine<Raft<V>> for Replica<V> {
    type View = Status<V>;

    fn restore(&mut self, saved: Saved) {
        match saved {
            Saved::Hard(hard) => self.written = hard.into_inner(),
            Saved::Entry(entry) => self.store.wl().append(&[entry.into_inner()]).expect("in order"),
        }
    }

    fn on_start(&mut self, out: &mut Out<V>) {
        let voters = 1..=out.actors() as u64;
        self.store.initialize_with_conf_state((voters, []));
        self.store.wl().set_hardstate(self.written.clone());
        let config = Config {
            id: out.me() as u64 + 1,
            // Proposals that come while an append is on its way then share the next one.
            max_inflight_msgs: 1,
            max_size_per_msg: MOST_BYTES_IN_APPEND,
            ..Config::default()
        };
        let logger = slog::Logger::root(slog::Discard, slog::o!());
        let node = RawNode::new(&config, self.store.clone(), &logger).expect("a valid `Config`");
        self.node = Some(node);
        self.handle_ready(false, out);
        await_leader(out);
    }

    fn on_message(&mut self, _: Agent, message: Wire<Message>, out: &mut Out<V>) {
        self.drive(out, |node, out| {
            let (kind, term, from) = (message.msg_type, message.term, message.from);
            // What the crate refuses, such as a proposal that finds no leader, is as good as lost.
            let _ = node.step(message.into_inner());
            let is_heeded = match kind {
                MessageType::MsgAppend | MessageType::MsgHeartbeat => node.raft.leader_id == from,
                MessageType::MsgRequestVote => node.raft.vote == from,
                _ => false,
            };
            if is_heeded && term == node.raft.term {
                await_leader(out);
            }
        });
    }

    fn on_timeout(&mut self, timer: Timer, out: &mut Out<V>) {
        match timer {
            Timer::Election => self.drive(out, |node, out| {
                node.campaign().expect("a voter may campaign");
                await_leader(out);
            }),
            Timer::Heartbeat => self.drive(out, |node, out| {
                node.ping();
                out.set_timer(Timer::Heartbeat, HEARTBEAT);
            }),
            Timer::Write if self.panic.is_none() => self.write(self.node().raft.hard_state(), out),
            Timer::Write => {}
        }
    }

    fn on_request(&mut self, caller: Caller, request: Request<V>, out: &mut Out<V>) {
        match request {
            Request::Read(at) => out.reply(caller, Reply::Value(self.chain.get(at).cloned())),
            Request::Leader => out.reply(caller, Reply::Leader(agent(self.node().raft.leader_id))),
            Request::Propose(value) => self.drive(out, |node, out| {
                let context = serde_json::to_vec(&(out.me(), caller.client(), caller.serial()));
                let data = serde_json::to_vec(&value).expect("a value has a form in JSON");
                if data.len() > MOST_BYTES_IN_VALUE {
                    out.reply(caller, Reply::TooLong);
                } else if node.propose(context.expect("three numbers"), data).is_err() {
                    out.reply(caller, Reply::NoLeader);
                }
            }),
        }
    }

    fn view(&self) -> Status<V> {
        let raft = &self.node().raft;
        let role = match (&self.panic, raft.state) {
            (Some(message), _) => Role::Panicked(message.clone()),
            (None, StateRole::Follower) => Role::Follower,
            (None, StateRole::Candidate | StateRole::PreCandidate) => Role::Candidate,
            (None, StateRole::Leader) => Role::Leader,
        };
        let log = Vec::from_iter(raft.raft_log.all_entries().iter().map(|it| (it.term, value(it))));
        Status {
            role,
            term: raft.term,
            vote: agent(raft.vote),
            commit: log.len().min(raft.raft_log.committed as usize),
            log,
            chain: self.chain.iter().cloned().collect(),
        }
    }
}

impl<V: Value> Replica<V> {
    /// A node that has not started, for a chain of `values`.
    pub fn new(values: Values<V>, mistake: Option<Mistake>) -> Self {
        let (store, written, node, chain, panic) = Default::default();
        Replica { values, mistake, store, written, node, chain, panic }
    }

    /// What its future depends on beside its [`Status`]. It leaves out the crate's clocks, which never
    /// tick, and the progress that a node keeps of others when it does not lead, which is reset first.
    pub fn summary(&self) -> impl State + use<V> {
        let raft = &self.node().raft;
        let mut votes = Vec::from_iter(raft.prs().votes().iter().map(|(id, vote)| (*id, *vote)));
        let followers = raft.prs().iter().filter(|_| raft.state == StateRole::Leader);
        let mut progress = Vec::from_iter(
            followers
                .map(|(id, it)| (*id, it.matched, it.next_idx, it.state as u8, it.is_paused())),
        );
        votes.sort_unstable();
        progress.sort_unstable();
        let callers = Vec::from_iter(raft.raft_log.all_entries().into_iter().map(|it| it.context));
        (raft.leader_id, votes, progress, callers, Wire::new(self.written.clone()))
    }

    fn node(&self) -> &RawNode<MemStorage> {
        self.node.as_ref().expect("the node has started")
    }

    fn node_mut(&mut self) -> &mut RawNode<MemStorage> {
        self.node.as_mut().expect("the node has started")
    }

    /// Calls the crate, and does what it asks for. A host stops the node on a panic. In a check the
    /// stopped node is a state, so that the run to it can be shown.
    fn drive(
        &mut self,
        out: &mut Out<V>,
        call: impl FnOnce(&mut RawNode<MemStorage>, &mut Out<V>),
    ) {
        if self.panic.is_some() {
            return;
        }
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
            let led = self.node().raft.state == StateRole::Leader;
            call(self.node_mut(), out);
            self.handle_ready(true, out);
            match (led, self.node().raft.state == StateRole::Leader) {
                (false, true) => {
                    out.cancel_timer(Timer::Election);
                    out.set_timer(Timer::Heartbeat, HEARTBEAT);
                }
                (true, false) => {
                    out.cancel_timer(Timer::Heartbeat);
                    await_leader(out);
                }
                _ => {}
            }
        }));
        match outcome {
            Err(payload) if out.is_hosted() => panic::resume_unwind(payload),
            Err(payload) => {
                let text = payload.downcast_ref::<String>().map(String::as_str);
                let text = text.or(payload.downcast_ref::<&str>().copied());
                self.panic = Some(text.unwrap_or_default().to_owned());
            }
            Ok(()) => {}
        }
    }

    /// All that a reaction saves is durable before its messages leave, so the order here is free.
    fn handle_ready(&mut self, replies: bool, out: &mut Out<V>) {
        while self.node().has_ready() {
            let mut ready = self.node_mut().ready();
            self.save_entries(&ready.take_entries(), out);
            send(ready.take_messages(), out);
            send(ready.take_persisted_messages(), out);
            self.apply(ready.take_committed_entries(), replies, out);
            let mut light = self.node_mut().advance(ready);
            send(light.take_messages(), out);
            self.apply(light.take_committed_entries(), replies, out);
            self.node_mut().advance_apply();
        }
        let hard = self.node().raft.hard_state();
        match self.mistake {
            Some(Mistake::SendBeforeSave)
                if hard != self.written && hard.commit == self.written.commit =>
            {
                out.set_timer(Timer::Write, Duration::ZERO);
            }
            Some(Mistake::LoseLog) => self.write(HardState { commit: 0, ..hard }, out),
            _ => self.write(hard, out),
        }
    }

    fn write(&mut self, hard: HardState, out: &mut Out<V>) {
        if hard != self.written {
            out.save(Saved::Hard(Wire::new(hard.clone())));
            self.written = hard;
        }
    }

    fn save_entries(&mut self, entries: &[Entry], out: &mut Out<V>) {
        let Some(last) = entries.last() else { return };
        let last_before = self.store.last_index().expect("the log is in memory");
        self.store.wl().append(entries).expect("the log is in memory");
        if self.mistake == Some(Mistake::LoseLog) {
            return;
        }
        for entry in entries {
            out.save_at(entry.index, Saved::Entry(Wire::new(entry.clone())));
        }
        (last.index + 1..=last_before).for_each(|slot| out.erase(slot));
    }

    /// Appends each value that the chain admits. The node that was asked answers.
    fn apply(&mut self, entries: Vec<Entry>, replies: bool, out: &mut Out<V>) {
        for entry in entries {
            let Some(value) = value(&entry) else { continue };
            let mut reply = Reply::Refused;
            if self.values.admits(self.chain.last(), None, &value) {
                reply = Reply::Position(self.chain.len());
                self.chain.push(value);
            }
            if let Ok((asked, client, serial)) = serde_json::from_slice(&entry.context)
                && replies
                && usize::eq(&asked, &out.me())
            {
                out.reply(Caller::new(client, serial), reply);
            }
        }
    }
}

/// The crate numbers nodes from 1, and has 0 for none.
fn agent(id: u64) -> Option<Agent> {
    (id as Agent).checked_sub(1)
}

fn value<V: Value>(entry: &Entry) -> Option<V> {
    let decode = || serde_json::from_slice(&entry.data).expect("an entry holds a value as JSON");
    (!entry.data.is_empty()).then(decode)
}

fn send<V: Value>(messages: Vec<Message>, out: &mut Out<V>) {
    for message in messages {
        out.send(message.to as Agent - 1, Wire::new(message));
    }
}

fn await_leader<V: Value>(out: &mut Out<V>) {
    out.set_timer(Timer::Election, PATIENCE + STAGGER * out.me() as u32);
}
