//! Each layer, broken in one way, is refuted.

use mts_core::{Fault, Instance, Steps, compact::Chain};
use stack_ad::{Block, Configuration};
use stack_lcc::{Chains, Element};

use super::*;

/// Adds the step that `mutate` makes to the lowest layer, and gives the length of the counterexample.
#[track_caller]
fn refute<S: State>(
    stack: compose::Stack<S>,
    mutate: impl Fn(&mut S) + Send + Sync + 'static,
    objection: &str,
) -> usize {
    assert_eq!(depth(2).safe(&stack.links()[0]).unwrap().verdict(), Verdict::Bounded);
    let mutant = stack.with_fault(Fault::new("mutant", move |from: &S, out: &mut Steps<S>| {
        let mut next = from.clone();
        mutate(&mut next);
        out.push("mutant", next);
    }));
    let outcome = depth(2).max_states(1_000).safe(&mutant.links()[0]).unwrap();
    let steps = steps_to_refute(&outcome);
    let reason = outcome.counterexample().unwrap().reason();
    assert!(reason.contains(objection), "{reason}");
    steps
}

#[test]
fn a_chain_that_ignores_its_program() {
    let skips = |chain: &mut Chain<u8>| chain.push(2);
    assert_eq!(refute(paper::sc(Values::running(errand())), skips, "errand has no step"), 1);
    let usurps = |chain: &mut Chain<Element<u8>>| chain.push(Element::new(1, 1));
    let scc = paper::scc(2, Values::running(seesaw()));
    assert_eq!(refute(scc, usurps, "does not give this step to agent 1"), 1);
}

#[test]
fn a_short_chain_that_goes_its_own_way() {
    assert_eq!(refute(paper::lc(2, values(2)), |all| all[1].push(1), "undefined"), 2);
    let forks = |all: &mut Chains<u8>| all[1].push(Element::new(0, 1));
    assert_eq!(refute(paper::lcc(2, values(1)), forks, "undefined"), 2);
    assert_eq!(refute(paper::lcc_relay(2, values(1)), forks, "undefined"), 2);
}

#[test]
fn an_agent_that_guesses_a_missing_block() {
    let guesses = |all: &mut Configuration<u8>| {
        if all[1].highest(0) == 0 {
            all[1].insert(Block { creator: 0, index: 1, payload: None });
        }
    };
    assert_eq!(refute(paper::ad(2, values(1)), guesses, "is behind"), 3);
    assert_eq!(refute(paper::ad_ordered(2, values(1)), guesses, "is behind"), 3);
    assert_eq!(refute(paper::ad_turns(2, values(1)), guesses, "longest chain"), 3);
}

#[test]
fn an_agent_that_never_writes_is_not_complete() {
    let stack = paper::ad_turns(2, values(2));
    let shy =
        |all: &Configuration<u8>| all[1].iter().all(|it| it.creator == 0 || it.payload != Some(&1));
    let lower = Instance::of_states(stack.lowest().clone(), shy);
    let mutant = paper::lcc(2, values(2)).above(lower, stack_ad::Sigma3::cut(values(2)));
    assert_eq!(steps_to_refute(&depth(2).complete(&mutant.composed()).unwrap()), 1);
}
