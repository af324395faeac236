//! The traces of `ad-ordered`.

use mts_core::Agent;
use stack_ad::{Block, Event};

use crate::Record;

/// The step in which `me` creates, recovers or receives `block`, whose payload is a digest. Its
/// output, if given, is the digests that the step puts in order.
///
/// ```
/// use mts_trace::protocols::ad_ordered::record;
///
/// let block = stack_ad::Block { creator: 0, index: 1, payload: Some("9f86".to_owned()) };
/// assert_eq!(record(1, block).with_output(["9f86"]).needs(), [(0, 1)]);
/// ```
pub fn record(me: Agent, block: Block<String>) -> Record<Event<String>> {
    let (creator, number) = (block.creator, block.index as u64);
    if creator == me {
        Record::new(Event::Create(block.payload)).making(number)
    } else {
        Record::new(Event::Receive(block)).needing(creator, number)
    }
}
