//! Safety: every reachable transition maps to a stutter or to correct upper steps.

use std::cell::OnceCell;

use mts_core::{Implementation, Path, Run, State, Stride};

use crate::{
    Breach, Checker, Counterexample, Coverage, Error, Outcome, check_step, guard,
    search::{Failure, Judge, fingerprint, search, unrepeatable},
    symmetry,
};

impl Checker {
    /// Checks that σ maps the initial state to the initial state, and each reachable transition to
    /// a stutter or to correct steps. A counterexample is a shortest run.
    pub fn safe<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
    ) -> Result<Outcome<L>, Error> {
        Ok(self.safety(implementation, None)?.0)
    }

    /// Checks `first` and `whole` in one search. `whole` must be `first` followed by `rest`, as
    /// `compose::then` gives it: a step of the middle layer is taken up the stack only once.
    pub fn safe_through<L: State, M: State, T: State>(
        &self,
        first: &Implementation<L, M>,
        rest: &Implementation<M, T>,
        whole: &Implementation<L, T>,
    ) -> Result<(Outcome<L>, Outcome<L>), Error> {
        let (link, composed) = self.safety(first, Some((rest, whole)))?;
        Ok((link, composed.expect("the composition was asked for")))
    }

    fn safety<L: State, M: State>(
        &self,
        first: &Implementation<L, M>,
        above: Above<'_, L, M>,
    ) -> Result<(Outcome<L>, Option<Outcome<L>>), Error> {
        let doing = || format!("checking that {first:?} is safe");
        guard(doing, || {
            let (first_question, whole) = (first as &dyn Question<L>, above.map(|it| it.1));
            let questions = [Some(first_question), whole];
            if self.symmetry {
                for question in questions.iter().flatten() {
                    question.confirm_symmetry(self.depth)?;
                }
            }
            let at_start = questions.map(|question| question?.initial());
            let open = [0, 1].map(|it| questions[it].is_some() && at_start[it].is_none());
            let judge = || -> Option<Box<dyn Judge<L>>> {
                let decided = Decided::new(self.exact);
                Some(Box::new(SafetyJudge { first, above, decided }))
            };
            let task = format!("safe {first:?}");
            let found = search(self, first.lower(), task, open, &judge)?;
            let outcome = |question: &dyn Question<L>, place: usize| {
                let coverage = found.coverage.clone();
                match (&at_start[place], &found.failures[place]) {
                    (Some(reason), _) => {
                        let run = Run::finite(vec![first.lower().initial()]);
                        Ok(Outcome::refuted(coverage, Counterexample::new(run, reason.clone())))
                    }
                    (None, Some(run)) => question.conclude(run.clone(), coverage),
                    (None, None) => Ok(Outcome::unrefuted(coverage, || self.depth_note())),
                }
            };
            Ok((outcome(first, 0)?, whole.map(|whole| outcome(whole, 1)).transpose()?))
        })?
    }
}

/// The implementation above the middle layer, and the composition of the two.
type Above<'a, L, M> = Option<(&'a dyn Question<M>, &'a dyn Question<L>)>;

/// An implementation with the type of its upper states hidden.
pub(crate) trait Question<L>: Sync {
    /// What is wrong with the image of the initial state.
    fn initial(&self) -> Option<String>;
    fn failure(&self, from: &L, to: &L) -> Option<Failure>;
    /// Judges the last step of `run` afresh.
    fn conclude(&self, run: Vec<L>, coverage: Coverage) -> Result<Outcome<L>, Error>;
    fn confirm_symmetry(&self, depth: usize) -> Result<(), Error>;
}

impl<L: State, U: State> Question<L> for Implementation<L, U> {
    fn initial(&self) -> Option<String> {
        let (upper, wanted) = (self.upper(), self.upper().initial());
        match self.sigma().map(&self.lower().initial()) {
            Some(image) if image == wanted => None,
            Some(image) => Some(format!(
                "σ maps the initial state to `{}`, but {} starts in `{}`.",
                upper.view(&image),
                upper.name(),
                upper.view(&wanted)
            )),
            None => Some(format!("σ into {} is undefined on the initial state.", upper.name())),
        }
    }

    fn failure(&self, from: &L, to: &L) -> Option<Failure> {
        match check_step(self, from, to).err()? {
            Breach::Undecided => Some(Failure::Undecided),
            _ => Some(Failure::Wrong),
        }
    }

    fn conclude(&self, run: Vec<L>, coverage: Coverage) -> Result<Outcome<L>, Error> {
        let last = run.len() - 1;
        match check_step(self, &run[last - 1], &run[last]) {
            Ok(_) => Err(unrepeatable(self.lower())),
            Err(breach @ Breach::Undecided) => {
                Ok(Outcome::unknown(coverage, breach.explain(self.upper())))
            }
            Err(breach) => {
                let reason = format!("Step {last} is unsafe: {}.", breach.explain(self.upper()));
                Ok(Outcome::refuted(coverage, Counterexample::new(Run::finite(run), reason)))
            }
        }
    }

