//! A slip in a layer's `Hash`, `clone_from` or `steps` must not pass as `holds`.

use std::{
    hash::{Hash, Hasher},
    sync::Arc,
};

use mts_check::{Checker, Error, Verdict};
use mts_core::{Implementation, Layer, Path, Sigma, Step, Stride};

use crate::toy::{Toy, letters, still, toy};

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let message = result.err().expect("there should be no verdict").to_string();
    assert!(message.contains(cause), "{message}");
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
fn states_that_hash_too_little_get_no_verdict_in_either_layer() {
    let checker = Checker::new();
    let rung = |it: &char| Some(Colliding(if *it == 'c' { 7 } else { u8::from(*it != 's') }));
    let leaping = Implementation::new(letters("sa ab bc"), rung, ladder(9));
    assert_refused(checker.count(&ladder(9)), "hash alike");
    assert_refused(checker.safe(&leaping), "hash alike");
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
        assert_refused(Checker::new().safe(&wrong), "hash alike");
        assert_refused(Checker::new().invariant(&wrong, "no flag", &|it| !it.1), "hash alike");
    }
}

#[test]
fn states_met_again_do_not_use_up_the_sample() {
    let layer: Layer<_> = Arc::new(toy(Flagged(0, false), |from: &Flagged, out| {
        for to in 0..=(from.0 + 1).min(200) {
            out.push("go", Flagged(to, from.0 == 200));
        }
    }));
    assert_refused(Checker::new().count(&layer), "hash alike");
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
    assert_refused(Checker::new().safe(&wrong), "hash alike");
    assert_refused(Checker::new().invariant(&wrong, "no flag", &|it| !it.1), "hash alike");
}

#[test]
fn an_unsafe_step_past_the_sample_is_an_error_once_liveness_meets_it() {
    let late = toy(Flagged(0, false), |from: &Flagged, out| {
        out.push("count", Flagged((from.0 + 1).min(5000), from.0 == 5000));
    });
    let wrong = Implementation::new(late, |it: &Flagged| (!it.1).then_some(()), still());
    let checker = Checker::new();
    assert_refused(checker.live_given(&wrong, Verdict::Holds), "it passed as safe, yet");
    assert_eq!(checker.live_given(&wrong, Verdict::Bounded).unwrap().verdict(), Verdict::Unknown);
}

/// A number and a flag, which `clone_from` leaves out.
#[derive(Debug, PartialEq, Eq, Hash)]
struct HalfCopied(u8, bool);

impl Clone for HalfCopied {
    fn clone(&self) -> Self {
        HalfCopied(self.0, self.1)
    }
    fn clone_from(&mut self, source: &Self) {
        self.0 = source.0;
    }
}

#[test]
fn a_state_that_copies_too_little_gets_no_verdict_even_from_an_exact_check() {
    let layer: Layer<_> = Arc::new(toy(HalfCopied(0, false), |from: &HalfCopied, out| {
        out.push_edited("count", from, |next| {
            next.0 = (next.0 + 1).min(9);
            next.1 |= next.0 == 2;
        });
    }));
    for exact in [false, true] {
        assert_refused(Checker::new().exact(exact).count(&layer), "make `clone_from` copy all");
    }
}

#[test]
fn a_layer_that_avoids_repeating_a_step_loses_none_to_another_state() {
    let diamond = toy('s', |from: &char, out| {
        for to in if *from == 's' { ['a', 'b'] } else { ['c', 'c'] } {
            if !out.states().contains(&to) {
                out.push("go", to);
            }
        }
    });
    let wrong = Implementation::new(diamond, |it: &char| Some(*it), letters("sa sb ac"));
    assert_eq!(Checker::new().safe(&wrong).unwrap().verdict(), Verdict::Refuted);
}
