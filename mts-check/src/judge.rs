//! Judging transitions by their images, with as little work for σ as can be.
//!
//! Most successors were reached a moment ago by another step, and most transitions have the images
//! of an earlier one. So a judge remembers the fingerprint of each state's image, and what it ruled
//! on each pair of images. Only a pass is taken from memory: a doubted step is judged afresh.

use std::cell::OnceCell;

use mts_core::{Sigma, State, Step};

use crate::{
    Checker,
    memo::Memo,
    search::{Failure, Judge, Link, Transitions, fingerprint},
};

/// The questions that a step is known to pass, as bits.
pub(crate) type Passed = u8;

/// An upper state with its fingerprint.
pub(crate) type Printed<'a, U> = (&'a U, u64);

/// What a check asks of each transition.
pub(crate) trait Rule<L, U>: Send {
    /// Those of the `open` questions that `step` surely passes. A closed question never opens again.
    ///
    /// Unless [`Step::ends`] is called, the answer stands for every step with this `image`.
    fn passed(&mut self, step: &Step<L>, image: [Printed<U>; 2], open: [bool; 2]) -> Passed;

    /// How a step fails `question`, with nothing taken from memory.
    fn failure(&self, question: usize, from: &L, to: &L) -> Option<Failure>;
}

/// In place of the fingerprint of an image, where σ is undefined.
const UNDEFINED: u64 = 0;

pub(crate) struct ByImages<'a, L, U, R> {
    sigma: &'a dyn Sigma<L, U>,
    rule: R,
    /// From a state's fingerprint to that of its image.
    images: Memo<u64, u64>,
    rulings: Memo<(u64, u64), Passed>,
}

impl<'a, L: State, U: State, R: Rule<L, U>> ByImages<'a, L, U, R> {
    pub fn judge(checker: &Checker, sigma: &'a dyn Sigma<L, U>, rule: R) -> Box<dyn Judge<L> + 'a>
    where
        R: 'a,
    {
        let (images, rulings) = (Memo::new(checker, 1 << 18), Memo::new(checker, 1 << 16));
        Box::new(ByImages { sigma, rule, images, rulings })
    }

    #[inline]
    fn print_of_image(&mut self, end: &End<L, U>, print: u64) -> u64 {
        let sigma = self.sigma;
        self.images.get_or(print, || end.image(sigma).map_or(UNDEFINED, fingerprint))
    }

    #[inline(never)]
    fn rule(&mut self, [from, to]: [&End<L, U>; 2], prints: (u64, u64), open: [bool; 2]) -> Passed {
        let (Some(start), Some(end)) = (from.image(self.sigma), to.image(self.sigma)) else {
            return 0;
        };
        let step = Step::new(from.state, to.state);
        let passed = self.rule.passed(&step, [(start, prints.0), (end, prints.1)], open);
        if !step.was_read() {
            self.rulings.put(prints, passed);
        }
        passed
    }
}

impl<L: State, U: State, R: Rule<L, U>> Judge<L> for ByImages<'_, L, U, R> {
    fn judge(
        &mut self,
        transitions: Transitions<'_, L>,
        open: [bool; 2],
        fail: &mut dyn FnMut(usize, Link, Failure),
    ) {
        let wanted = Passed::from(open[0]) | Passed::from(open[1]) << 1;
        transitions.prints().for_each(|print| self.images.prefetch(print));
        for (from, print, steps) in transitions.by_source() {
            let from = End::new(from);
            let start = self.print_of_image(&from, print);
            for (to, print, link) in steps {
                let to = End::new(to);
                let prints = (start, self.print_of_image(&to, print));
                let passed = self.rulings.get(prints);
                let doubted =
                    wanted & !passed.unwrap_or_else(|| self.rule([&from, &to], prints, open));
                if doubted == 0 {
                    continue;
                }
                for question in (0..2).filter(|question| doubted >> question & 1 == 1) {
                    if let Some(failure) = self.rule.failure(question, from.state, to.state) {
                        fail(question, link, failure);
                    }
                }
            }
        }
    }
}

/// An end of a step. Its image is computed at most once, and only if it is needed.
struct End<'a, L, U> {
    state: &'a L,
    image: OnceCell<Option<U>>,
}

impl<'a, L: State, U: State> End<'a, L, U> {
    #[inline]
    fn new(state: &'a L) -> Self {
        End { state, image: OnceCell::new() }
    }

    #[inline]
    fn image(&self, sigma: &dyn Sigma<L, U>) -> Option<&U> {
        self.image.get_or_init(|| sigma.map(self.state)).as_ref()
    }
}