    fn confirm_symmetry(&self, depth: usize) -> Result<(), Error> {
        symmetry::confirm_sigma(self, depth)
    }
}

/// Passes what it can by the middle steps that it remembers, and asks in full about the rest.
struct SafetyJudge<'a, L, M> {
    first: &'a Implementation<L, M>,
    above: Above<'a, L, M>,
    decided: Decided,
}

/// Which of the two questions a step is known to pass, as bits.
type Passed = u8;
const BOTH: Passed = 0b11;

impl<L: State, M: State> SafetyJudge<'_, L, M> {
    #[inline]
    fn passed(&mut self, step: (&L, &L), start: (&M, &OnceCell<u64>), open: [bool; 2]) -> Passed {
        let print = || *start.1.get_or_init(|| fingerprint(start.0));
        let sigma = self.first.sigma();
        let Some(end) = &sigma.map(step.1) else { return 0 };
        let path = match self.first.stride() {
            Stride::One => Path::Via(Vec::new()),
            Stride::Many => sigma.path(step, (start.0, end)),
        };
        match path {
            Path::Via(between) => {
                let (mut passed, mut from) = (BOTH, (start.0, None));
                for to in between.iter().chain([end]) {
                    if to != from.0 {
                        let (before, after) = (from.1.unwrap_or_else(print), fingerprint(to));
                        passed &= self.middle_step((from.0, before), (to, after), open);
                        from = (to, Some(after));
                    }
                }
                passed
            }
            Path::Shortest if end == start.0 => BOTH,
            Path::Shortest => {
                // Turned round, so that a path is never taken for a single step.
                let key = (!print(), !fingerprint(end));
                self.decided.get_or(key, || {
                    let passes = |it: &dyn Question<L>| it.failure(step.0, step.1).is_none();
                    let whole = open[1] && self.above.is_some_and(|(_, whole)| passes(whole));
                    Passed::from(open[0] && passes(self.first)) | Passed::from(whole) << 1
                })
            }
            _ => 0,
        }
    }

    #[inline]
    fn middle_step(&mut self, from: (&M, u64), to: (&M, u64), open: [bool; 2]) -> Passed {
        // A closed question never opens again, so its bit is never read.
        self.decided.get_or((from.1, to.1), || {
            let link = open[0] && self.first.upper().allows(from.0, to.0);
            let rest = open[1] && self.above.is_some_and(|it| it.0.failure(from.0, to.0).is_none());
            Passed::from(link) | Passed::from(rest) << 1
        })
    }
}

impl<L: State, M: State> Judge<L> for SafetyJudge<'_, L, M> {
    fn judge(
        &mut self,
        from: &L,
        next: &[L],
        places: &[u32],
        open: [bool; 2],
        fail: &mut dyn FnMut(usize, u32, Failure),
    ) {
        if places.is_empty() {
            return;
        }
        let image = self.first.sigma().map(from);
        // Hashed only if some step is no stutter.
        let print = OnceCell::new();
        let start = image.as_ref().map(|image| (image, &print));
        let wanted = Passed::from(open[0]) | Passed::from(open[1]) << 1;
        for &place in places {
            let to = &next[place as usize];
            let doubted = wanted & !start.map_or(0, |start| self.passed((from, to), start, open));
            if doubted == 0 {
                continue;
            }
            let questions = [Some(self.first as &dyn Question<L>), self.above.map(|it| it.1)];
            for (number, question) in questions.into_iter().enumerate() {
                let question = question.filter(|_| doubted >> number & 1 == 1);
                if let Some(failure) = question.and_then(|it| it.failure(from, to)) {
                    fail(number, place, failure);
                }
            }
        }
    }
}

/// The middle steps lately decided, by the fingerprints of their ends. An exact check keeps none.
struct Decided {
    slots: Vec<((u64, u64), Passed)>,
    misses: usize,
}

impl Decided {
    const MOST: usize = 1 << 15;

    fn new(exact: bool) -> Self {
        Decided { slots: vec![Default::default(); if exact { 0 } else { 64 }], misses: 0 }
    }

    #[inline]
    fn get_or(&mut self, key: (u64, u64), decide: impl FnOnce() -> Passed) -> Passed {
        let place = (key.0.rotate_left(17) ^ key.1) as usize & self.slots.len().wrapping_sub(1);
        let Some(slot) = self.slots.get_mut(place) else { return decide() };
        if slot.0 == key {
            return slot.1;
        }
        let passed = decide();
        *slot = (key, passed);
        self.misses += 1;
        if self.misses > self.slots.len() && self.slots.len() < Self::MOST {
            self.slots = vec![Default::default(); self.slots.len() * 8];
        }
        passed
    }
}
