//! The clients of a group, and their requests.

use std::fmt;

use mts_core::Agent;
use serde::{Deserialize, Serialize};

/// Names one request. No two requests to a group have the same caller, so it can also tell operations
/// apart, or break a tie between them.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Caller {
    client: usize,
    serial: u64,
}

impl Caller {
    /// The request of `client` with this `serial` number.
    pub fn new(client: usize, serial: u64) -> Caller {
        Caller { client, serial }
    }

    /// Who asks. Clients are numbered from 0, apart from actors.
    pub fn client(self) -> usize {
        self.client
    }

    /// What tells it from the client's other requests.
    pub fn serial(self) -> u64 {
        self.serial
    }
}

impl fmt::Debug for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "c{}#{}", self.client, self.serial)
    }
}

/// What a client may ask in a check. It makes one request at a time, and is never made to ask.
///
/// ```
/// use mts_actor::Client;
///
/// // Twice, it reads or writes at any actor.
/// let free = Client::asking(["read", "write"]).times(2);
/// // It writes and then reads, both at actor 0.
/// let scripted = Client::asking(["write"]).then(["read"]).at([0]);
/// ```
#[derive(Clone, Debug)]
pub struct Client<R> {
    turns: Vec<Vec<R>>,
    times: usize,
    at: Option<Vec<Agent>>,
}

impl<R> Client<R> {
    /// A client that makes any one of these `requests`, at any actor.
    pub fn asking(requests: impl IntoIterator<Item = R>) -> Self {
        Client { turns: Vec::new(), times: 1, at: None }.then(requests)
    }

    /// After the reply, it makes any one of these.
    #[must_use]
    pub fn then(mut self, requests: impl IntoIterator<Item = R>) -> Self {
        self.turns.push(requests.into_iter().collect());
        self
    }

    /// It goes through all of its turns so many times.
    #[must_use]
    pub fn times(self, times: usize) -> Self {
        Client { times, ..self }
    }

    /// It asks only at these actors.
    #[must_use]
    pub fn at(self, actors: impl IntoIterator<Item = Agent>) -> Self {
        Client { at: Some(actors.into_iter().collect()), ..self }
    }

    /// What it may ask once it has `made` so many requests.
    pub(crate) fn options(&self, made: usize) -> &[R] {
        match made / self.turns.len() < self.times {
            true => &self.turns[made % self.turns.len()],
            false => &[],
        }
    }

    pub(crate) fn targets(&self, actors: usize) -> Vec<Agent> {
        self.at.clone().unwrap_or_else(|| (0..actors).collect())
    }
}

/// A request whose reply its client has not got yet.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Call<R, Y> {
    /// Its name.
    pub caller: Caller,
    /// What is asked.
    pub request: R,
    /// The reply, once that is on its way.
    pub reply: Option<Y>,
}
