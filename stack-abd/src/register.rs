//! A register that serves one operation at a time: the specification.

use mts_core::Sequential;
use serde::{Deserialize, Serialize};

/// What a client asks. As JSON it is `{"read": null}` or `{"write": 5}`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Request {
    /// The value.
    Read,
    /// That this be the value.
    Write(u64),
}

impl Request {
    /// A read, and a write of each of 1 to `values`.
    pub fn all(values: u64) -> impl Iterator<Item = Request> {
        [Request::Read].into_iter().chain((1..=values).map(Request::Write))
    }
}

/// What it gets back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Reply {
    /// The value that was read or written. It is `None` before any write.
    pub value: Option<u64>,
}

/// The last value that was written.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Register(Option<u64>);

impl Sequential for Register {
    type Operation = Request;
    type Reply = Reply;

    fn apply(&mut self, request: &Request) -> Reply {
        if let Request::Write(value) = *request {
            self.0 = Some(value);
        }
        Reply { value: self.0 }
    }
}
