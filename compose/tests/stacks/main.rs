//! Stacks, checked end to end.

mod brute_force;
mod coins;
mod commit;
mod grassroots;
mod paper;
mod paxos;
