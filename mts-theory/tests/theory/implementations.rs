use mts_check::{Checker, Verdict::*};
use mts_core::{Implementation, Layer, System};
use mts_theory::{Ordered, can_implement, locally_complete, locally_safe, productive, restrict};

use crate::{Counter, edges, graph, refuted, rules, verdict};

fn link(
    lower: impl System<State = usize>,
    sigma: fn(usize) -> usize,
    upper: impl System<State = usize>,
) -> Implementation<usize, usize> {
    Implementation::new(lower, move |&state: &usize| Some(sigma(state)), upper)
}

fn ordered(depth: usize, link: &Implementation<usize, usize>) -> Ordered<usize, usize> {
    Ordered::explore(&Checker::new().depth(depth), link, usize::le, usize::le).unwrap()
}

fn line() -> Layer<usize> {
    edges(&[(0, 1), (1, 2)])
}

#[test]
fn each_local_property_can_fail_alone() {
    let checker = &Checker::new();
    let verdicts = |lower, upper| {
        let it = &link(lower, |state| state, upper);
        let (safe, live) = (verdict(locally_safe(checker, it)), verdict(productive(checker, it)));
        [safe, live, verdict(locally_complete(checker, it))]
    };
    assert_eq!(verdicts(edges(&[(0, 1), (1, 2), (0, 2)]), line()), [Holds; 3]);
    assert_eq!(verdicts(edges(&[(0, 1), (1, 2), (2, 1)]), line()), [Refuted, Unknown, Holds]);
    assert_eq!(verdicts(edges(&[(0, 2)]), line()), [Holds, Holds, Refuted]);
    let idle = rules(0, |&at, out| _ = out.push("step", 2.min(at + 1)).unowed());
    assert_eq!(verdicts(idle, line()), [Holds, Refuted, Holds]);
}

#[test]
fn a_cut_lower_layer_refutes_nothing_that_lies_deeper() {
    let slow = link(Counter(&[1]), |count| count / 10, Counter(&[1]));
    assert_eq!(verdict(locally_complete(&Checker::new(), &slow)), Unknown);
    assert_eq!(verdict(ordered(3, &slow).down()), Unknown);
    let fast = link(Counter(&[1]), |count| count * 2, Counter(&[1]));
    refuted(ordered(3, &fast).down(), "`0` ⪯ `1`");
}

#[test]
fn the_up_condition_allows_stutters_unless_strict() {
    let halved = ordered(4, &link(Counter(&[1]), |count| count / 2, Counter(&[1])));
    assert_eq!(verdict(halved.up()), Bounded);
    assert_eq!(refuted(halved.strictly_up(), "`0` ≺ `1`"), [0, 1]);
    let wrapped = ordered(4, &link(Counter(&[1]), |count| count % 3, Counter(&[1])));
    assert_eq!(refuted(wrapped.up(), "`1` ≺ `3`"), [0, 1, 2, 3]);
    assert_eq!(wrapped.order_preserving().unwrap().verdict(), Refuted);
    let shifted = ordered(4, &link(Counter(&[1]), |count| count + 1, Counter(&[1])));
    refuted(shifted.up(), "initial state");
}

#[test]
fn a_representative_must_be_undone_ordered_and_reachable() {
    let halved = ordered(3, &link(Counter(&[2]), |count| count / 2, Counter(&[1])));
    let verdicts = |representative: fn(&usize) -> usize| {
        let conditions = halved.representative(representative).unwrap();
        conditions.findings().iter().map(|it| it.verdict).collect::<Vec<_>>()
    };
    assert_eq!(verdicts(|count| count * 2), [Bounded; 3]);
    assert_eq!(verdicts(|count| count * 2 + 1), [Bounded, Bounded, Refuted]);
    assert_eq!(verdicts(|count| 8 - count * 2), [Refuted, Refuted, Bounded]);
}

#[test]
fn the_theorem_names_the_hypothesis_that_fails() {
    let failed = |link| {
        let route = ordered(4, &link).theorem().unwrap();
        let failed = route.hypotheses().failed().map(|it| it.property.clone());
        assert_eq!(route.conclusion().verdict, if failed.is_some() { Unknown } else { Bounded });
        failed.unwrap_or_default()
    };
    assert_eq!(failed(link(Counter(&[1, 2]), |it| it, Counter(&[1]))), "");
    assert_eq!(failed(link(line(), |it| it, line())), "Rules has an unbounded order");
    // Up and Down hold, but the odd images are out of the upper layer's reach.
    let off = link(Counter(&[1]), |it| it, Counter(&[2]));
    assert_eq!(failed(off), "Counter is monotonically complete");
}

#[test]
fn an_instance_keeps_the_start_the_steps_and_the_sets() {
    let whole = edges(&[(0, 1), (1, 2), (0, 2)]);
    assert_eq!(verdict(graph(1, line()).instance_of(&whole)), Holds);
    assert_eq!(refuted(graph(1, whole.clone()).instance_of(&line()), "last step"), [0, 2]);
    refuted(graph(1, rules(1, |_, _| {})).instance_of(&whole), "starts elsewhere");
    let idle = rules(0, |&at, out| _ = out.push("step", 2.min(at + 1)).unowed());
    refuted(graph(1, idle).instance_of(&whole), "in only one");

    let witness = |lower| can_implement(&Checker::new(), &whole, &link(lower, |it| it, line()));
    assert_eq!(witness(line()).unwrap().verdict(), Holds);
    assert_eq!(witness(whole.clone()).unwrap().failed().unwrap().property, "safe");
}

#[test]
fn a_restriction_can_lose_liveness() {
    // 3 is a stutter that leads only to 1.
    let whole = link(edges(&[(0, 3), (3, 1), (0, 2)]), |it| it % 3, edges(&[(0, 1), (0, 2)]));
    let live = |left_out| Checker::new().live(&restrict(&whole, move |&state| state != left_out));
    assert_eq!(verdict(live(2)), Holds);
    assert_eq!(refuted(live(1), ""), [0, 3]);
}
