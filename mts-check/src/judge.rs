//! Judging transitions by their images, with as little work for σ as can be.
//!
//! Most successors were reached a moment ago by another step, and most transitions have the images
//! of an earlier one. So a judge remembers the fingerprints of recent images, notes that of each new
//! state for when it is expanded, and remembers what it ruled on each pair of images. A failure is
//! never taken from memory: such a step is judged afresh.

use std::cell::OnceCell;

use mts_core::{Implementation, State, Step, cancellation_point};

use crate::{
    Checker,
    audit::{Audit, Auditor, Sample},
    memo::Memo,
    search::{Failure, Judge, Link, Transitions},
};

/// Two bits for each question: whether a step may pass it, and whether it surely does. A step with
/// only the first is undecided. The ruling on a path is the `&` of those on its steps.
pub(crate) type Passed = u8;

/// The ruling on a step that passes every question.
pub(crate) const ALL: Passed = 0b1111;

/// The ruling on one `question` of a step that has this `failure`, or none.
pub(crate) fn ruling(question: usize, failure: Option<Failure>) -> Passed {
    let bits = match failure {
        None => 0b11,
        Some(Failure::Undecided) => 0b01,
        Some(Failure::Wrong) => 0b00,
    };
    bits << (2 * question)
}

/// An upper state with its fingerprint.
pub(crate) type Printed<'a, U> = (&'a U, u64);

/// What a check asks of each transition.
pub(crate) trait Rule<L, U>: Send {
    /// The ruling on `step` for the `open` questions. A closed question never opens again.
    ///
    /// Unless [`Step::ends`] is called, the answer stands for every step with this `image`.
    /// The fingerprints of other upper states are to come from `hashes`.
    fn passed(
        &mut self,
        step: &Step<L>,
        image: [Printed<U>; 2],
        open: [bool; 2],
        hashes: &mut Auditor<U>,
    ) -> Passed;

    /// How a step fails `question`, with nothing taken from memory.
    fn failure(&self, question: usize, from: &L, to: &L) -> Option<Failure>;
}

/// In place of the fingerprint of an image, for the initial state and where σ is undefined.
const UNKNOWN: u64 = 0;

pub(crate) struct ByImages<'a, L, U, R> {
    link: &'a Implementation<L, U>,
    rule: R,
    hashes: Auditor<'a, U>,
    /// From a state's fingerprint to that of its image.
    images: Memo<u64, u64>,
    rulings: Memo<(u64, u64), Passed>,
}

impl<'a, L: State, U: State, R: Rule<L, U>> ByImages<'a, L, U, R> {
    pub fn judge(
        checker: &Checker,
        link: &'a Implementation<L, U>,
        rule: R,
        audit: &'a Audit<U>,
    ) -> Box<dyn Judge<L> + 'a>
    where
        R: 'a,
    {
        // Images are asked for at every step, so each thread's must stay in its core's own cache.
        let (images, rulings) = (Memo::new(checker, 1 << 14), Memo::part_of(checker, 1 << 18));
        Box::new(ByImages { link, rule, hashes: Auditor::new(checker, audit), images, rulings })
    }

    /// Notes the fingerprint of each end's image, and starts fetching what was ruled on the pair.
    fn map(&mut self, transitions: &Transitions<'_, L>) {
        for (_, start, targets) in transitions.by_source() {
            for to in targets {
                let end = self
                    .images
                    .get_or(to.print, || print_of_image(self.link, to.state, &mut self.hashes));
                to.note.set(end);
                self.rulings.prefetch((start, end));
            }
        }
    }

    /// Rules on a step. The image of its source is computed at most once, into `start`.
    #[inline(never)]
    fn rule(
        &mut self,
        (from, to): (&L, &L),
        start: &OnceCell<Option<U>>,
        prints: (u64, u64),
        open: [bool; 2],
    ) -> Passed {
        cancellation_point();
        let (start, end) =
            (start.get_or_init(|| self.link.sigma().map(from)), self.link.sigma().map(to));
        let (Some(start), Some(end)) = (start, &end) else { return 0 };
        let print = if prints.0 == UNKNOWN { self.hashes.print(start) } else { prints.0 };
        let step = Step::new(from, to);
        let passed =
            self.rule.passed(&step, [(start, print), (end, prints.1)], open, &mut self.hashes);
        if !step.was_read() {
            self.rulings.put((print, prints.1), passed);
        }
        passed
    }
}

#[inline(never)]
fn print_of_image<L: State, U: State>(
    link: &Implementation<L, U>,
    state: &L,
    hashes: &mut Auditor<U>,
) -> u64 {
    cancellation_point();
    link.sigma().map(state).map_or(UNKNOWN, |image| hashes.print(&image))
}

impl<L: State, U: State, R: Rule<L, U>> Judge<L> for ByImages<'_, L, U, R> {
    fn judge(
        &mut self,
        transitions: Transitions<'_, L>,
        open: [bool; 2],
        fail: &mut dyn FnMut(usize, Link, Failure),
    ) {
        let wanted = (0..2).filter(|&it| open[it]).fold(0, |all, it| all | ruling(it, None));
        self.map(&transitions);
        for (from, note, targets) in transitions.by_source() {
            let start = OnceCell::new();
            for to in targets {
                let prints = (note, to.note.get());
                let ruled = self.rulings.get(prints);
                let passed =
                    ruled.unwrap_or_else(|| self.rule((from, to.state), &start, prints, open));
                let doubted = wanted & !passed;
                if doubted == 0 {
                    continue;
                }
                for question in (0..2).filter(|question| doubted & ruling(*question, None) != 0) {
                    // Giving up again would take as long as it did the first time.
                    let failure = match passed & ruling(question, None) {
                        0 => self.rule.failure(question, from, to.state),
                        _ => Some(Failure::Undecided),
                    };
                    if let Some(failure) = failure {
                        fail(question, to.link, failure);
                    }
                }
            }
        }
    }

    fn images(&self) -> &dyn Sample {
        self.hashes.audit()
    }
}
