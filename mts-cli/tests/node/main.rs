//! `mts node` as real processes on loopback.
#![cfg(unix)]

mod cordial;
mod crashes;
mod disks;
mod group;
mod http;
mod load;
mod routes;
