use mts_check::{Checker, Error, Limit, Verdict::*};
use mts_theory::Graph;

use crate::{Counter, edges, graph, refuted, rules, verdict};

#[test]
fn each_law_of_an_order_is_checked() {
    let counts = graph(4, Counter(&[1]));
    assert_eq!(verdict(counts.partial_order(&usize::le)), Bounded);
    refuted(counts.partial_order(&usize::lt), "does not precede itself");
    refuted(counts.partial_order(&|a: &usize, b: &usize| a / 2 <= b / 2), "each other");
    refuted(counts.partial_order(&|a: &usize, b: &usize| a <= b && b - a < 2), "but not");
}

#[test]
fn the_cut_neither_bounds_an_order_nor_hides_a_top() {
    assert_eq!(verdict(graph(3, Counter(&[1])).unbounded(&usize::le)), Bounded);
    assert_eq!(refuted(graph(3, edges(&[(0, 1)])).unbounded(&usize::le), "above"), [0, 1]);
    // What is above the last state may lie past the cut.
    let evens = |a: &usize, b: &usize| a <= b && (b - a).is_multiple_of(2);
    assert_eq!(verdict(graph(3, Counter(&[1])).unbounded(&evens)), Unknown);
}

#[test]
fn a_step_down_is_not_monotonic() {
    let (up, back) = (graph(3, edges(&[(0, 2), (2, 3)])), graph(3, edges(&[(0, 2), (2, 1)])));
    assert_eq!(verdict(up.monotonic(&usize::le)), Holds);
    assert_eq!(refuted(back.monotonic(&usize::le), "ascend"), [0, 2, 1]);
    assert_eq!(verdict(back.monotonic_for_some_order()), Holds);
    let round = graph(3, edges(&[(0, 3), (0, 1), (1, 2), (2, 3), (2, 1)]));
    let outcome = round.monotonic_for_some_order().unwrap();
    let run = outcome.counterexample().unwrap().run();
    assert_eq!((run.states(), run.loop_start()), (&[0, 1, 2][..], Some(1)));
}

#[test]
fn a_state_that_cannot_be_climbed_to_refutes_completeness() {
    let (steady, strides) = (graph(6, Counter(&[1, 2])), graph(6, Counter(&[2, 3])));
    assert_eq!(verdict(steady.monotonically_complete(&usize::le)), Bounded);
    assert_eq!(verdict(steady.epsilon_monotonically_complete(&usize::le)), Bounded);
    assert_eq!(refuted(strides.monotonically_complete(&usize::le), "`2` ⪯ `3`"), [0, 2]);
    assert_eq!(refuted(strides.epsilon_monotonically_complete(&usize::le), "`2` ≺ `3`"), [0, 2]);
}

#[test]
fn included_states_count_and_may_lie_past_the_depth() {
    let evens = graph(4, Counter(&[2]));
    let with = |state| evens.clone().including([state]).unwrap().monotonically_complete(&usize::le);
    assert_eq!(verdict(with(40)), Bounded);
    refuted(with(41), "`41`");
    assert!(evens.run_to(&4).is_some() && evens.including([3]).unwrap().run_to(&3).is_none());
}

#[test]
fn a_state_at_the_cut_is_not_final() {
    assert_eq!(graph(2, Counter(&[1])).final_states().unwrap(), [&0; 0]);
    assert_eq!(graph(2, edges(&[(0, 1), (0, 2), (2, 2)])).final_states().unwrap(), [&1, &2]);
}

#[test]
fn a_limit_gives_unknown_and_a_panic_an_error() {
    let checker = Checker::new().depth(100).max_states(10);
    let outcome = Graph::explore(&checker, Counter(&[1])).unwrap().monotonic(&usize::le).unwrap();
    assert_eq!((outcome.verdict(), outcome.coverage().limit), (Unknown, Some(Limit::States)));

    let broken = Graph::explore(&checker, rules(0, |_, _| panic!("broken")));
    assert!(matches!(broken, Err(Error::Panic { .. })));
    let broken = graph(2, Counter(&[1])).monotonic(&|_: &usize, _: &usize| panic!("broken"));
    assert!(matches!(broken, Err(Error::Panic { .. })));
}
