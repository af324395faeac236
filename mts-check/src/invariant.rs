//! State invariants of an upper layer, checked on a lower one.

use mts_core::{Implementation, Path, Run, State, Step};

use crate::{
    Checker, Counterexample, Coverage, Error, Outcome,
    audit::{Audit, Auditor},
    guard,
    judge::{ByImages, Passed, Printed, Rule, ruling},
    memo::Memo,
    safety::Question,
    search::{Failure, Questions, search},
    step::{image_of_step, path_of},
};

impl Checker {
    /// Checks that `holds` is true of every upper state that a lower run passes through.
    ///
    /// Symmetry is not used, since the invariant may single out an agent.
    pub fn invariant<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
        name: &str,
        holds: &(dyn Fn(&U) -> bool + Sync),
    ) -> Result<Outcome<L>, Error> {
        let (lower, upper) = (implementation.lower(), implementation.upper());
        let refuted = |run: Vec<L>, coverage: Coverage, image: U| {
            let (layer, image) = (upper.name(), upper.view(&image));
            let reason = format!("The invariant \"{name}\" fails in {layer} at `{image}`.");
            Ok(Outcome::refuted(coverage, Counterexample::new(Run::finite(run), reason)))
        };
        let doing = || format!("checking the invariant \"{name}\" on {}", lower.name());
        guard(doing, || {
            match implementation.sigma().map(&lower.initial()) {
                Some(start) if holds(&start) => {}
                Some(start) => return refuted(vec![lower.initial()], Coverage::default(), start),
                None => {
                    return Ok(implementation
                        .wrong_start(Coverage::default())
                        .for_want_of_safety());
                }
            }
            let rule = |checker: &Checker| Invariant {
                implementation,
                holds,
                known: Memo::part_of(checker, 1 << 18),
            };
            let images = Audit::new();
            let judge = |it: &Checker| ByImages::judge(it, implementation, rule(it), &images);
            let asked = Questions { open: [true, false], judge: &judge, mappings: &[] };
            let (checker, task) = (self.clone().symmetry(false), format!("invariant {name}"));
            let found = search(&checker, lower, task, Some(asked))?;
            let [Some(run), _] = found.failures else {
                return Ok(self.pass(lower, found.coverage));
            };
            match rule(self).step(&run[run.len() - 2], &run[run.len() - 1]) {
                Err(Some(image)) => refuted(run, found.coverage, image),
                _ => Ok(implementation.conclude(run, found.coverage)?.for_want_of_safety()),
            }
        })?
    }
}

struct Invariant<'a, L, U> {
    implementation: &'a Implementation<L, U>,
    holds: &'a (dyn Fn(&U) -> bool + Sync),
    /// Whether it holds, for the upper states lately asked about.
    known: Memo<u64, bool>,
}

impl<L: State, U: State> Invariant<'_, L, U> {
    /// Fails with the upper state that breaks the invariant, or with none if the step has no image.
    fn step(&self, from: &L, to: &L) -> Result<(), Option<U>> {
        let sigma = self.implementation.sigma();
        let path = sigma.map(from).map(|it| image_of_step(self.implementation, (from, to), &it));
        let Some(Ok(path)) = path else {
            // Whatever the path is, the run reaches its end.
            return Err(sigma.map(to).filter(|end| !(self.holds)(end)));
        };
        path.into_iter().find(|image| !(self.holds)(image)).map_or(Ok(()), |image| Err(Some(image)))
    }
}

impl<L: State, U: State> Rule<L, U> for Invariant<'_, L, U> {
    fn passed(
        &mut self,
        step: &Step<L>,
        [start, end]: [Printed<U>; 2],
        _: [bool; 2],
        hashes: &mut Auditor<U>,
    ) -> Passed {
        let (between, failure) = match path_of(self.implementation, step, (start.0, end.0)) {
            Path::Via(between) => (between, None),
            _ => (Vec::new(), Some(Failure::Undecided)),
        };
        let mut images = between.iter().map(|it| (it, hashes.print(it))).chain([end]);
        let holds = images.all(|(image, print)| self.known.get_or(print, || (self.holds)(image)));
        ruling(0, if holds { failure } else { Some(Failure::Wrong) })
    }

    fn failure(&self, _question: usize, from: &L, to: &L) -> Option<Failure> {
        let broken = self.step(from, to).err()?;
        Some(if broken.is_some() { Failure::Wrong } else { Failure::Undecided })
    }
}
