//! `mts node` as real processes on loopback.
#![cfg(unix)]

mod actors;
mod clients;
mod cordial;
mod crashes;
mod damage;
mod disks;
mod group;
mod http;
mod load;
mod manual;
mod operating;
mod routes;
