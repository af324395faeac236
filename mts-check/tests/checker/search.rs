//! Counting and safety: threads, limits, and layers that misbehave.

use std::{
    collections::{BTreeSet, HashMap},
    sync::{Arc, atomic::AtomicBool},
    time::Duration,
};

use mts_check::{Checker, Coverage, Error, Limit, Verdict};
use mts_core::{Implementation, Layer, Steps, Stride, System};

use crate::toy::{Toy, letters, still, toy};

/// The corners of a cube of `size` dimensions. Each step is listed twice, beside a loop.
fn cube(size: u32) -> Toy<u32> {
    toy(0, move |corner, out| {
        for bit in (0..size).chain(0..size) {
            out.push("raise", corner | 1 << bit);
        }
    })
}

fn endless() -> Layer<u64> {
    Arc::new(toy(1u64, |number, out| {
        out.push("left", number.wrapping_mul(2));
        out.push("right", number.wrapping_mul(2) + 1);
    }))
}

#[test]
fn no_result_depends_on_the_threads() {
    // Undefined on some corners 9 steps away, in the widest level.
    let sigma =
        |corner: &u32| (corner.count_ones() != 9 || !corner.is_multiple_of(7)).then_some(());
    let implementation = Implementation::new(cube(17), sigma, still());
    for (threads, exact) in [(1, false), (2, false), (7, false), (3, true)] {
        let checker = Checker::new().threads(threads).exact(exact);
        let outcome = checker.safe(&implementation).unwrap();
        let coverage = outcome.coverage();
        assert_eq!((coverage.states, coverage.transitions), (1 << 17, 17 << 16));
        assert_eq!(coverage.collision_odds.is_none(), exact);
        assert_eq!(outcome.counterexample().unwrap().run().states().len(), 10);

        // The levels up to 5 hold 9,402 states, and the next one passes the limit.
        let outcome = checker.max_states(10_000).safe(&implementation).unwrap();
        let coverage = outcome.coverage();
        assert_eq!((outcome.verdict(), coverage.limit), (Verdict::Unknown, Some(Limit::States)));
        assert_eq!((coverage.states, coverage.transitions), (10_000, 17 * 6885));
    }
}

#[test]
fn a_limit_that_is_just_enough_stops_nothing() {
    let layer: Layer<u32> = Arc::new(cube(4));
    assert!(Checker::new().max_states(16).count(&layer).unwrap().finished);
    assert!(!Checker::new().max_states(15).count(&layer).unwrap().finished);
}

#[test]
fn each_limit_stops_an_endless_search() {
    let limits = [
        (Checker::new().timeout(Duration::from_millis(20)), Limit::Time),
        (Checker::new().max_memory(1 << 20), Limit::Memory),
        (Checker::new().interrupt(Arc::new(AtomicBool::new(true))), Limit::Interrupt),
    ];
    let implementation = Implementation::new(endless(), |_: &u64| Some(()), still());
    for (checker, limit) in limits {
        let outcome = checker.safe(&implementation).unwrap();
        assert_eq!((outcome.verdict(), outcome.coverage().limit), (Verdict::Unknown, Some(limit)));
        assert_eq!(checker.live(&implementation).unwrap().coverage().limit, Some(limit));
    }
}

#[test]
fn a_refuted_endless_layer_is_not_searched_for_ever() {
    let implementation =
        Implementation::new(endless(), |it: &u64| (*it != 5).then_some(()), still());
    let outcome = Checker::new().safe(&implementation).unwrap();
    assert_eq!(outcome.counterexample().unwrap().run().states(), [1, 2, 5]);
    assert!(!outcome.coverage().finished);
}

#[test]
fn a_state_with_thousands_of_steps_is_counted() {
    let star: Layer<u32> = Arc::new(toy(0, |from, out| {
        for to in (0..20_000).filter(|_| *from == 0) {
            out.push("ray", to / 2);
        }
    }));
    let coverage = Checker::new().count(&star).unwrap();
    assert_eq!((coverage.states, coverage.transitions), (10_000, 9_999));
}

