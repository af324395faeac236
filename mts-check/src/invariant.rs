//! State invariants of an upper layer, checked on a lower one.

use mts_core::{Implementation, Path, Run, State, Step};

use crate::{
    Checker, Counterexample, Coverage, Error, Outcome, guard,
    judge::{ByImages, Passed, Printed, Rule},
    laws::HashTest,
    memo::Memo,
    search::{Failure, search, unrepeatable},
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
        let conclude = |run: Vec<L>, coverage: Coverage, broken: Option<U>| match broken {
            Some(image) => {
                let (layer, image) = (upper.name(), upper.view(&image));
                let reason = format!("The invariant \"{name}\" fails in {layer} at `{image}`.");
                Outcome::refuted(coverage, Counterexample::new(Run::finite(run), reason))
            }
            None => Outcome::unknown(coverage, "σ is not safe"),
        };
        let doing = || format!("checking the invariant \"{name}\" on {}", lower.name());
        guard(doing, || {
            let start = implementation.sigma().map(&lower.initial());
            if !start.as_ref().is_some_and(holds) {
                return Ok(conclude(vec![lower.initial()], Coverage::default(), start));
            }
            let rule = || Invariant { implementation, holds, known: Memo::part_of(self, 1 << 18) };
            let new_judge = || Some(ByImages::judge(self, implementation, rule()));
            let (checker, task) = (self.clone().symmetry(false), format!("invariant {name}"));
            let found = search(&checker, lower, task, [true, false], &new_judge)?;
            let [Some(run), _] = found.failures else {
                return Ok(Outcome::unrefuted(found.coverage, || self.depth_note()));
            };
            let (from, to) = (&run[run.len() - 2], &run[run.len() - 1]);
            let broken = rule().step(from, to).err();
            Ok(conclude(run, found.coverage, broken.ok_or_else(|| unrepeatable(lower))?))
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
        let start = self.implementation.sigma().map(from).ok_or(None)?;
        let path = image_of_step(self.implementation, (from, to), &start).or(Err(None))?;
        path.into_iter().find(|image| !(self.holds)(image)).map_or(Ok(()), |image| Err(Some(image)))
    }
}

impl<L: State, U: State> Rule<L, U> for Invariant<'_, L, U> {
    fn passed(
        &mut self,
        step: &Step<L>,
        [start, end]: [Printed<U>; 2],
        _: [bool; 2],
        hashes: &mut HashTest<U>,
    ) -> Passed {
        let Path::Via(between) = path_of(self.implementation, step, (start.0, end.0)) else {
            return 0;
        };
        let mut images = between.iter().map(|it| (it, hashes.print(it))).chain([end]);
        Passed::from(images.all(|(image, print)| self.known.get_or(print, || (self.holds)(image))))
    }

    fn failure(&self, _question: usize, from: &L, to: &L) -> Option<Failure> {
        let broken = self.step(from, to).err()?;
        Some(if broken.is_some() { Failure::Wrong } else { Failure::Undecided })
    }
}
