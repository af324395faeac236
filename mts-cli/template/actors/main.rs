//! The commands of `mts`, for this crate's stack. Try `cargo run -- check ring --network lossy`.

use mts_actor::Network;
use mts_commands::{Catalogue, Entry};

fn main() -> std::process::ExitCode {
    let ring = Entry::new("ring", "a token ring that implements a lock", |given| {
        Ok(CRATE::stack(given.agents(), given.network(), given.capacity()))
    });
    Catalogue::new().with(ring.agents(3).network(Network::Fifo)).run()
}
