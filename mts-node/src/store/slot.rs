//! The layout of the store.

use std::fmt;

use crate::{BlockId, Digest, PublicKey};

/// A place in the store. Numbers are big-endian in keys, so that scans see them in order.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Slot {
    /// The version of the format. This slot never changes its key or encoding.
    Format,
    /// The protocol, group and key that the store belongs to.
    Owner,
    /// The core's counters and tips, rewritten by each commit.
    Progress,
    /// The adapter's last snapshot, with the number of steps that it covers.
    Adapter,
    /// The state machine's last snapshot, with the number of entries that it covers.
    Machine,
    /// The record of a step, from 0.
    Step(u64),
    /// The number of the step that took a block.
    Block(BlockId),
    /// Two headers that this agent signed for one slot.
    Evidence(PublicKey),
    /// The entries that one block added to the log, by the position of the last.
    Span(u64),
    /// Marks as ordered the batch that a creator first proposed at an index.
    Batch(PublicKey, u64),
    /// The answer to the entry with this idempotency key.
    Answer(Digest),
    /// The backup that the log starts with, and whether all of it has been read in.
    Origin,
    /// Entries from that backup, by the position of the first.
    Restored(u64),
    /// Whether this store replaces a lost one, and has yet to catch up.
    Recovering,
    /// Whether every member takes both spellings of an idempotency key as one.
    KeysUnified,
    /// The version of the slots below, which only a host of actors has.
    HostFormat,
    /// The host's counters, rewritten by each commit.
    Host,
    /// What the actor has saved in this slot of its own.
    Saved(u64),
    /// The steps of the last commit, which the trace may lack.
    Tail,
}

impl Slot {
    /// Whether the value at `key` holds entries. Those are large, and so kept apart.
    pub(super) fn is_large(key: &[u8]) -> bool {
        matches!(key.first(), Some(b'r' | b's' | b't' | b'v'))
    }

    /// The block of `creator` whose slot has this key.
    pub(super) fn block_at(creator: PublicKey, key: &[u8]) -> Option<BlockId> {
        let (rest, hash) = key.split_last_chunk()?;
        let index = u64::from_be_bytes(*rest.last_chunk()?);
        Some(BlockId::new(creator, index, Digest::from_bytes(*hash)))
    }

    /// The least slot of a creator's blocks from `index` on, and the greatest.
    pub(crate) fn blocks(creator: PublicKey, index: u64) -> (Slot, Slot) {
        let slot = |index, byte| BlockId::new(creator, index, Digest::from_bytes([byte; 32]));
        (Slot::Block(slot(index, 0)), Slot::Block(slot(u64::MAX, 255)))
    }

    pub(super) fn key(&self) -> Vec<u8> {
        match self {
            Slot::Format => b"format".to_vec(),
            Slot::Owner => b"owner".to_vec(),
            Slot::Progress => b"progress".to_vec(),
            Slot::Adapter => b"adapter".to_vec(),
            Slot::Machine => b"machine".to_vec(),
            Slot::Step(number) => [&b"s"[..], &number.to_be_bytes()].concat(),
            Slot::Block(id) => {
                let (creator, index) = (id.creator(), id.index().to_be_bytes());
                [&b"B"[..], creator.as_bytes(), &index, id.hash().as_bytes()].concat()
            }
            Slot::Evidence(creator) => [&b"E"[..], creator.as_bytes()].concat(),
            Slot::Span(last) => [&b"L"[..], &last.to_be_bytes()].concat(),
            Slot::Batch(creator, first) => {
                [&b"O"[..], creator.as_bytes(), &first.to_be_bytes()].concat()
            }
            Slot::Answer(key) => [&b"K"[..], key.as_bytes()].concat(),
            Slot::Origin => b"origin".to_vec(),
            Slot::Restored(first) => [&b"r"[..], &first.to_be_bytes()].concat(),
            Slot::Recovering => b"lost".to_vec(),
            Slot::KeysUnified => b"keys".to_vec(),
            Slot::HostFormat => b"host format".to_vec(),
            Slot::Host => b"host".to_vec(),
            Slot::Saved(slot) => [&b"v"[..], &slot.to_be_bytes()].concat(),
            Slot::Tail => b"tail".to_vec(),
        }
    }
}

impl fmt::Display for Slot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Slot::Format | Slot::HostFormat => f.write_str("the format version"),
            Slot::Owner => f.write_str("the record of its owner"),
            Slot::Progress | Slot::Host => f.write_str("the record of the last commit"),
            Slot::Adapter => f.write_str("the protocol's snapshot"),
            Slot::Machine => f.write_str("the state machine's snapshot"),
            Slot::Step(number) => write!(f, "step {number}"),
            Slot::Block(id) => write!(f, "block {} of {:?}", id.index(), id.creator()),
            Slot::Evidence(creator) => write!(f, "the evidence against {creator:?}"),
            Slot::Span(position) => write!(f, "the log at position {position}"),
            Slot::Batch(creator, first) => write!(f, "batch {first} of {creator:?}"),
            Slot::Answer(key) => write!(f, "the idempotency key {key:?}"),
            Slot::Origin => f.write_str("the record of its initial log"),
            Slot::Restored(first) => write!(f, "the initial log at position {first}"),
            Slot::Recovering => f.write_str("the record of its recovery"),
            Slot::KeysUnified => f.write_str("the record of its peers' releases"),
            Slot::Saved(slot) => write!(f, "what the actor saved from slot {slot} on"),
            Slot::Tail => f.write_str("the end of the trace"),
        }
    }
}
