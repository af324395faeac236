//! `mts node` as real processes on loopback.
#![cfg(unix)]

mod crashes;
mod disks;
mod group;
mod http;
mod load;
mod routes;
