//! Configurations of chains: what the longest-chain layers have in common.

use mts_core::{
    Agent, Fault, Permutation, State, Steps,
    compact::{Chain, PerAgent},
};
use stack_chain::{Element, Values, junk_free};

/// A configuration of [`Lcc`](crate::Lcc) or [`Relay`](crate::Relay): each agent's chain.
pub type Chains<V> = PerAgent<Chain<Element<V>>>;

/// The fault `junk:N` of [`Lcc`](crate::Lcc) and [`Relay`](crate::Relay): `agent` appends junk to
/// its own chain, and takes no correct step after that.
///
/// ```
/// assert_eq!(stack_lcc::junk::<u8>(1).name(), "junk:1");
/// ```
pub fn junk<V: State>(agent: Agent) -> Fault<Chains<V>> {
    let steps = move |all: &Chains<V>, out: &mut Steps<Chains<V>>| {
        if all.get(agent).is_some_and(|chain| out.within(chain.len() + 1)) {
            out.push("junk", all.with(agent, all[agent].with(Element::junk())))
                .by(agent)
                .says(|| format!("{agent} appends junk"));
        }
    };
    Fault::new(format!("junk:{agent}"), steps).blaming(agent)
}

#[inline]
pub(crate) fn has_junk<V>(chain: &[Element<V>]) -> bool {
    chain.iter().any(Element::is_junk)
}

/// Each agent's chain up to its first junk.
#[inline]
pub(crate) fn prefixes<V>(
    all: &[Chain<Element<V>>],
) -> impl Iterator<Item = &[Element<V>]> + Clone {
    all.iter().map(|chain| junk_free(chain))
}

/// One of the longest chains.
#[inline]
pub(crate) fn longest<'a, T>(chains: impl Iterator<Item = &'a [T]>) -> &'a [T] {
    chains.max_by_key(|chain| chain.len()).unwrap_or(&[])
}

/// The chain of which all the others are prefixes. Only a fault can leave none.
pub(crate) fn trunk<'a, T: Eq>(
    mut chains: impl Iterator<Item = &'a [T]> + Clone,
) -> Option<&'a [T]> {
    let trunk = longest(chains.clone());
    chains.all(|chain| trunk.starts_with(chain)).then_some(trunk)
}

/// The distance from the least of `lengths` to the greatest.
pub(crate) fn spread(lengths: impl Iterator<Item = usize> + Clone) -> usize {
    lengths.clone().max().unwrap_or(0) - lengths.min().unwrap_or(0)
}

/// Hands each chain to its owner's new name, with its elements renamed.
pub(crate) fn permute<T: Clone>(
    all: &PerAgent<Chain<T>>,
    by: &Permutation,
    rename: impl Fn(&T) -> T,
) -> PerAgent<Chain<T>> {
    let mut renamed: PerAgent<_> = all.iter().map(|_| Chain::default()).collect();
    for (agent, chain) in all.iter().enumerate() {
        renamed[by.agent(agent)] = chain.iter().map(&rename).collect();
    }
    renamed
}

/// The agents, from the one with the shortest chain on.
pub(crate) fn by_length<T>(all: &[Chain<T>]) -> Vec<Agent> {
    let mut agents: Vec<Agent> = (0..all.len()).collect();
    agents.sort_by_key(|&agent| all[agent].len());
    agents
}

/// The renaming by first mention in the longest chain. Other agents differ only in their lengths.
pub(crate) fn normalise<V: State>(all: &Chains<V>, values: &Values<V>) -> Permutation {
    let trunk = longest(prefixes(all));
    let agents = trunk.iter().filter_map(Element::agent).chain(by_length(all));
    let renamed = values.symmetry(all.len()).0;
    values.by_first_mention(renamed, agents, trunk.iter().filter_map(Element::value))
}