#[test]
fn loops_and_duplicates_are_no_transitions_wherever_they_fall_in_a_batch() {
    for seed in 0..40 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let size = rng.usize(2..3000);
        // Dead ends, a few steps, about a batch of them, and more than are looked back over.
        let steps_from = |from: usize| -> Vec<usize> {
            let most = match rng.u32(..200) {
                _ if from == 0 => 40,
                0 => 2500,
                1..4 => 300,
                4..60 => 0,
                _ => 8,
            };
            let reach = [3, 50, size][rng.usize(..3)];
            (0..rng.usize(most / 3..=most)).map(|_| (from + rng.usize(..reach)) % size).collect()
        };
        let graph: Vec<Vec<usize>> = (0..size).map(steps_from).collect();
        let (mut distance, mut queue, mut transitions) = (HashMap::from([(0, 0)]), vec![0], 0);
        for at in 0.. {
            let Some(&from) = queue.get(at) else { break };
            let next = distance[&from] + 1;
            for &to in BTreeSet::from_iter(&graph[from]).into_iter().filter(|to| **to != from) {
                transitions += 1;
                distance.entry(to).or_insert_with(|| {
                    queue.push(to);
                    next
                });
            }
        }
        let last = queue[queue.len() - 1];
        let layer = toy(0, move |from: &usize, out| {
            graph[*from].iter().for_each(|to| _ = out.push("go", *to));
        });
        let wrong =
            Implementation::new(layer, move |it: &usize| (*it != last).then_some(()), still());
        for checker in
            [Checker::new().threads(1), Checker::new().threads(3), Checker::new().exact(true)]
        {
            let outcome = checker.safe(&wrong).unwrap();
            let Coverage { states, transitions: found, collision, .. } = *outcome.coverage();
            assert_eq!(
                (states, found, collision),
                (queue.len() as u64, transitions, false),
                "{seed}"
            );
            let run = outcome.counterexample().unwrap().run().states();
            assert_eq!(run.len(), distance[&last] + 1, "{seed}");
        }
    }
}

#[test]
fn a_cut_graph_is_bounded_and_the_specification_is_asked_past_the_depth() {
    let counter = |by: usize| {
        toy(0, move |count: &usize, out| {
            if out.within(count + 1) {
                out.push("add", count + by);
            }
        })
    };
    let ahead = Implementation::new(counter(1), |count: &usize| Some(count * 10), counter(10));
    let outcome = Checker::new().depth(5).safe(&ahead).unwrap();
    assert_eq!((outcome.verdict(), outcome.coverage().states), (Verdict::Bounded, 6));
}

#[test]
fn a_path_that_sigma_leaves_open_is_searched_for() {
    let verdict = |upper, stride| {
        let same = Implementation::new(letters("sc"), |it: &char| Some(*it), letters(upper));
        Checker::new().safe(&same.with_stride(stride)).unwrap().verdict()
    };
    assert_eq!(verdict("sa ab bc", Stride::One), Verdict::Refuted);
    assert_eq!(verdict("sa ab bc", Stride::Many), Verdict::Holds);
    assert_eq!(verdict("sa ab cb", Stride::Many), Verdict::Refuted);

    let never =
        Implementation::new(letters("sc"), |it: &char| Some(u64::from(*it == 's')), endless());
    let outcome = Checker::new().safe(&never.with_stride(Stride::Many)).unwrap();
    assert_eq!(outcome.verdict(), Verdict::Unknown);
}

#[test]
fn actions_that_never_fire_are_reported() {
    let layer: Layer<char> = Arc::new(letters("sa xy").declaring(&["sa", "xy"]));
    assert_eq!(Checker::new().count(&layer).unwrap().unfired, ["xy"]);
}

#[test]
fn a_panic_names_its_place_its_state_and_its_cause() {
    let layer: Layer<u32> = Arc::new(toy(0, |corner, out| {
        assert!(*corner != 0b101_0101_0101, "no such corner");
        cube(14).steps(corner, out);
    }));
    let message = Checker::new().threads(2).count(&layer).unwrap_err().to_string();
    for part in ["search.rs:", "`1365`", "no such corner"] {
        assert!(message.contains(part), "{message}");
    }
}

/// Lists the step from 0 to 1, and allows the one from 0 to the number that it holds.
struct TwoFaced(u8);

impl System for TwoFaced {
    type State = u8;

    fn initial(&self) -> u8 {
        0
    }
    fn steps(&self, _: &u8, out: &mut Steps<u8>) {
        out.push("go", 1);
    }
    fn allows(&self, from: &u8, to: &u8) -> bool {
        (*from, *to) == (0, self.0) || (self.0, *from) == (1, 1)
    }
}

#[test]
fn a_layer_that_contradicts_itself_gets_no_verdict() {
    let checker = Checker::new();
    for (allowed, cause) in [(2, "`allows` rejects"), (1, "`steps` omits")] {
        let layer: Layer<u8> = Arc::new(TwoFaced(allowed));
        assert!(checker.check_enumeration(&layer).unwrap_err().to_string().contains(cause));
    }
    let implementation =
        Implementation::new(TwoFaced(2), |it: &u8| (*it == 0).then_some(()), still());
    assert!(matches!(checker.safe(&implementation), Err(Error::Inconsistent { .. })));
    assert_eq!(checker.check_enumeration(&(Arc::new(cube(4)) as Layer<u32>)), Ok(()));
}
