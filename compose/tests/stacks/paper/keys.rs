//! The keys merge only states with the same future.

use mts_core::{
    Agent, Group, Implementation, Key, Quotient, Set, Steps, System, compact::PerAgent,
};
use stack_ad::{Ad, Configuration, Sigma3};
use stack_chain::Scc;
use stack_lcc::{Chains, Lcc, Relay, Sigma2m};

use super::*;

fn assert_key(stack: AnyStack, faults: &[&str]) {
    let stack = faults.iter().fold(stack, |stack, fault| stack.switch_on(fault).unwrap());
    let checker = Checker::new().excusing(stack.excuses());
    // The link shows the sets of the next layer, and the composition those of the program.
    let top = stack.names().len() - 1;
    for upper in [top.min(1), top].into_iter().skip(usize::from(top <= 1)) {
        if let Err(error) = checker.check_key(&stack.span(0, upper)) {
            panic!("{stack} with {faults:?}: {error}");
        }
    }
}

#[test]
fn the_keys_of_the_chain_layers_are_sound() {
    for layer in ["sc", "lc"] {
        assert_key(named(layer, 3, Values::running(errand())), &[]);
    }
    assert_key(named("lc", 3, values(2)), &["stop:1"]);
    assert_key(named("scc", 2, Values::running(seesaw())), &["junk:1"]);
    assert_key(named("scc", 2, Values::running(errand())).from_layer(1), &["stop:0"]);
    for layer in ["lcc", "lcc-relay"] {
        assert_key(named(layer, 3, values(1)), &["junk:1", "stop:2"]);
        assert_key(named(layer, 2, Values::running(errand())), &["junk:0"]);
    }
    let published = Group::new(Lcc::new(2, values(1)).counting_junk());
    let published = paper::scc(2, values(1)).above(published, Sigma2m::from_lcc());
    assert_key(published.with_fault(stack_lcc::junk(1)).erase(), &[]);
}

#[test]
fn the_keys_of_dissemination_are_sound() {
    assert_key(named("ad", 2, values(1)), &["stop:0"]);
    assert_key(named("ad-ordered", 2, values(2)), &["stop:0", "stop:1"]);
    assert_key(named("ad-turns", 3, values(1)), &["stop:1"]);
    assert_key(named("ad-turns", 2, Values::running(errand())), &["stop:1"]);
    assert_key(named("ad-ordered", 2, Values::running(seesaw())), &["stop:1"]);
}

/// A layer with part of its key replaced.
struct Rekeyed<S> {
    layer: Layer<S>,
    key: Option<fn(&S, &mut Key)>,
    renames: bool,
}

impl<S: State> System for Rekeyed<S> {
    type State = S;

    fn initial(&self) -> S {
        self.layer.initial()
    }
    fn steps(&self, from: &S, out: &mut Steps<S>) {
        self.layer.steps(from, out);
    }
    fn quotient(&self) -> Option<&dyn Quotient<S>> {
        Some(self)
    }
}

impl<S: State> Quotient<S> for Rekeyed<S> {
    fn key(&self, state: &S, stopped: &[Agent], key: &mut Key) {
        match self.key {
            Some(write) => write(state, key),
            None => self.layer.quotient().unwrap().key(state, stopped, key),
        }
    }
    fn lag(&self, state: &S, stopped: &[Agent]) -> usize {
        self.layer.quotient().unwrap().lag(state, stopped)
    }
    fn rename(&self, state: &S, set: Set) -> Option<Set> {
        if self.renames { self.layer.quotient().unwrap().rename(state, set) } else { Some(set) }
    }
}

fn assert_caught<L: State, U: State>(
    link: &Implementation<L, U>,
    key: Option<fn(&L, &mut Key)>,
    renames: bool,
) {
    let link = link.clone().with_lower(Rekeyed { layer: link.lower().clone(), key, renames });
    let error = Checker::new().check_key(&link).unwrap_err().to_string();
    assert!(error.contains("whose futures differ"), "{error}");
    assert!(!Checker::new().live(&link).is_ok_and(|outcome| outcome.verdict().passed()));
}

#[test]
fn a_key_that_forgets_the_owners_of_missed_elements_is_caught() {
    let relay = Group::new(Relay::new(2, values(1)));
    let link = Implementation::new(relay, Sigma2m::from_relay(), Scc::new(2, values(1)));
    let lengths = |all: &Chains<u8>, key: &mut Key| {
        key.add(all[0].len() as isize - all[1].len() as isize);
    };
    assert_caught(&link, Some(lengths), true);
}

#[test]
fn a_key_that_forgets_which_blocks_are_bottom_is_caught() {
    let (ad, relay) = (Ad::ordered(2, values(1)), Relay::new(2, values(1)));
    let link = Implementation::new(Group::new(ad), Sigma3::new(values(1)), Group::new(relay));
    let heights = |all: &Configuration<u8>, key: &mut Key| {
        let heights = || all.iter().flat_map(|blocks| [blocks.highest(0), blocks.highest(1)]);
        let least = heights().min().unwrap();
        key.add(heights().map(|height| height - least).collect::<PerAgent<_>>());
    };
    assert_caught(&link, Some(heights), true);
    // So are sets that keep the absolute indices of their blocks.
    assert_caught(&link, None, false);
}
