//! Completeness under a depth, and with a σ that offers a strategy.

use mts_check::{Checker, Verdict};
use mts_core::{Implementation, Sigma};

use crate::toy::{Toy, letters, toy};

fn counter() -> Toy<usize> {
    toy(0, |count: &usize, out| {
        if out.within(count + 1) {
            out.push("add", count + 1);
        }
    })
}

/// Two lower steps make one upper step.
struct Halve {
    depth_factor: Option<usize>,
    guess: fn(usize) -> Option<Vec<usize>>,
}

impl Sigma<usize, usize> for Halve {
    fn map(&self, count: &usize) -> Option<usize> {
        Some(count / 2)
    }
    fn lower_depth(&self, depth: usize) -> Option<usize> {
        Some(depth * self.depth_factor?)
    }
    fn realise(&self, from: &usize, _: &usize) -> Option<Vec<usize>> {
        (self.guess)(*from)
    }
}

fn verdict(depth_factor: Option<usize>, guess: fn(usize) -> Option<Vec<usize>>) -> Verdict {
    let implementation = Implementation::new(counter(), Halve { depth_factor, guess }, counter());
    Checker::new().depth(4).complete(&implementation).unwrap().verdict()
}

#[test]
fn sigma_says_how_deep_the_lower_layer_goes() {
    assert_eq!(verdict(Some(2), |_| None), Verdict::Bounded);
    assert_eq!(verdict(Some(1), |_| None), Verdict::Refuted);
    assert_eq!(verdict(None, |_| None), Verdict::Unknown);
}

#[test]
fn a_strategy_changes_no_verdict() {
    let honest = |from| Some(vec![from + 1, from + 2]);
    let leaping = |from| Some(vec![from + 2]);
    for guess in [honest, leaping, |_| Some(Vec::new())] {
        assert_eq!(verdict(Some(2), guess), Verdict::Bounded);
        assert_eq!(verdict(Some(1), guess), Verdict::Refuted);
    }
}

#[test]
fn the_depth_bounds_the_runs_of_a_finite_upper_layer() {
    let blink = |count: &usize| Some(['s', 'a'][count % 2]);
    let implementation = Implementation::new(counter(), blink, letters("sa as"));
    assert_eq!(Checker::new().complete(&implementation).unwrap().verdict(), Verdict::Bounded);
}
