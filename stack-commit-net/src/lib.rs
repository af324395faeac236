//! Two-phase commit as actors, implementing [`TwoPhase`](stack_commit::TwoPhase).
//!
//! Each actor saves a promise or a decision before it tells anyone, so the protocol survives restarts. A
//! manager asks for the decision until it has one, so it survives loss.
//!
//! ```
//! use mts_actor::Network;
//! use mts_core::{Sigma, System};
//!
//! let group = stack_commit_net::actors(Network::Duplicating, 3);
//! let image = stack_commit_net::Progress.map(&group.initial());
//! assert_eq!(image, Some(stack_commit::TwoPhase::new(3).initial()));
//! ```

use std::{collections::BTreeSet, time::Duration};

use mts_actor::{Actor, Actors, Configuration, Effects, Network, Protocol};
use mts_core::{
    Agent, Sigma,
    compact::{Bits, Packed},
};
use stack_commit::{
    Decision,
    Manager::{self, Aborted, Committed, Prepared, Working},
    Transaction,
};

const PATIENCE: Duration = Duration::from_millis(100);

/// The protocol's types.
#[derive(Debug)]
pub struct TwoPhaseNet;

impl Protocol for TwoPhaseNet {
    type Message = Message;
    type Timer = ();
    type Request = ();
    type Reply = ();
    type Durable = Record;
}

/// A message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Message {
    /// The sender is prepared, and wants the decision.
    Prepared,
    /// The decision is to commit.
    Commit,
    /// It is to abort.
    Abort,
}

/// What an actor saves.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Record {
    /// A manager's state, and whether it has ever been prepared.
    Manager(Manager, bool),
    /// The coordinator.
    Coordinator(Coordinator),
}

/// Does its work, then prepares or aborts, and once prepared does as it is told.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ResourceManager {
    state: Manager,
    promised: bool,
    /// It is not saved, so a restart has it done again.
    worked: bool,
}

impl Actor<TwoPhaseNet> for ResourceManager {
    fn on_start(&mut self, out: &mut Effects<TwoPhaseNet>) {
        if matches!(self.state, Working | Prepared) {
            out.set_timer((), PATIENCE);
        }
    }

    fn on_timeout(&mut self, (): (), out: &mut Effects<TwoPhaseNet>) {
        if self.state == Working && !std::mem::replace(&mut self.worked, true) {
            return out.set_timer((), PATIENCE);
        }
        if self.state == Working {
            self.state = out.choose([Prepared, Aborted]);
            self.promised = self.state == Prepared;
            out.save(Record::Manager(self.state, self.promised));
        }
        if self.state == Prepared {
            out.send(out.actors() - 1, Message::Prepared);
            out.set_timer((), PATIENCE);
        }
    }

    fn on_message(&mut self, _: Agent, decision: Message, out: &mut Effects<TwoPhaseNet>) {
        self.state = if decision == Message::Commit { Committed } else { Aborted };
        out.save(Record::Manager(self.state, self.promised));
        out.cancel_timer(());
    }

    fn restore(&mut self, saved: Record) {
        if let Record::Manager(state, promised) = saved {
            (self.state, self.promised) = (state, promised);
        }
    }
}

/// Decides when its timer fires: to commit if it has heard from every manager, and otherwise to abort.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Coordinator {
    heard: BTreeSet<Agent>,
    decision: Decision,
}

impl Coordinator {
    fn decide(&mut self, commits: bool, out: &mut Effects<TwoPhaseNet>) {
        self.decision = if commits { Decision::Commit } else { Decision::Abort };
        out.save(Record::Coordinator(self.clone()));
        out.broadcast(if commits { Message::Commit } else { Message::Abort });
    }
}

impl Actor<TwoPhaseNet> for Coordinator {
    fn on_start(&mut self, out: &mut Effects<TwoPhaseNet>) {
        match self.decision {
            Decision::Open if self.heard.is_empty() => out.set_timer((), 10 * PATIENCE),
            // It was down while managers held their locks, so it frees them at once.
            Decision::Open => self.decide(false, out),
            _ => {}
        }
    }

    fn on_message(&mut self, from: Agent, _prepared: Message, out: &mut Effects<TwoPhaseNet>) {
        match self.decision {
            Decision::Open => {
                self.heard.insert(from);
                out.save(Record::Coordinator(self.clone()));
            }
            Decision::Commit => out.send(from, Message::Commit),
            Decision::Abort => out.send(from, Message::Abort),
        }
    }

    fn on_timeout(&mut self, (): (), out: &mut Effects<TwoPhaseNet>) {
        self.decide(self.heard.len() == out.actors() - 1, out);
    }

    fn restore(&mut self, saved: Record) {
        if let Record::Coordinator(coordinator) = saved {
            *self = coordinator;
        }
    }
}

/// The layer `two-phase-net`. The resource managers are the actors `0..managers`, and the coordinator is
/// the next.
pub fn actors(network: Network, managers: usize) -> Actors<TwoPhaseNet> {
    let is_decided = |(_, it): (_, &ResourceManager)| matches!(it.state, Committed | Aborted);
    Actors::on(network)
        .named("two-phase-net")
        .actors(vec![ResourceManager { state: Working, promised: false, worked: false }; managers])
        .actor(Coordinator::default())
        .symmetric(managers)
        .final_when(move |now| now.actors().all(is_decided))
}

/// The refinement mapping from `two-phase-net` to `two-phase`. It forgets the work, the timers and the
/// network.
#[doc(alias = "refinement mapping")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Progress;

impl Sigma<Configuration<TwoPhaseNet>, Transaction> for Progress {
    fn map(&self, now: &Configuration<TwoPhaseNet>) -> Option<Transaction> {
        let Coordinator { heard, decision } = now.actor(now.len() - 1);
        let (mut managers, mut announced) = (Packed::default(), Bits::default());
        for r in 0..now.len() - 1 {
            let (state, promised) = now.part(r, |it: &ResourceManager| (it.state, it.promised));
            managers.set(r, state);
            if promised {
                announced.insert(r);
            }
        }
        Some(Transaction::new(managers, announced, heard.iter().copied().collect(), *decision))
    }

    fn symmetric(&self) -> bool {
        true
    }
}
