//! A slip in a layer's `clone_from` or `steps` must not pass as `holds`.

use std::sync::Arc;

use mts_check::{Checker, Error, Verdict};
use mts_core::{Implementation, Layer};

use crate::toy::{letters, still, toy};

#[track_caller]
fn assert_refused<T>(result: Result<T, Error>, cause: &str) {
    let message = result.err().expect("there should be no verdict").to_string();
    assert!(message.contains(cause), "{message}");
}

#[test]
fn an_unsafe_step_that_liveness_meets_is_an_error_if_safety_held() {
    let late = toy((0, false), |from: &(u32, bool), out| {
        out.push("count", ((from.0 + 1).min(5000), from.0 == 5000));
    });
    let wrong = Implementation::new(late, |it: &(u32, bool)| (!it.1).then_some(()), still());
    let checker = Checker::new();
    assert_refused(checker.live_given(&wrong, Verdict::Holds), "it passed as safe, yet");
    let live = checker.live_given(&wrong, Verdict::Bounded).unwrap();
    assert_eq!(live.verdict(), Verdict::Unknown);
    assert_eq!(live.unsafe_run().unwrap().run().states().last(), Some(&(5000, true)));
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
