//! Two-phase commit, and its map to transaction commit.

use mts_core::{
    Fault, Permutation, Sigma, Steps, Symmetry, System, View,
    compact::{Bits, Packed},
};

use crate::{
    Commit,
    Manager::{self, Aborted, Committed, Prepared, Working},
};

/// A state of two-phase commit. Messages are never taken out of the network, so each may arrive
/// late, twice or never.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Transaction {
    /// `rmState`.
    managers: Packed<Manager>,
    /// `tmPrepared`: the managers that the coordinator knows to be prepared.
    heard: Bits,
    /// The managers whose `Prepared` is in `msgs`.
    announced: Bits,
    /// `tmState`. `Commit` or `Abort` is in `msgs` exactly when that is the decision.
    decision: Decision,
}

/// What the coordinator has decided.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Decision {
    /// Nothing yet.
    #[default]
    Open,
    /// All commit.
    Commit,
    /// All abort.
    Abort,
}

impl Transaction {
    /// The state in which these managers have `announced` that they are prepared, and the coordinator
    /// has `heard` it from those.
    pub fn new(
        managers: Packed<Manager>,
        announced: Bits,
        heard: Bits,
        decision: Decision,
    ) -> Self {
        Transaction { managers, heard, announced, decision }
    }

    /// The states of the resource managers.
    pub fn managers(&self) -> &Packed<Manager> {
        &self.managers
    }
}

/// The layer `two-phase`. The resource managers are the agents `0..n`, and the coordinator, which
/// Gray and Lamport call the transaction manager, is agent `n`.
///
/// ```
/// use mts_core::{Detail, System, transitions};
/// use stack_commit::TwoPhase;
///
/// // Each of three managers may prepare or abort, and the coordinator may abort.
/// let layer = TwoPhase::new(3);
/// assert_eq!(transitions(&layer, &layer.initial(), None, Detail::States).len(), 7);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct TwoPhase {
    managers: usize,
}

impl TwoPhase {
    /// The protocol with this many resource managers.
    pub fn new(managers: usize) -> TwoPhase {
        TwoPhase { managers }
    }

    /// The fault `hasty`: the coordinator commits as soon as it has heard from any one manager.
    pub fn hasty(&self) -> Fault<Transaction> {
        let coordinator = self.managers;
        Fault::new("hasty", move |now: &Transaction, out: &mut Steps<Transaction>| {
            if now.decision == Decision::Open && !now.heard.is_empty() {
                out.push_edited("decide early", now, |it| it.decision = Decision::Commit)
                    .by(coordinator)
                    .says(|| "coordinator: decide to commit early".to_owned());
            }
        })
    }
}

impl System for TwoPhase {
    type State = Transaction;

    fn initial(&self) -> Transaction {
        Transaction::default()
    }

    fn steps(&self, now: &Transaction, out: &mut Steps<Transaction>) {
        let coordinator = self.managers;
        if now.decision == Decision::Open {
            if now.heard.len() == self.managers {
                out.push_edited("decide to commit", now, |it| it.decision = Decision::Commit)
                    .by(coordinator)
                    .says(|| "coordinator: decide to commit".to_owned());
            }
            out.push_edited("decide to abort", now, |it| it.decision = Decision::Abort)
                .by(coordinator)
                .says(|| "coordinator: decide to abort".to_owned());
        }
        for r in 0..self.managers {
            let manager = now.managers.get(r);
            if manager == Working {
                let prepare = move |it: &mut Transaction| {
                    it.managers.set(r, Prepared);
                    it.announced.insert(r);
                };
                out.push_edited("prepare", now, prepare).by(r);
                out.push_edited("choose to abort", now, |it| it.managers.set(r, Aborted)).by(r);
            }
            // Receiving a message again changes nothing, so it is not listed.
            match now.decision {
                Decision::Open if now.announced.contains(r) && !now.heard.contains(r) => {
                    out.push_edited("receive prepared", now, |it| it.heard.insert(r))
                        .by(coordinator)
                        .hearing(r)
                        .says(|| format!("coordinator: receive prepared from {r}"));
                }
                Decision::Commit if manager != Committed => {
                    out.push_edited("receive commit", now, |it| it.managers.set(r, Committed))
                        .by(r)
                        .hearing(coordinator);
                }
                Decision::Abort if manager != Aborted => {
                    out.push_edited("receive abort", now, |it| it.managers.set(r, Aborted))
                        .by(r)
                        .hearing(coordinator);
                }
                _ => {}
            }
        }
    }

    fn name(&self) -> String {
        "two-phase".to_owned()
    }

    fn agents(&self) -> usize {
        self.managers + 1
    }

    fn actions(&self) -> Vec<String> {
        let coordinator = ["receive prepared", "decide to commit", "decide to abort"];
        let manager = ["prepare", "choose to abort", "receive commit", "receive abort"];
        coordinator.into_iter().chain(manager).map(String::from).collect()
    }

    fn view(&self, state: &Transaction) -> View {
        View::record([
            ("managers", Commit::new(self.managers).view(&state.managers)),
            ("announced", View::set(state.announced.iter())),
            ("heard", View::set(state.heard.iter())),
            ("decision", View::text(format!("{:?}", state.decision).to_lowercase())),
        ])
    }

    fn symmetry(&self) -> Option<&dyn Symmetry<Transaction>> {
        Some(self)
    }
}

impl Symmetry<Transaction> for TwoPhase {
    fn sizes(&self) -> (usize, usize) {
        (self.managers, 0)
    }

    fn permute(&self, state: &Transaction, by: &Permutation) -> Transaction {
        Transaction {
            managers: Commit::new(self.managers).permute(&state.managers, by),
            heard: state.heard.iter().map(|r| by.agent(r)).collect(),
            announced: state.announced.iter().map(|r| by.agent(r)).collect(),
            decision: state.decision,
        }
    }

    fn normalise(&self, state: &Transaction) -> Option<Permutation> {
        let Transaction { managers, heard, announced, .. } = state;
        let all_about = |r| (managers.get(r), heard.contains(r), announced.contains(r));
        Some(crate::sorting(self.managers, all_about))
    }
}

/// The refinement mapping from `two-phase` to `commit`: it keeps only the resource managers.
#[doc(alias = "refinement mapping")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Managers;

impl Sigma<Transaction, Packed<Manager>> for Managers {
    fn map(&self, lower: &Transaction) -> Option<Packed<Manager>> {
        Some(lower.managers.clone())
    }

    fn symmetric(&self) -> bool {
        true
    }
}
