//! Stacks, checked end to end.

mod brute_force;
mod coins;
mod commit;
mod grassroots;
mod composition;
mod paper;
mod paxos;
mod resilience;
