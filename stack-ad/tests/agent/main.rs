//! One AD agent, with no checker: its set of blocks, and its answers to events.

mod blocks;
mod events;
