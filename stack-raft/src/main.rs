//! The commands of mts, for the `raft` crate and for two ways to misuse it.

use std::process::ExitCode;

use mts_actor::{Client, Network};
use mts_commands::{Catalogue, Entry, Parameters};
use mts_stack::Stack;
use stack_chain::{Sc, Values};
use stack_raft::{Bounds, Mistake, Now, Request};

/// Each client proposes values of its own in turn, at the node of its number: `a0`, `a1`, …, and `b0`, `b1`, ….
fn stack(given: &Parameters, mistake: Option<Mistake>) -> Stack<Now<String>> {
    let (terms, each) = (given.depth(), given.values());
    let value = |client: usize, turn| format!("{}{turn}", char::from(b'a' + (client % 26) as u8));
    let clients = (0..given.clients()).map(|client| {
        let ask = |turn| [Request::Propose(value(client, turn))];
        let first = Client::asking(ask(0)).at([client % given.agents()]);
        (1..each).fold(first, |so_far, turn| so_far.then(ask(turn)))
    });
    let values = Values::any([value(0, 0)]);
    let group = stack_raft::nodes(given.network(), given.agents(), &values, mistake)
        .clients(clients)
        .capacity(given.capacity());
    // A log is longer only if the network has repeated a proposal.
    let entries = terms + each * given.clients();
    let messages = given.capacity() * (given.agents() - 1);
    let layer = stack_raft::within(group, Bounds { terms: terms as u64, entries, messages });
    let stack = stack_raft::under(Stack::new(Sc::new(values)), layer);
    if terms > 1 && mistake.is_none() { stack_raft::reaching(stack) } else { stack }
}

fn entry(name: &str, about: &str, mistake: Option<Mistake>) -> Entry {
    Entry::new(name, about, move |given| Ok(stack(given, mistake)))
        .agents(3)
        .depth(2)
        .clients(1)
        .values(1)
        .network(Network::LossyFifo)
        .caveat("all links together hold at most as many messages as --capacity broadcasts")
        .hosting(move |nodes| {
            stack_raft::nodes::<String>(Network::LossyFifo, nodes, &Values::any([]), mistake)
        })
}

fn main() -> ExitCode {
    let about = "the raft crate; depth is the terms, and values each client's proposals";
    Catalogue::new()
        .with(entry("raft", about, None))
        .with(entry("send-before-save", "its votes are saved late", Some(Mistake::SendBeforeSave)))
        .with(entry("lose-log", "its log is not saved", Some(Mistake::LoseLog)))
        .run()
}
