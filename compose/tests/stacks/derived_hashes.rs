//! Plain types with a derived `Hash`, on which a hash that multiplies and folds collides.

use compose::{Checker, Stack, Verdict};
use stack_generic::Program;

use crate::stated::panic_of;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Loan {
    Owing(u128),
    Settled { by: usize, refunds: usize },
}

/// No state is compared whole, so the fingerprints alone must be right.
fn by_fingerprint() -> Checker {
    Checker::new().exact_up_to(0)
}

#[test]
fn a_u128_is_told_from_two_smaller_integers() {
    let loan = Program::new(Loan::Owing(3000), |loan| match *loan {
        Loan::Owing(0) => Some(Loan::Settled { by: 0, refunds: 0 }),
        Loan::Owing(debt) => Some(Loan::Owing(debt - 1)),
        Loan::Settled { by, refunds } => Some(Loan::Settled { by, refunds: 2.min(refunds + 1) }),
    });
    let once = |loan: &Loan| !matches!(loan, Loan::Settled { refunds: 2, .. });
    let stack = Stack::new(loan).invariant("refunds once", once);
    for checker in [Checker::new(), by_fingerprint()] {
        let check = &stack.check(&checker).unwrap().checks[0];
        assert_eq!((check.verdict, check.coverage.collision), (Verdict::Refuted, false));
    }
    assert!(panic_of(|| stack.assert_correct()).contains("refunds once"));
}

#[test]
fn strings_of_different_lengths_are_told_apart() {
    let counters = Program::new(["0"; 3].map(String::from), |from: &[String; 3]| {
        let raised = |place: usize| {
            let (mut next, count) = (from.clone(), u8::from_str_radix(&from[place], 16).unwrap());
            next[place] = format!("{:x}", 63.min(count + 1));
            next
        };
        [0, 1, 2].map(raised)
    });
    let report = Stack::new(counters).count(&by_fingerprint()).unwrap();
    let coverage = &report.layers[0].coverage;
    assert_eq!((coverage.states, coverage.collision), (64 * 64 * 64, false));
}

/// Its `Hash` leaves the flag out, which is lawful.
#[derive(Clone, Debug, PartialEq, Eq)]
struct Flagged(u32, bool);

impl std::hash::Hash for Flagged {
    fn hash<H: std::hash::Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

#[test]
fn assert_correct_finds_a_lone_collision_in_a_large_search() {
    let fan = Program::new(Flagged(0, false), |from| match from.0 {
        0 => (1..200_000).map(|it| Flagged(it, false)).collect(),
        199_999 => vec![Flagged(77, true)],
        _ => vec![],
    });
    let stack = Stack::new(fan).invariant("no flag", |it| !it.1);
    let message = panic_of(|| stack.assert_correct());
    assert!(message.contains("refuted") && message.contains("went on exactly"), "{message}");
}
