//! The crate in a check, in a simulation and on real processes.

mod check;
mod host;
mod manual;
mod misuse;

use mts_actor::{Actors, Client, Network};
use mts_stack::{Check, Report, Stack};
use stack_chain::{Sc, Values};
use stack_raft::{Bounds, Mistake, Now, Raft, Request};

/// Three nodes on links that lose. Client n proposes the value n at the nth of the nodes `asked`.
fn three(asked: &[usize], mistake: Option<Mistake>) -> Actors<Raft<u8>> {
    stack_raft::nodes(Network::LossyFifo, 3, &Values::any([0]), mistake).clients(clients(asked))
}

fn clients(asked: &[usize]) -> Vec<Client<Request<u8>>> {
    let client =
        |(value, node): (u8, &usize)| Client::asking([Request::Propose(value)]).at([*node]);
    (0..).zip(asked).map(client).collect()
}

/// The `group` under `sc`, where some nodes may be `restarting`.
fn stack(group: Actors<Raft<u8>>, bounds: Bounds, restarting: &[usize]) -> Stack<Now<u8>> {
    let chain = Stack::new(Sc::new(Values::any([0])));
    let stack = stack_raft::under(chain, stack_raft::within(group.clone(), bounds));
    restarting.iter().fold(stack, |stack, node| stack.with_fault(group.restart(*node)))
}

fn named<'a>(report: &'a Report, name: &str) -> &'a Check {
    report.checks.iter().find(|it| it.name.as_deref() == Some(name)).unwrap()
}
