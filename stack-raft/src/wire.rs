//! The crate's protobuf types, with the traits that a protocol's types need.

use std::{
    fmt::{self, Debug},
    hash::{Hash, Hasher},
    ops::Deref,
    sync::Arc,
};

use raft::eraftpb::{Entry, HardState, Message, MessageType};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

/// A protobuf message, which is hashed and serialised as its encoding.
#[derive(Clone, PartialEq)]
pub struct Wire<T>(Arc<T>);

impl<T: Clone> Wire<T> {
    /// Wraps a `message`.
    pub fn new(message: T) -> Self {
        Wire(Arc::new(message))
    }

    /// The message, copied if it is shared.
    pub fn into_inner(self) -> T {
        Arc::unwrap_or_clone(self.0)
    }
}

impl<T> Deref for Wire<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

// None of the crate's messages holds a float.
impl<T: PartialEq> Eq for Wire<T> {}

impl<T: protobuf::Message> Hash for Wire<T> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.write_to_bytes().ok().hash(hasher);
    }
}

impl<T: protobuf::Message> Serialize for Wire<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0.write_to_bytes().map_err(ser::Error::custom)?)
    }
}

impl<'de, T: protobuf::Message> Deserialize<'de> for Wire<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = bytes::Bytes::deserialize(deserializer)?;
        Ok(Wire(Arc::new(T::parse_from_carllerche_bytes(&bytes).map_err(de::Error::custom)?)))
    }
}

/// An entry as `index@term`, with its value if it has one.
struct Brief<'a>(&'a Entry);

impl Debug for Brief<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Entry { index, term, data, .. } = self.0;
        let is = if data.is_empty() { "" } else { "=" };
        write!(f, "{index}@{term}{is}{}", String::from_utf8_lossy(data))
    }
}

impl Debug for Wire<Entry> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Brief(self).fmt(f)
    }
}

impl Debug for Wire<HardState> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "t{}", self.term)?;
        if let Some(agent) = self.vote.checked_sub(1) {
            write!(f, " voted {agent}")?;
        }
        write!(f, " commit {}", self.commit)
    }
}

impl Debug for Wire<Message> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Message { msg_type, term, index, log_term, commit, entries, reject, .. } = &**self;
        match (msg_type, reject) {
            (MessageType::MsgRequestVote, _) => {
                write!(f, "RequestVote t{term} last {index}@{log_term}")
            }
            (MessageType::MsgRequestVoteResponse, false) => write!(f, "Vote t{term}"),
            (MessageType::MsgRequestVoteResponse, true) => write!(f, "NoVote t{term}"),
            (MessageType::MsgAppend, _) => {
                let entries = Vec::from_iter(entries.iter().map(Brief));
                write!(f, "Append t{term} after {index}@{log_term} {entries:?} commit {commit}")
            }
            (MessageType::MsgAppendResponse, false) => write!(f, "Appended t{term} to {index}"),
            (MessageType::MsgAppendResponse, true) => write!(f, "Rejected t{term} after {index}"),
            (MessageType::MsgHeartbeat, _) => write!(f, "Heartbeat t{term} commit {commit}"),
            (MessageType::MsgHeartbeatResponse, _) => write!(f, "Alive t{term}"),
            (MessageType::MsgPropose, _) if entries.len() == 1 => {
                write!(f, "Propose {}", String::from_utf8_lossy(&entries[0].data))
            }
            _ => self.0.fmt(f),
        }
    }
}
