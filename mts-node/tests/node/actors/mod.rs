//! Hosts of actors.

mod hosts;
mod simulation;
mod tally;
mod tampering;
