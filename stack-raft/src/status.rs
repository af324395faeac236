//! A node as plain data.

use std::fmt;

use mts_core::{Agent, compact::Chain};

/// What a node is in its term.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// It takes entries from a leader.
    Follower,
    /// It asks for votes.
    Candidate,
    /// It has won them.
    Leader,
    /// The crate panicked with this message, and the node does nothing until it restarts.
    Panicked(String),
}

/// What σ and the stated properties see of a node.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Status<V> {
    /// What it is.
    pub role: Role,
    /// Its term.
    pub term: u64,
    /// Whom it has voted for in that term.
    pub vote: Option<Agent>,
    /// The term and the value of each entry, from index 1. A new leader's first entry has no value.
    pub log: Vec<(u64, Option<V>)>,
    /// How many of those it knows to be committed.
    pub commit: usize,
    /// The values that it has applied.
    pub chain: Chain<V>,
}

impl<V> Status<V> {
    /// Whether it takes itself for the leader.
    pub fn leads(&self) -> bool {
        self.role == Role::Leader
    }

    /// The entries that it knows to be committed.
    pub fn committed(&self) -> &[(u64, Option<V>)] {
        &self.log[..self.commit]
    }
}

impl<V: fmt::Debug> fmt::Debug for Status<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} t{}", self.role, self.term)?;
        if let Some(agent) = self.vote {
            write!(f, " voted {agent}")?;
        }
        let entry = |(index, (term, value)): (u64, &(u64, Option<V>))| match value {
            Some(value) => format!("{index}@{term}={value:?}"),
            None => format!("{index}@{term}"),
        };
        let log = Vec::from_iter((1..).zip(&self.log).map(entry));
        write!(f, " [{}] commit {}", log.join(", "), self.commit)
    }
}
