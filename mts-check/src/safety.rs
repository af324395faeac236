//! Safety: every reachable transition maps to a stutter or to correct upper steps.

use mts_core::{Implementation, Layer, Path, Run, State, Step, Stride};

use crate::{
    Breach, Checker, Counterexample, Coverage, Error, Outcome,
    audit::{Audit, Auditor},
    check_step, guard,
    judge::{ALL, ByImages, Passed, Printed, Rule, ruling},
    memo::Memo,
    search::{Failure, Questions, search, unrepeatable},
    symmetry::Commutes,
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
            let mappings: Vec<_> = questions.iter().flatten().map(|it| *it as _).collect();
            let at_start = questions.map(|question| question?.initial());
            let open = [0, 1].map(|it| questions[it].is_some() && at_start[it].is_none());
            let images = Audit::new();
            let judge = |checker: &Checker| {
                let rule = Safety { first, above, decided: Memo::part_of(checker, 1 << 16) };
                ByImages::judge(checker, first, rule, &images)
            };
            let asked = Questions { open, judge: &judge, mappings: &mappings };
            let found = search(self, first.lower(), format!("safe {first:?}"), Some(asked))?;
            let assumed = || {
                let name = first.lower().name();
                self.symmetry.then(|| format!("the symmetry of {name} and of σ"))
            };
            let outcome = |question: &dyn Question<L>, place: usize| {
                let coverage = found.coverage.clone();
                match (&at_start[place], &found.failures[place]) {
                    (Some(_), _) => Ok(question.wrong_start(coverage)),
                    (None, Some(run)) => question.conclude(run.clone(), coverage),
                    (None, None) => Ok(self.pass(first.lower(), coverage).assuming(assumed())),
                }
            };
            Ok((outcome(first, 0)?, whole.map(|whole| outcome(whole, 1)).transpose()?))
        })?
    }

    /// The outcome of a search of `layer` that found nothing wrong.
    pub(crate) fn pass<S: State>(&self, layer: &Layer<S>, coverage: Coverage) -> Outcome<S> {
        let idle = (coverage.transitions == 0).then(|| format!("{} takes no step", layer.name()));
        Outcome::unrefuted(coverage, || self.depth_note()).vacuously(idle)
    }
}

/// The implementation above the middle layer, and the composition of the two.
type Above<'a, L, M> = Option<(&'a dyn Question<M>, &'a dyn Question<L>)>;

/// An implementation with the type of its upper states hidden.
pub(crate) trait Question<L>: Commutes<L> {
    /// What is wrong with the image of the initial state.
    fn initial(&self) -> Option<String>;
    /// The refutation of a σ whose [`initial`](Question::initial) image is wrong.
    fn wrong_start(&self, coverage: Coverage) -> Outcome<L>;
    fn failure(&self, from: &L, to: &L) -> Option<Failure>;
    /// Judges the last step of `run` afresh.
    fn conclude(&self, run: Vec<L>, coverage: Coverage) -> Result<Outcome<L>, Error>;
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

    fn wrong_start(&self, coverage: Coverage) -> Outcome<L> {
        let (run, reason) = (Run::finite(vec![self.lower().initial()]), self.initial());
        Outcome::refuted(coverage, Counterexample::new(run, reason.unwrap_or_default()))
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
                Ok(Outcome::given_up(coverage, breach.explain(self.upper())))
            }
            Err(breach) => {
                let reason = format!("Step {last} is unsafe: {}.", breach.explain(self.upper()));
                Ok(Outcome::refuted(coverage, Counterexample::new(Run::finite(run), reason)))
            }
        }
    }
}

/// The two questions: whether the lowest link is safe, and whether the composition is.
struct Safety<'a, L, M> {
    first: &'a Implementation<L, M>,
    above: Above<'a, L, M>,
    /// The middle steps lately decided, of which paths have many in common.
    decided: Memo<(u64, u64), Passed>,
}

impl<L: State, M: State> Rule<L, M> for Safety<'_, L, M> {
    fn passed(
        &mut self,
        step: &Step<L>,
        [start, end]: [Printed<M>; 2],
        open: [bool; 2],
        hashes: &mut Auditor<M>,
    ) -> Passed {
        let Safety { first, above, decided } = self;
        let middle_step = |from: &M, to: &M| {
            let link = open[0] && first.upper().allows(from, to);
            let rest = above.filter(|_| open[1]).map(|it| ruling(1, it.0.failure(from, to)));
            ruling(0, (!link).then_some(Failure::Wrong)) | rest.unwrap_or(0)
        };
        if first.stride() == Stride::One {
            return if start.0 == end.0 { ALL } else { middle_step(start.0, end.0) };
        }
        match first.sigma().path(step, (start.0, end.0)) {
            Path::Via(between) => {
                let (mut passed, mut from) = (ALL, start);
                for to in between.iter().map(|it| (it, hashes.print(it))).chain([end]) {
                    if to.0 != from.0 {
                        passed &= decided.get_or((from.1, to.1), || middle_step(from.0, to.0));
                        from = to;
                    }
                }
                passed
            }
            Path::Shortest if start.0 == end.0 => ALL,
            // Turned round, so that a path is never taken for a single step.
            Path::Shortest => decided.get_or((!start.1, !end.1), || {
                let (from, to) = step.ends();
                let link = open[0].then(|| ruling(0, first.failure(from, to)));
                let whole = above.filter(|_| open[1]).map(|it| ruling(1, it.1.failure(from, to)));
                link.unwrap_or(0) | whole.unwrap_or(0)
            }),
            _ => 0,
        }
    }

    fn failure(&self, question: usize, from: &L, to: &L) -> Option<Failure> {
        let questions = [Some(self.first as &dyn Question<L>), self.above.map(|it| it.1)];
        questions[question]?.failure(from, to)
    }
}
