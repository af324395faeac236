//! A wrong symmetry or `rename` is an error where a test can find it, and a pass says what it assumed.

use compose::{Checker, Property, Stack, Verdict};
use mts_core::{Agent, Key, Permutation, Quotient, Set, Sigma, Steps, Symmetry, System};
use stack_generic::Program;

/// A counter for each of two agents. Agent 1 alone may overrun the top from the states of `bug`.
pub struct Counters {
    top: u16,
    bug: fn(u16) -> bool,
}

impl Counters {
    pub fn up_to(top: u16) -> Counters {
        Counters { top, bug: |_| false }
    }
}

impl System for Counters {
    type State = [u16; 2];

    fn initial(&self) -> [u16; 2] {
        [0, 0]
    }
    fn steps(&self, &[first, second]: &[u16; 2], out: &mut Steps<[u16; 2]>) {
        if first < self.top {
            out.push("count", [first + 1, second]).by(0);
        }
        if second < self.top + u16::from((self.bug)(first)) {
            out.push("count", [first, second + 1]).by(1);
        }
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<[u16; 2]>> {
        Some(self)
    }
}

impl Symmetry<[u16; 2]> for Counters {
    fn sizes(&self) -> (usize, usize) {
        (2, 0)
    }
    fn permute(&self, state: &[u16; 2], by: &Permutation) -> [u16; 2] {
        [0, 1].map(|agent| state[by.agent(agent)])
    }
}

pub struct Same;

impl Sigma<[u16; 2], [u16; 2]> for Same {
    fn map(&self, lower: &[u16; 2]) -> Option<[u16; 2]> {
        Some(*lower)
    }
    fn symmetric(&self) -> bool {
        true
    }
}

fn counters(top: u16, bug: fn(u16) -> bool) -> Stack<[u16; 2]> {
    Stack::new(Counters::up_to(top)).above(Counters { top, bug }, Same).declaring(&[Property::Safe])
}

#[test]
fn a_symmetry_that_fails_late_is_an_error() {
    for stack in [counters(30, |first| first == 0), counters(400, |first| first > 300)] {
        assert_eq!(stack.check(&Checker::new()).unwrap().verdict(), Verdict::Refuted);
        let error = stack.check(&Checker::new().symmetry(true)).unwrap_err().to_string();
        assert!(error.contains("is not symmetric at"), "{error}");
    }
}

#[test]
fn a_pass_under_symmetry_says_that_it_assumed_it() {
    let stack = counters(30, |_| false);
    let safe = &stack.check(&Checker::new().symmetry(true)).unwrap().checks[0];
    assert_eq!(safe.verdict, Verdict::Holds);
    assert!(safe.assumed[0].contains("symmetry"), "{safe:?}");
    assert!(safe.note.as_ref().unwrap().contains("assumes"), "{safe:?}");
    assert!(stack.check(&Checker::new()).unwrap().checks.iter().all(|it| it.assumed.is_empty()));
}

/// Going round 0 and 1 is fair to "work", unless `finish` has a set of its own.
struct Round {
    finish_is_owed: bool,
    /// Whether `rename` wrongly gives "work" another name in each state.
    splits: bool,
}

impl System for Round {
    type State = u8;

    fn initial(&self) -> u8 {
        0
    }
    fn steps(&self, at: &u8, out: &mut Steps<u8>) {
        if *at == 0 {
            out.push("out", 1).owed(|| Set::named("work"));
        } else if *at == 1 {
            out.push("in", 0).unowed();
            let set = if self.finish_is_owed { "finish" } else { "work" };
            out.push("finish", 2).owed(|| Set::named(set));
        }
    }
    fn quotient(&self) -> Option<&dyn Quotient<u8>> {
        Some(self)
    }
}

impl Quotient<u8> for Round {
    fn key(&self, at: &u8, _: &[Agent], key: &mut Key) {
        key.add(at);
    }
    fn rename(&self, at: &u8, set: Set) -> Option<Set> {
        Some(if self.splits { Set::of("work in {}", [usize::from(*at)]) } else { set })
    }
}

fn round(finish_is_owed: bool, splits: bool) -> Stack<u8> {
    let goal = Stack::new(Program::new(false, |_| [true]));
    let stack = goal.above(Round { finish_is_owed, splits }, |at: &u8| Some(*at == 2));
    stack.declaring(&[Property::Live])
}

#[test]
fn a_rename_that_hides_a_live_run_is_an_error() {
    let checker = Checker::new();
    assert_eq!(round(false, false).check(&checker).unwrap().verdict(), Verdict::Refuted);
    let error = round(false, true).check(&checker).unwrap_err().to_string();
    assert!(error.contains("`rename` hides a live run"), "{error}");
    assert!(checker.check_key(&round(false, true).composed()).is_err());
}

#[test]
fn a_pass_through_a_key_is_bounded_even_if_it_merges_nothing() {
    for (splits, assumed) in [(false, "the key of Round"), (true, "the key and `rename` of Round")]
    {
        let check = &round(true, splits).check(&Checker::new()).unwrap().checks[0];
        assert_eq!((check.verdict, &check.assumed[0][..]), (Verdict::Bounded, assumed));
    }
}

/// Counts for ever, and its key is the count round a dial of 10.
struct Odometer;

impl System for Odometer {
    type State = usize;

    fn initial(&self) -> usize {
        0
    }
    fn steps(&self, count: &usize, out: &mut Steps<usize>) {
        if out.within(count + 1) {
            out.push("roll", count + 1);
        }
    }
    fn quotient(&self) -> Option<&dyn Quotient<usize>> {
        Some(self)
    }
}

impl Quotient<usize> for Odometer {
    fn key(&self, count: &usize, _: &[Agent], key: &mut Key) {
        key.add(count % 10);
    }
}

#[test]
fn an_unsafe_step_that_liveness_meets_past_the_depth_refutes_safe() {
    let dial = Program::new(0, |mark: &usize| [(mark + 1) % 8]);
    let stack = Stack::new(dial).above(Odometer, |count: &usize| Some(count % 10));
    let only = |asked: &[Property]| stack.check_only(&Checker::new().depth(3), asked).unwrap();
    assert_eq!(only(&[Property::Safe]).verdict(), Verdict::Bounded);
    for report in [only(&[Property::Live]), only(&[Property::Safe, Property::Live])] {
        let safe = &report.checks[0];
        assert_eq!((safe.property, safe.verdict), (Property::Safe, Verdict::Refuted));
        assert_eq!(safe.counterexample.as_ref().unwrap().steps().len(), 9);
    }
}
