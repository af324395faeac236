//! The local states function of LCC: chains of elements, ordered by prefix.

use mts_core::{Agent, LocalStates, Order, State, compact::Chain};
use stack_chain::Element;

/// The local states function (S×P)*, with the prefix order. It is for values that mention no agent.
///
/// ```
/// use mts_core::{DistributedProtocol, Group, Subgroup};
/// use stack_lcc::{Element, Lcc, Sequences, Values};
///
/// let lcc = DistributedProtocol::new(|n| Group::new(Lcc::new(n, Values::of(['a']))), Sequences);
/// let alone = [[Element::new('a', 0)].into_iter().collect()];
/// let second = Subgroup::new([1], 2).unwrap();
/// assert_eq!(lcc.embed(&second, &alone).unwrap()[1][..], [Element::new('a', 1)]);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Sequences;

impl<V: State> Order<Chain<Element<V>>> for Sequences {
    fn precedes(&self, lesser: &Chain<Element<V>>, greater: &Chain<Element<V>>) -> bool {
        greater.starts_with(lesser)
    }
}

impl<V: State> LocalStates<Chain<Element<V>>> for Sequences {
    fn initial(&self, _agents: usize) -> Chain<Element<V>> {
        Chain::default()
    }

    fn rename(
        &self,
        chain: &Chain<Element<V>>,
        _agents: usize,
        name: &dyn Fn(Agent) -> Option<Agent>,
    ) -> Option<Chain<Element<V>>> {
        let rename = |element: &Element<V>| match element.parts() {
            Some((value, agent)) => Some(Element::new(value.clone(), name(agent)?)),
            None => Some(Element::junk()),
        };
        chain.iter().map(rename).collect()
    }
}
