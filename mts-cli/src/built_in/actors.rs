//! The protocols that are written as actors.

use mts_actor::Network;
use mts_commands::{Entry, Error, Parameters};
use mts_stack::{AnyStack, Property, Stack};
use stack_abp::Channel;
use stack_commit::{Commit, Managers, TwoPhase};

pub(super) fn entries() -> [Entry; 3] {
    [
        Entry::new("abp", "the alternating bit protocol; depth is how many values it sends", abp)
            .values(2)
            .depth(3)
            .network(Network::LossyFifo),
        Entry::new("two-phase-net", "two-phase commit by messages", two_phase_net)
            .agents(3)
            .network(Network::Duplicating),
        Entry::new("abd", "a replicated register; depth is each client's requests", abd)
            .agents(3)
            .values(2)
            .depth(1)
            .clients(2)
            .network(Network::Unordered)
            .hosting(|nodes| stack_abd::replicas(Network::LossyFifo, nodes)),
    ]
}

fn abp(given: &Parameters) -> Result<AnyStack, Error> {
    let (values, length) = (given.values(), given.depth());
    let group = stack_abp::actors(given.network(), values, length).capacity(given.capacity());
    let stack = Stack::new(Channel::new(values, length)).above(group, stack_abp::transfer);
    Ok(stack.declaring(&[Property::Safe, Property::Live]).into())
}

fn two_phase_net(given: &Parameters) -> Result<AnyStack, Error> {
    let managers = given.agents();
    let group = stack_commit_net::actors(given.network(), managers).capacity(given.capacity());
    let stack = Stack::new(Commit::new(managers))
        .above(TwoPhase::new(managers), Managers)
        .above(group, stack_commit_net::Progress);
    Ok(stack.declaring(&[Property::Safe, Property::Live]).into())
}

fn abd(given: &Parameters) -> Result<AnyStack, Error> {
    let (clients, values) = (given.clients(), given.values() as u64);
    let group = stack_abd::replicas(given.network(), given.agents())
        .clients(stack_abd::clients(clients, given.depth(), values))
        .capacity(given.capacity());
    let stack = Stack::new(group.clone())
        .offering(stack_abd::hasty_read(&group))
        .refining_traces_of(stack_abd::specification(clients, values));
    Ok(stack.declaring(&[Property::Safe]).into())
}
