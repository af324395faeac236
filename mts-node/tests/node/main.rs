//! The node through its public interface: in simulation, and on loopback with real stores.

mod actors;
mod backups;
mod cordial;
mod folders;
mod friends;
mod group;
mod simulation;
mod support;
