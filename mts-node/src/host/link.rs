//! One peer's two queues, which may lose and never reorder or repeat.
//!
//! Each item is sent once, on one connection, and a connection ends with either process. Two
//! connections may overlap, so the receiver drops whatever is not later than the last that it took.

use std::collections::VecDeque;

use bytes::Bytes;
use mts_trace::actors::step::Serial;

use super::wire::{self, Item, Kind};
use crate::MAX_PAYLOAD;

/// The longest encoded message.
pub(super) const MAX_BODY: usize = MAX_PAYLOAD;
/// A frame takes no item that would make it longer, unless that is its first.
const FRAME: usize = 256 << 10;
/// How many frames are kept for a peer that is not connected, so that none is lost at a start.
const BACKLOG: usize = 4;

#[derive(Default)]
pub(super) struct Link {
    pub(super) is_connected: bool,
    numbered: u64,
    full: VecDeque<Bytes>,
    open: Vec<u8>,
    last_taken: Option<Serial>,
}

impl Link {
    /// The number of the next thing that is sent.
    pub(super) fn number(&mut self) -> u64 {
        self.numbered += 1;
        self.numbered - 1
    }

    /// Queues an item, unless it is too long.
    pub(super) fn push(&mut self, run: u64, kind: Kind, body: &[u8]) -> bool {
        let number = self.number();
        if body.len() > MAX_BODY {
            return false;
        }
        if self.open.len() + body.len() > FRAME {
            self.close();
        }
        wire::append(&mut self.open, run, &Item { number, kind, body });
        true
    }

    fn close(&mut self) {
        if !self.open.is_empty() {
            self.full.push_back(std::mem::take(&mut self.open).into());
        }
    }

    /// The frames to send now. It adds those that it drops to `dropped`.
    pub(super) fn release(&mut self, dropped: &mut u64) -> VecDeque<Bytes> {
        if self.is_connected {
            self.close();
            return std::mem::take(&mut self.full);
        }
        *dropped += self.full.drain(..self.full.len().saturating_sub(BACKLOG)).count() as u64;
        VecDeque::new()
    }

    /// Whether an item that arrives may be taken.
    pub(super) fn admits(&mut self, serial: Serial) -> bool {
        let is_later = self.last_taken < Some(serial);
        self.last_taken = self.last_taken.max(Some(serial));
        is_later
    }
}
