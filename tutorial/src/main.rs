use mts_commands::{Catalogue, Entry};

fn main() -> std::process::ExitCode {
    let direct = Entry::new("direct", "the sender sends", |it| Ok(broadcast::direct(it.agents())));
    let relay = Entry::new("relay", "every holder sends", |it| Ok(broadcast::relay(it.agents())));
    Catalogue::new().with(direct.agents(3)).with(relay.agents(3).hosting(broadcast::relays)).run()
}
