//! Entries, and how they are kept in blocks and found again.

use bytes::Bytes;
use mts_core::Agent;
use serde::{Deserialize, Serialize};

use crate::{
    Digest, Error,
    store::{Slot, Store},
};

/// The most bytes that an entry may have: 1 MiB.
pub const MAX_ENTRY: usize = 1 << 20;

/// An entry of the log.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// Its place, from 0.
    pub position: u64,
    /// The node that took it from a client.
    pub agent: Agent,
    /// What the client sent.
    pub data: Bytes,
}

/// The answer to an entry that is ordered and on disk.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Ack {
    /// Its place in the log, from 0.
    pub position: u64,
    /// What the [state machine](crate::StateMachine) answered, or nothing if there is none.
    pub reply: Bytes,
}

/// The payload of a block. A batch that is proposed again keeps its bytes, and so its name.
#[derive(Serialize, Deserialize)]
pub(super) struct Batch<'a> {
    /// The index of the first block that carried it.
    pub(super) first: u64,
    /// Each entry with the hash of its idempotency key.
    #[serde(borrow)]
    pub(super) items: Vec<(Option<Digest>, Data<'a>)>,
}

/// Bytes that are copied whole. A plain slice would be encoded one byte at a time.
#[derive(Deserialize)]
pub(super) struct Data<'a>(pub(super) &'a [u8]);

impl Serialize for Data<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self.0)
    }
}

/// The entries that one block added to the log.
#[derive(Serialize, Deserialize)]
pub(super) struct Span {
    pub(super) position: u64,
    pub(super) agent: Agent,
    /// The step that took the block.
    pub(super) step: u64,
    /// The places in the batch, in order, of retries that stood in the log already.
    pub(super) skipped: Vec<usize>,
}

/// The entries from position `from`: at most `limit`, and few more than 1 MiB holds.
pub(crate) fn read(store: &Store, from: u64, limit: usize) -> Result<Vec<Entry>, Error> {
    let (mut entries, mut bytes) = (Vec::new(), 0);
    for span in store.scan::<Span>(Slot::Span(from), Slot::Span(u64::MAX), limit.min(256))? {
        if entries.len() == limit || bytes >= 1 << 20 {
            break;
        }
        let payload = store.block_of(span.step)?.payload().clone();
        let batch: Batch = postcard::from_bytes(&payload).map_err(|_| {
            store.damaged(format!("{} does not read back", Slot::Span(span.position)))
        })?;
        let items = batch.items.iter().enumerate();
        let kept = items.filter(|(place, _)| span.skipped.binary_search(place).is_err());
        let all = kept.zip(span.position..).map(|((_, (_, data)), position)| Entry {
            position,
            agent: span.agent,
            data: payload.slice_ref(data.0),
        });
        entries.extend(all.filter(|entry| entry.position >= from).take(limit - entries.len()));
        bytes += payload.len();
    }
    Ok(entries)
}
