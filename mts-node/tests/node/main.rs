//! The node through its public interface: in simulation, and on loopback with real stores.

mod folders;
mod group;
mod simulation;
mod support;
