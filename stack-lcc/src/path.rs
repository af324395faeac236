//! Witness paths between configurations, for a σ that takes many steps.

use std::cmp::Reverse;

use mts_core::{Agent, Path, State};

use smallvec::SmallVec;

use crate::Chains;

/// The [`Relay`](crate::Relay) path between two configurations: one element a step, the longest
/// chain first. Where there is no path, one of these steps breaks the rule.
///
/// ```
/// use mts_core::{Path, compact::Chain};
/// use stack_lcc::{Chains, Element, relay_path};
///
/// let from: Chains<char> = [Chain::default()].into_iter().collect();
/// let between = from.with(0, from[0].with(Element::new('a', 0)));
/// let to = from.with(0, between[0].with(Element::new('b', 0)));
/// assert_eq!(relay_path(&from, &to), Path::Via(vec![between]));
/// ```
#[inline]
pub fn relay_path<V: State>(from: &Chains<V>, to: &Chains<V>) -> Path<Chains<V>> {
    let growth = from.iter().zip(to).map(|(old, new)| new.len().saturating_sub(old.len()));
    if growth.sum::<usize>() <= 1 {
        return Path::Via(Vec::new());
    }
    let mut steps = growths(from, to, |_, _| true);
    steps.sort_by_key(|&(agent, _)| Reverse(to[agent].len()));
    walk(from, to, &steps)
}

/// The [`Lcc`](crate::Lcc) path between two configurations: a step for each element that an agent
/// adds of its own, in the order of the chain. Where there is no path, one of these steps breaks
/// the rule, and the longest chain still grows by one element at a time.
pub fn lcc_path<V: State>(from: &Chains<V>, to: &Chains<V>) -> Path<Chains<V>> {
    let longest = |chains: &Chains<V>| chains.iter().map(|chain| chain.len()).max();
    let leader = to.iter().position(|chain| Some(chain.len()) == longest(to));
    let owned = |length: usize| {
        let owner = leader.and_then(|leader| to[leader][length - 1].agent());
        owner.and_then(|owner| to.get(owner)).is_some_and(|chain| chain.len() >= length)
    };
    let mut steps = growths(from, to, |agent, length| {
        let unclaimed = Some(agent) == leader && Some(length) > longest(from) && !owned(length);
        unclaimed || to[agent][length - 1].agent() == Some(agent)
    });
    steps.sort_by_key(|&(_, length)| length);
    walk(from, to, &steps)
}

/// Each agent with each length, on its way from `from` to `to`, at which a step `ends`.
fn growths<V: State>(
    from: &Chains<V>,
    to: &Chains<V>,
    ends: impl Fn(Agent, usize) -> bool,
) -> SmallVec<[(Agent, usize); 8]> {
    let mut steps = SmallVec::new();
    for (agent, (old, new)) in from.iter().zip(to).enumerate() {
        let lengths = (old.len() + 1..=new.len()).filter(|&length| ends(agent, length));
        steps.extend(lengths.map(|length| (agent, length)));
    }
    steps
}

fn walk<V: State>(from: &Chains<V>, to: &Chains<V>, steps: &[(Agent, usize)]) -> Path<Chains<V>> {
    let mut via: Vec<Chains<V>> = Vec::with_capacity(steps.len().saturating_sub(1));
    for (place, &(agent, length)) in steps.iter().enumerate() {
        // The last step is left to end in `to`, which is no part of the answer.
        if place + 1 < steps.len() || length < to[agent].len() {
            via.push(via.last().unwrap_or(from).clone());
            let chain = &mut via[place][agent];
            chain.truncate(0);
            to[agent][..length].iter().for_each(|element| chain.push(element.clone()));
        }
    }
    Path::Via(via)
}
