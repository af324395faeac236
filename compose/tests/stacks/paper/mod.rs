//! The paper's layers and stacks.

mod counts;
mod findings;
mod keys;
mod mutants;
mod programs;
mod rules;
mod stacks;

use compose::{
    AnyStack, Checker, Verdict,
    paper::{self, Commands, Values},
};
use mts_check::Outcome;
use mts_core::{Layer, State};
use stack_generic::Program;

const LAYERS: [&str; 9] =
    ["sc", "lc", "scc", "lcc", "lcc-relay", "ad", "ad-ordered", "ad-turns", "ad-paper"];

fn values(count: u8) -> Values<u8> {
    Values::of(0..count)
}

fn depth(depth: usize) -> Checker {
    Checker::new().depth(depth)
}

/// Nearly all of these tests use bytes, because each further type compiles the checker again.
fn named(layer: &str, agents: usize, values: Values<u8>) -> AnyStack {
    let commands = values.program().cloned().map(Commands::new);
    match (layer, commands) {
        ("sc", _) => paper::sc(values).erase(),
        ("lc", _) => paper::lc(agents, values).erase(),
        ("scc", _) => paper::scc(agents, values).erase(),
        ("lcc", _) => paper::lcc(agents, values).erase(),
        ("lcc-relay", _) => paper::lcc_relay(agents, values).erase(),
        ("ad-turns", _) => paper::ad_turns(agents, values).erase(),
        ("ad", None) => paper::ad(agents, values).erase(),
        ("ad", Some(commands)) => paper::ad(agents, commands).erase(),
        ("ad-ordered", None) => paper::ad_ordered(agents, values).erase(),
        ("ad-ordered", Some(commands)) => paper::ad_ordered(agents, commands).erase(),
        ("ad-paper", None) => paper::ad_paper(agents, values).erase(),
        ("ad-paper", Some(commands)) => paper::ad_paper(agents, commands).erase(),
        _ => panic!("no layer {layer}"),
    }
}

/// A program that names no agents, with a choice, a loop and a final state.
fn errand() -> Layer<u8> {
    let next = |state: &u8| match state {
        0 => vec![0, 1],
        1 => vec![0, 2],
        _ => vec![],
    };
    std::sync::Arc::new(Program::new(0, next).named("errand"))
}

/// Agent 0 raises a flag and agent 1 lowers it.
fn seesaw() -> Layer<u8> {
    let next = |agent, &up: &u8| (usize::from(up) == agent).then_some(1 - up);
    std::sync::Arc::new(Program::multiagent(2, 0, next).named("seesaw"))
}

/// The number of steps in a counterexample that ends.
#[track_caller]
fn steps_to_refute<S: State>(outcome: &Outcome<S>) -> usize {
    assert_eq!(outcome.verdict(), Verdict::Refuted, "{:?}", outcome.note());
    let run = outcome.counterexample().unwrap().run();
    assert_eq!(run.loop_start(), None, "{run:?}");
    run.states().len() - 1
}

/// The set that a lasso starves.
#[track_caller]
fn starved_for_ever<S: State>(outcome: &Outcome<S>) -> &str {
    assert_eq!(outcome.verdict(), Verdict::Refuted, "{:?}", outcome.note());
    let found = outcome.counterexample().unwrap();
    assert!(found.run().loop_start().is_some(), "{:?}", found.run());
    found.starved().unwrap()
}

/// Every check of `stack` is `holds` or `bounded`.
#[track_caller]
fn assert_passes(stack: &AnyStack, checker: &Checker) {
    let report = stack.check(checker).unwrap();
    assert!(report.verdict().passed(), "{stack}\n{report}");
}
