//! What hosts say to each other: frames, each with many messages.
//!
//! A frame is the version, the sender's run, and then items to its end, all in postcard.

use serde::{Deserialize, Serialize};

const VERSION: u8 = 1;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Kind {
    Message,
    /// A caller and the reply to it, for a client of the receiving node.
    Reply,
}

#[derive(Debug, PartialEq, Eq, Deserialize)]
pub(super) struct Item<'a> {
    /// It rises along a link, within one run of the sender.
    pub(super) number: u64,
    pub(super) kind: Kind,
    pub(super) body: &'a [u8],
}

/// Adds `item` to `frame`, which may be empty.
pub(super) fn append(frame: &mut Vec<u8>, run: u64, item: &Item) {
    // As a slice in a tuple, the body would be written a byte at a time.
    let (head, start) = ((item.number, item.kind, item.body.len()), (VERSION, run));
    if frame.is_empty() {
        postcard::to_io(&start, &mut *frame).expect("plain data always encodes");
    }
    postcard::to_io(&head, &mut *frame).expect("plain data always encodes");
    frame.extend_from_slice(item.body);
}

/// The sender's run, and the items.
pub(super) fn read(frame: &[u8]) -> Option<(u64, Vec<Item<'_>>)> {
    let (run, mut rest) = postcard::take_from_bytes(frame.strip_prefix(&[VERSION])?).ok()?;
    let mut items = Vec::new();
    while !rest.is_empty() {
        let (item, after) = postcard::take_from_bytes(rest).ok()?;
        items.push(item);
        rest = after;
    }
    Some((run, items))
}
