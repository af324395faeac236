//! The paper's layers and maps at the sizes that the audit uses.

use std::sync::Arc;

use mts_core::{
    Group, Implementation, Layer, State, System,
    compact::{Chain, PerAgent},
};
use stack_ad::{Ad, Configuration, Sigma3};
use stack_chain::{Element, Sc, Scc, Sigma1, Sigma1m, Values};
use stack_generic::{Gs, Shared};
use stack_lcc::{Chains, Lc, Lcc, Relay, Sigma2, Sigma2m};

pub(super) fn values(count: usize) -> Values<usize> {
    Values::of(0..count)
}

pub(super) fn layer<T: System>(system: T) -> Layer<T::State> {
    Arc::new(system)
}

pub(super) fn sigma1<V: State>(program: &Layer<V>) -> Implementation<Chain<V>, V> {
    let sc = Sc::new(Values::running(program.clone()));
    Implementation::new(sc, Sigma1::new(program.clone()), program.clone())
}

pub(super) fn sigma1m<V: State>(
    agents: usize,
    program: &Layer<V>,
) -> Implementation<Chain<Element<V>>, Shared<V>> {
    let gs = Gs::new(program.clone(), agents);
    Implementation::new(Scc::new(agents, Values::running(program.clone())), Sigma1m::new(&gs), gs)
}

pub(super) fn sigma2<V: State>(
    chains: usize,
    values: Values<V>,
) -> Implementation<PerAgent<Chain<V>>, Chain<V>> {
    Implementation::new(Group::new(Lc::new(chains, values.clone())), Sigma2, Sc::new(values))
}

pub(super) fn sigma2m<V: State>(
    agents: usize,
    values: Values<V>,
) -> Implementation<Chains<V>, Chain<Element<V>>> {
    let lcc = Group::new(Lcc::new(agents, values.clone()));
    Implementation::new(lcc, Sigma2m::from_lcc(), Scc::new(agents, values))
}

type FromAd<V> = Implementation<Configuration<V>, Chains<V>>;

/// `ad-paper` → `lcc`.
pub(super) fn sigma3_published<V: State>(agents: usize, values: Values<V>) -> FromAd<V> {
    let ad = Group::new(Ad::published(agents, values.clone()));
    Implementation::new(ad, Sigma3::published(values.clone()), Group::new(Lcc::new(agents, values)))
}

/// `ad` → `lcc-relay`.
pub(super) fn sigma3<V: State>(agents: usize, values: Values<V>) -> FromAd<V> {
    let ad = Group::new(Ad::new(agents, values.clone()));
    Implementation::new(ad, Sigma3::new(values.clone()), Group::new(Relay::new(agents, values)))
}

/// `ad-turns` → `lcc`.
pub(super) fn sigma3_cut<V: State>(agents: usize, values: Values<V>) -> FromAd<V> {
    let ad = Group::new(Ad::turns(agents, values.clone()));
    Implementation::new(ad, Sigma3::cut(values.clone()), Group::new(Lcc::new(agents, values)))
}

/// The finite instance of an AD in which no block has an index above `highest`.
pub(super) fn up_to(
    highest: usize,
    ad: impl System<State = Configuration<usize>>,
) -> Layer<Configuration<usize>> {
    layer(mts_core::Instance::of_states(ad, move |all| {
        all.iter().flat_map(|blocks| blocks.iter()).all(|block| block.index <= highest)
    }))
}
