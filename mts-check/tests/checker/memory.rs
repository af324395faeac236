//! What the checker remembers about images must never pass a wrong step.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::Relaxed},
};

use mts_check::{Checker, Verdict};
use mts_core::{Implementation, Path, Sigma, Step, Stride};

use crate::toy::{Toy, letters, toy};

/// The numbers up to 5,000 in a row, all with the image `s`. Each may leave for `None`, whose image
/// is `c`.
fn exits() -> Toy<Option<u32>> {
    toy(Some(0), |from: &Option<u32>, out| {
        if let Some(number) = from {
            out.push("leave", None);
            out.push("count", Some((number + 1).min(5000)));
        }
    })
}

/// Leaves by way of `a`, except that it goes by `x` from the number that it holds.
struct Detour {
    from: Option<u32>,
    asked: Arc<AtomicUsize>,
}

fn detour(from: Option<u32>) -> (Implementation<Option<u32>, char>, Arc<AtomicUsize>) {
    let asked = Arc::new(AtomicUsize::new(0));
    let sigma = Detour { from, asked: asked.clone() };
    (Implementation::new(exits(), sigma, letters("sa ac")), asked)
}

impl Sigma<Option<u32>, char> for Detour {
    fn map(&self, lower: &Option<u32>) -> Option<char> {
        Some(if lower.is_some() { 's' } else { 'c' })
    }
    fn stride(&self) -> Stride {
        Stride::Many
    }
    fn path(&self, step: &Step<Option<u32>>, (from, to): (&char, &char)) -> Path<char> {
        self.asked.fetch_add(1, Relaxed);
        let astray = self.from.is_some() && *step.ends().0 == self.from;
        Path::Via((from != to).then_some(if astray { 'x' } else { 'a' }).into_iter().collect())
    }
}

#[test]
fn one_wrong_path_among_thousands_with_its_images_is_found() {
    let (wrong, _) = detour(Some(4321));
    let safe = Checker::new().safe(&wrong).unwrap();
    assert_eq!(safe.counterexample().unwrap().run().states()[4321..], [Some(4321), None]);
    let invariant = Checker::new().invariant(&wrong, "never x", &|it| *it != 'x').unwrap();
    assert_eq!(invariant.counterexample().unwrap().run().states()[4321..], [Some(4321), None]);
}

#[test]
fn a_path_that_depends_only_on_the_images_is_asked_for_once_unless_the_check_is_exact() {
    for (exact, times) in [(false, 2), (true, 10_001)] {
        let (right, asked) = detour(None);
        let outcome = Checker::new().exact(exact).safe(&right).unwrap();
        assert_eq!((outcome.verdict(), asked.load(Relaxed)), (Verdict::Holds, times));
    }
}

#[test]
fn a_step_is_not_passed_for_its_reverse_or_for_another_with_one_of_its_ends() {
    let image = |state: &char| Some(if *state == 'z' { 'a' } else { *state });
    for (lower, upper) in [("sa ab bz", "sa ab"), ("sa sb ab", "sa sb"), ("sa ab zb", "sa sb")] {
        let wrong = Implementation::new(letters(lower), image, letters(upper));
        assert_eq!(Checker::new().safe(&wrong).unwrap().verdict(), Verdict::Refuted, "{lower}");
    }
}
