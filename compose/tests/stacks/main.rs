//! Stacks, checked end to end.

mod brute_force;
mod coins;
mod commit;
mod composition;
mod friends_at_random;
mod grassroots;
mod paper;
mod paxos;
mod resilience;
