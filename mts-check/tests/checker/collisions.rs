//! A lawful `Hash` may write the same for unequal states. The verdict is right all the same.

use std::{
    hash::{Hash, Hasher},
    sync::Arc,
};

use mts_check::{Checker, Error, Outcome, Verdict};
use mts_core::{Implementation, Layer, Path, Sigma, Step, Stride};

use crate::toy::{Toy, letters, toy};

#[track_caller]
fn assert_refuted_exactly<S>(outcome: Result<Outcome<S>, Error>) {
    let outcome = outcome.unwrap();
    assert_eq!(outcome.verdict(), Verdict::Refuted);
    assert!(outcome.coverage().collision && outcome.coverage().collision_odds.is_none());
}

/// Unequal states with one hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Colliding(u8);

impl Hash for Colliding {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

fn ladder(top: u8) -> Layer<Colliding> {
    Arc::new(toy(Colliding(0), move |from: &Colliding, out| {
        for rung in [1, 2, 1, 0].map(|by| from.0 + by).into_iter().filter(|it| *it <= top) {
            out.push("climb", Colliding(rung));
        }
    }))
}

#[test]
fn an_exact_check_trusts_no_fingerprint() {
    let checker = Checker::new().exact(true);
    let coverage = checker.count(&ladder(9)).unwrap();
    assert_eq!((coverage.states, coverage.transitions), (10, 17));
    let higher = Implementation::new(ladder(9), |it: &Colliding| Some(*it), ladder(8));
    assert_eq!(checker.safe(&higher).unwrap().verdict(), Verdict::Refuted);
}

#[test]
fn states_that_hash_too_little_are_told_apart_in_either_layer() {
    let checker = Checker::new();
    let rung = |it: &char| Some(Colliding(if *it == 'c' { 7 } else { u8::from(*it != 's') }));
    let leaping = Implementation::new(letters("sa ab bc"), rung, ladder(9));
    let coverage = checker.count(&ladder(9)).unwrap();
    assert_eq!((coverage.states, coverage.transitions, coverage.collision), (10, 17, true));
    assert_refuted_exactly(checker.safe(&leaping));
}

/// A number and a flag, which `Hash` leaves out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Flagged(u32, bool);

impl Hash for Flagged {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

fn counter(top: u32) -> Toy<u32> {
    toy(0, move |from: &u32, out| _ = out.push("count", (from + 1).min(top)))
}

fn flagged_counter() -> Toy<Flagged> {
    toy(Flagged(0, false), |from: &Flagged, out| _ = out.push("count", Flagged(from.0 + 1, false)))
}

#[test]
fn an_image_that_hashes_too_little_is_caught_late_in_a_search() {
    for steps_per_image in [2, 100_000] {
        let image = move |at: &u32| Some(Flagged(at / steps_per_image, *at == 9001));
        let wrong = Implementation::new(counter(9001), image, flagged_counter());
        assert_refuted_exactly(Checker::new().safe(&wrong));
        assert_refuted_exactly(Checker::new().invariant(&wrong, "no flag", &|it| !it.1));
    }
}

#[test]
fn states_met_again_do_not_use_up_the_sample() {
    let layer: Layer<_> = Arc::new(toy(Flagged(0, false), |from: &Flagged, out| {
        for to in 0..=(from.0 + 1).min(200) {
            out.push("go", Flagged(to, from.0 == 200));
        }
    }));
    assert_eq!(Checker::new().count(&layer).unwrap().states, 402);
}

/// Counts by twos, and raises the flag between 2 and 4.
struct ByTwos;

impl Sigma<u32, Flagged> for ByTwos {
    fn map(&self, lower: &u32) -> Option<Flagged> {
        Some(Flagged(2 * lower, false))
    }
    fn stride(&self) -> Stride {
        Stride::Many
    }
    fn path(&self, _: &Step<u32>, (from, _): (&Flagged, &Flagged)) -> Path<Flagged> {
        Path::Via(vec![Flagged(from.0 + 1, false), Flagged(from.0 + 1, from.0 == 2)])
    }
}

#[test]
fn a_state_inside_a_path_that_hashes_too_little_is_caught() {
    let wrong = Implementation::new(counter(2), ByTwos, flagged_counter());
    assert_refuted_exactly(Checker::new().safe(&wrong));
    assert_refuted_exactly(Checker::new().invariant(&wrong, "no flag", &|it| !it.1));
}

/// Two sets that hash no length, as Stateright's do: `({1}, {})` hashes as `({}, {1})`.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Trays(Vec<u8>, Vec<u8>);

impl Hash for Trays {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.iter().chain(&self.1).for_each(|it| it.hash(hasher));
    }
}

#[test]
fn collections_that_hash_no_length_are_told_apart() {
    let layer: Layer<_> = Arc::new(toy(Trays(vec![1, 2, 3], vec![]), |from: &Trays, out| {
        let mut next = from.clone();
        next.1.splice(..0, next.0.pop());
        out.push("hand over", next);
    }));
    let coverage = Checker::new().count(&layer).unwrap();
    assert_eq!((coverage.states, coverage.collision), (4, true));
}

/// A root with `width` children. Each has one child, which those that `twins` picks share, but for
/// the flag, with their neighbour.
fn broom(width: u32, twins: fn(u32) -> bool) -> Layer<Flagged> {
    Arc::new(toy(Flagged(0, false), move |&Flagged(at, _): &Flagged, out| match at {
        0 => (1..=width).for_each(|child| _ = out.push("fan", Flagged(child, false))),
        _ if at <= width => {
            _ = out.push("on", Flagged(width + at - u32::from(twins(at)), twins(at)));
        }
        _ => {}
    }))
}

#[test]
fn one_collision_in_a_wide_level_is_found_among_100_000_states() {
    for threads in [1, 2] {
        let coverage = Checker::new().threads(threads).count(&broom(49_999, |at| at == 49_000));
        let coverage = coverage.unwrap();
        assert_eq!((coverage.states, coverage.collision), (99_999, true));
    }
    let plain = Checker::new().count(&broom(49_999, |_| false)).unwrap();
    assert_eq!((plain.states, plain.collision, plain.collision_odds), (99_999, false, None));
}

#[test]
fn a_sample_is_audited_to_the_end_of_a_large_search() {
    let late = broom(300_000, |at| at > 290_000 && at % 2 == 0);
    let coverage = Checker::new().count(&late).unwrap();
    assert_eq!((coverage.states, coverage.collision), (600_001, true));
    let plain = Checker::new().count(&broom(300_000, |_| false)).unwrap();
    assert!(!plain.collision && plain.collision_odds.is_some());
}

#[test]
fn the_first_states_stay_in_the_sample_once_it_is_thinned() {
    // Each state of the last level hashes as one of the first 5,000.
    let layer: Layer<_> =
        Arc::new(toy(Flagged(0, false), |&Flagged(at, flag): &Flagged, out| match at {
            _ if flag => {}
            0 => (1..=5000).for_each(|child| _ = out.push("fan", Flagged(child, false))),
            1..=200_000 => _ = out.push("on", Flagged(at + 5000, false)),
            _ => _ = out.push("back", Flagged(at - 200_000, true)),
        }));
    let coverage = Checker::new().count(&layer).unwrap();
    assert_eq!((coverage.states, coverage.collision), (210_001, true));
}

#[test]
fn a_narrow_search_keeps_its_recent_states_while_the_sample_is_thinned() {
    // The sample is thinned somewhere among these ends.
    for end in (1000..4000).step_by(25) {
        let layer: Layer<_> =
            Arc::new(toy(Flagged(0, false), move |from: &Flagged, out| match *from {
                Flagged(_, true) => {}
                Flagged(at, _) if at < end => _ = out.push("on", Flagged(at + 1, false)),
                _ => (1..=3).for_each(|by| _ = out.push("back", Flagged(end - 25 - by, true))),
            }));
        let coverage = Checker::new().exact_up_to(2000).count(&layer).unwrap();
        assert_eq!((coverage.states, coverage.collision), (u64::from(end) + 4, true));
    }
}
