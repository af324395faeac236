//! Stacks, checked end to end.

mod brute_force;
mod commit;
mod paper;
mod paxos;
