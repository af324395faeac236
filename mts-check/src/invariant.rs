//! State invariants of an upper layer, checked on a lower one.

use mts_core::{Implementation, Run, State};

use crate::{
    Checker, Counterexample, Coverage, Error, Outcome, guard,
    search::{Failure, Judge, search, unrepeatable},
    step::image_of_step,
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
            let judge = InvariantJudge { implementation, holds };
            let new_judge = || Some(Box::new(judge.clone()) as Box<dyn Judge<L>>);
            let (checker, task) = (self.clone().symmetry(false), format!("invariant {name}"));
            let found = search(&checker, lower, task, [true, false], &new_judge)?;
            let [Some(run), _] = found.failures else {
                return Ok(Outcome::unrefuted(found.coverage, || self.depth_note()));
            };
            let (from, to) = (&run[run.len() - 2], &run[run.len() - 1]);
            let start = implementation.sigma().map(from);
            let broken = judge.step((from, to), start.as_ref()).err();
            Ok(conclude(run, found.coverage, broken.ok_or_else(|| unrepeatable(lower))?))
        })?
    }
}

#[derive(Clone)]
struct InvariantJudge<'a, L, U> {
    implementation: &'a Implementation<L, U>,
    holds: &'a (dyn Fn(&U) -> bool + Sync),
}

impl<L: State, U: State> InvariantJudge<'_, L, U> {
    /// Fails with the upper state that breaks the invariant, or with none if the step has no image.
    fn step(&self, step: (&L, &L), start: Option<&U>) -> Result<(), Option<U>> {
        let path = image_of_step(self.implementation, step, start.ok_or(None)?).or(Err(None))?;
        path.into_iter().find(|image| !(self.holds)(image)).map_or(Ok(()), |image| Err(Some(image)))
    }
}

impl<L: State, U: State> Judge<L> for InvariantJudge<'_, L, U> {
    fn judge(
        &mut self,
        from: &L,
        next: &[L],
        places: &[u32],
        _open: [bool; 2],
        fail: &mut dyn FnMut(usize, u32, Failure),
    ) {
        let start = self.implementation.sigma().map(from);
        for &place in places {
            match self.step((from, &next[place as usize]), start.as_ref()) {
                Ok(()) => {}
                Err(Some(_)) => fail(0, place, Failure::Wrong),
                Err(None) => fail(0, place, Failure::Undecided),
            }
        }
    }
}
