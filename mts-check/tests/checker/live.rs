//! Liveness where a bound, a key or the size of the graph could mislead.

use mts_check::{Checker, Verdict};
use mts_core::{Agent, Excuses, Implementation};

use crate::toy::{Toy, letters, starving, still, toy};

#[test]
fn a_ring_of_a_million_states_does_not_overflow_the_stack() {
    let ring = toy(0u32, |place, out| {
        out.push("turn", (place + 1) % 1_000_000);
    });
    let outcome = Checker::new().live(&starving(ring)).unwrap();
    let run = outcome.counterexample().unwrap().run();
    assert_eq!((run.states().len(), run.loop_start()), (1_000_000, Some(0)));
}

#[test]
fn a_cycle_that_is_fair_only_in_part_is_found() {
    // Agent 1 can leave only from b, so the fair cycle keeps to s and a.
    let lower = toy('s', |from, out| {
        for (ends, agent) in [("sa", 0), ("as", 0), ("ab", 0), ("bs", 0), ("bz", 1)] {
            if ends.starts_with(*from) {
                out.push("go", ends.chars().nth(1).unwrap()).by(agent);
            }
        }
    });
    let sigma = |it: &char| Some(if *it == 'z' { 'z' } else { 's' });
    let outcome = Checker::new().live(&Implementation::new(lower, sigma, letters("sz"))).unwrap();
    assert_eq!(outcome.counterexample().unwrap().run().states(), ['s', 'a']);
}

fn counter(owed: bool) -> Toy<usize> {
    toy(0, move |count: &usize, out| {
        if out.within(count + 1) {
            let step = out.push("add", count + 1);
            if !owed {
                step.unowed();
            }
        }
    })
}

#[test]
fn a_cut_graph_with_no_key_neither_passes_nor_fails() {
    let outcome = Checker::new().live(&starving(counter(true))).unwrap();
    assert_eq!(outcome.verdict(), Verdict::Unknown);
    assert!(outcome.note().unwrap().contains("no key"));

    let idle = Implementation::new(counter(false), |_: &usize| Some(()), still());
    assert_eq!(Checker::new().live(&idle).unwrap().verdict(), Verdict::Bounded);
}

#[test]
fn a_key_turns_growth_into_a_lasso() {
    let outcome = Checker::new().live(&starving(counter(true).keyed(|_, _| 0, |_, _| 0))).unwrap();
    let run = outcome.counterexample().unwrap().run();
    assert_eq!((run.states(), run.closing()), (&[0][..], Some(&1)));
}

#[test]
fn a_key_that_merges_different_futures_is_caught() {
    // The image blinks until 3 and then stays, which the parity alone does not show.
    let sigma = |count: &usize| Some(if (*count).min(3).is_multiple_of(2) { 's' } else { 'a' });
    let lower = counter(true).keyed(|count, _| count % 2, |_, _| 0);
    let implementation = Implementation::new(lower, sigma, letters("sa as"));
    let error = Checker::new().check_key(&implementation).unwrap_err();
    assert!(error.to_string().contains("merges `1` with `3`"), "{error}");

    let coarser = implementation.with_lower(counter(true).keyed(|_, _| 0, |_, _| 0));
    assert_eq!(Checker::new().live(&coarser).unwrap().verdict(), Verdict::Unknown);

    let exact = coarser.with_lower(counter(true).keyed(|count, _| (*count).min(3), |_, _| 0));
    assert_eq!(Checker::new().check_key(&exact), Ok(()));
    assert_eq!(Checker::new().live(&exact).unwrap().verdict(), Verdict::Refuted);
}

type Race = [usize; 2];

/// Two agents count. The image blinks whenever the slower one does, so both must go on.
fn race(
    key: fn(&Race, &[Agent]) -> usize,
    lag: fn(&Race, &[Agent]) -> usize,
) -> Implementation<Race, char> {
    let lower = toy([0, 0], |&[a, b]: &Race, out| {
        out.push("add", [a + 1, b]).by(0);
        out.push("add", [a, b + 1]).by(1);
    });
    let sigma = |counts: &Race| Some(['s', 'a'][counts[0].min(counts[1]) % 2]);
    Implementation::new(lower.keyed(key, lag), sigma, letters("sa as"))
}

fn lead(&[a, b]: &Race, stopped: &[Agent]) -> usize {
    let a = if stopped.contains(&1) { a.min(b) } else { a };
    (a + 8 - b) * 2 + a.min(b) % 2
}

#[test]
fn a_stopped_agent_does_not_hold_the_window_back() {
    let lag =
        |&[a, b]: &Race, stopped: &[Agent]| if stopped.is_empty() { a.abs_diff(b) } else { 0 };
    let stop = Checker::new().excusing(Excuses::default().agent(1));
    assert_eq!(Checker::new().live(&race(lead, lag)).unwrap().verdict(), Verdict::Bounded);
    let outcome = stop.live(&race(lead, lag)).unwrap();
    assert!(outcome.counterexample().unwrap().run().loop_start().is_some());
}

#[test]
fn a_window_that_hides_the_starving_runs_does_not_pass() {
    let blind = race(|counts, _| lead(counts, &[]), |counts, _| counts[0].abs_diff(counts[1]));
    for excuses in [Excuses::default().agent(1), Excuses::default().set("1")] {
        let outcome = Checker::new().excusing(excuses).live(&blind).unwrap();
        assert_eq!(outcome.verdict(), Verdict::Unknown);
        assert!(outcome.note().unwrap().contains("window"), "{outcome:?}");
    }
    assert_eq!(Checker::new().window(0).live(&blind).unwrap().verdict(), Verdict::Unknown);
}
