//! The messages between nodes. One that is read and written must read the same again.
#![no_main]

#[allow(dead_code)]
#[path = "../../mts-node/src/message.rs"]
mod message;

use message::Message;
use mts_node::*;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(message) = Message::decode(bytes) {
        assert_eq!(Message::decode(&message.encode()), Some(message));
    }
});
