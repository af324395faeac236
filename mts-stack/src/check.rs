//! Checking each link of a stack, and their composition.

use mts_check::{Checker, Coverage, Verdict, guard};

use crate::{
    AnyStack, Check, Error, LayerCount, Property, Report,
    answer::{Answer, Span, show_unsafe_runs},
    examiner::{Examiner, Question, Subject, for_counting_a_top},
    stated::Agenda,
};

const SAFE_ALONE: &str = "check `safe` alone, with `check_only` or `declaring`";
/// TLA+ and Stateright ask nothing of the kind, so their users may not want it.
const WITHOUT_COMPLETE: &str = "to leave it out, use --only safe,live or `Stack::declaring`";

impl AnyStack {
    /// Counts the lowest layer alone, with its faults.
    pub fn count(&self, checker: &Checker) -> Result<Report, Error> {
        let (coverage, idle) = Examiner::new(self).size(checker, &self.subject(0))?;
        Ok(Report { warnings: self.warnings(idle, &[]), ..self.report(checker, vec![coverage]) })
    }

    /// Checks the declared properties of each link and, with two links or more, of the composition,
    /// and then every stated property.
    ///
    /// Faults act on the lowest layer, and what they excuse is excused in every layer.
    /// Completeness is about correct runs, so it is checked without them.
    pub fn check(&self, checker: &Checker) -> Result<Report, Error> {
        self.check_by(&mut Examiner::new(self), checker, None)
    }

    /// Like [`check`](AnyStack::check) for these `properties`, whatever the stack declares.
    /// Stated properties of liveness go with `live`, and the others with `safe`. The report names those left out.
    pub fn check_only(&self, checker: &Checker, properties: &[Property]) -> Result<Report, Error> {
        self.check_by(&mut Examiner::new(self), checker, Some(properties))
    }

    /// What [`check`](AnyStack::check) asks for.
    fn all_properties(&self) -> Vec<Property> {
        let stated = Property::ALL.iter().map(|it| it.0).filter(|it| it.is_stated());
        self.declared().iter().copied().chain(stated.filter(|it| self.states(*it))).collect()
    }

    /// Checks `only` these properties, or all.
    pub(crate) fn check_by(
        &self,
        examiner: &mut Examiner,
        checker: &Checker,
        only: Option<&[Property]>,
    ) -> Result<Report, Error> {
        let properties = &only.map_or_else(|| self.all_properties(), <[_]>::to_vec);
        let checker = &checker.clone().excusing(self.excuses()).started();
        let wants = |property| properties.contains(&property);
        // What a stack declares is about its links.
        let has_link = self.levels.len() > 1 || !self.side_spans(true).is_empty();
        let checks = |property| wants(property) && (has_link || only.is_some());
        if checker.uses_symmetry() && (checks(Property::Live) || checks(Property::Complete)) {
            let why = format!("it is sound for safety only, so {SAFE_ALONE}");
            return Err(mts_check::Error::Symmetry(why).into());
        }
        if checker.uses_reduction() && checks(Property::Live) {
            let why = format!("partial-order reduction is unsound for liveness, so {SAFE_ALONE}");
            return Err(mts_check::Error::Unsupported(why).into());
        }
        // That a layer also refines another is stated, so it does not wait to be declared.
        let shows_safe =
            |upper| wants(Property::Safe) || (only.is_none() && self.side(upper).is_some());
        let agenda = Agenda { checker, asked: properties };
        let (spans, stated) =
            ([self.spans(), self.side_spans(true)].concat(), agenda.questions(self));
        let by_traces = self.side_spans(false).into_iter().filter(|_| agenda.has(Property::Traces));
        let by_traces =
            by_traces.map(|span| self.traces(checker, span)).collect::<Result<Vec<_>, _>>()?;
        let (mut found, mut counts, mut idle) = (Vec::new(), Vec::new(), Vec::new());
        for layer in 0..self.levels.len() {
            let mut questions = Vec::new();
            for &(_, upper) in spans.iter().filter(|span| span.0 == layer) {
                questions.extend(
                    (shows_safe(upper) || wants(Property::Live)).then_some(Question::Safe(upper)),
                );
                questions.extend(wants(Property::Live).then_some(Question::Live(upper)));
            }
            questions.extend(stated.iter().filter(|_| layer == 0));
            found.extend(examiner.answer(checker, &self.subject(layer), &questions)?);
            // As after any other counterexample, a large layer is not counted to its end.
            let is_refuted =
                |it: &Answer| it.span.0 == layer && it.outcome.counterexample().is_some();
            let capped = by_traces.iter().any(is_refuted).then(|| for_counting_a_top(checker));
            let (coverage, never_fire) =
                examiner.size(capped.as_ref().unwrap_or(checker), &self.subject(layer))?;
            counts.push(coverage);
            idle.extend(never_fire);
        }
        // Safety that was settled only for the sake of liveness is shown if it fails.
        found.retain(|it| {
            it.property != Property::Safe
                || shows_safe(it.span.1)
                || it.outcome.verdict() == Verdict::Refuted
        });
        let mut answers = Vec::new();
        for span in spans {
            answers.extend(found.extract_if(.., |it| it.span == span && !it.property.is_stated()));
            if wants(Property::Complete) {
                let (route, top) = self.route(span.1);
                let outcome = checker.complete(&route.from_layer(0).span(span.0, top))?;
                answers.push(Answer::new(span, Property::Complete, outcome));
            }
        }
        for answer in by_traces {
            idle.retain(|it| answer.span.0 > 0 || answer.outcome.vacuous().contains(it));
            answers.push(answer);
        }
        answers.extend(found);
        show_unsafe_runs(&mut answers);
        let answers = self.with_unused_excuses(answers).0;
        let mut checks = answers.iter().map(|it| self.entry(it)).collect::<Result<Vec<_>, _>>()?;
        let mut report = self.report(checker, counts);
        for (_, _, side) in self.sides() {
            let (alone, plain) =
                (AnyStack::new(side.level.clone()), checker.clone().symmetry(false).reduce(false));
            match alone.count(&for_counting_a_top(&plain)) {
                // Alone it may run on where no lower run takes it, until a counter overflows.
                Err(Error::Check(mts_check::Error::Panic { .. })) => {}
                counted => report.layers.extend(counted?.layers),
            }
            // No σ leads there, so its own properties are checked on its own runs.
            let kinds = side.level.claims.iter().map(|it| it.property).filter(|it| agenda.has(*it));
            let kinds: Vec<_> = kinds.filter(|_| side.sigma.is_none()).collect();
            if !kinds.is_empty() {
                checks.extend(alone.check_only(&plain, &kinds)?.checks);
            }
        }
        let warnings = self.warnings(idle, &checks);
        let mut not_checked = agenda.left_out(self);
        if only.is_some() && !wants(Property::Safe) && !wants(Property::Live) {
            not_checked.extend(self.sides_not_checked("it was not asked for"));
        }
        Ok(Report { checks, not_checked, warnings, ..report })
    }

    fn traces(&self, checker: &Checker, span: Span) -> Result<Answer, Error> {
        let (stack, watch) =
            if span.0 == 0 { self.watched() } else { self.from_layer(span.0).watched() };
        watch.count_unbounded_steps(false);
        let checker = checker.clone().reduce(checker.uses_reduction() && span.0 == 0);
        let upper = &self.level(span.1).layer;
        let outcome = match &stack.levels[0].traces {
            Some(typed) => typed(&checker, stack.faults(), upper)?,
            None => checker.traces_erased(&stack.layers()[0], upper)?,
        };
        let idle = watch.idle_in(outcome.coverage());
        Ok(Answer::new(span, Property::Traces, outcome.vacuously(idle)))
    }

    /// Each link from the lowest up and then, with two or more, the composition.
    pub(crate) fn spans(&self) -> Vec<Span> {
        let top = self.levels.len() - 1;
        (0..top).map(|lower| (lower, lower + 1)).chain((top >= 2).then_some((0, top))).collect()
    }

    /// A layer with the faults that are switched on in it.
    fn subject(&self, layer: usize) -> Subject {
        let faults = if layer == 0 { self.faults().len() } else { 0 };
        Subject { layer, faults: (0..faults).collect(), ..Subject::default() }
    }

    pub(crate) fn entry(&self, answer: &Answer) -> Result<Check, Error> {
        let Answer { span, property, ref name, ref outcome } = *answer;
        let (route, top) = self.route(span.1);
        let shown = match if property == Property::Complete { top } else { span.0 } {
            0 => route,
            layer => route.from_layer(layer),
        };
        let runs = [outcome.counterexample(), outcome.witness()];
        let traces = || runs.map(|run| Some(shown.trace_of(run?)));
        let [counterexample, witness] = guard(|| format!("showing a run of {shown}"), traces)?;
        let is_incomplete = (property, outcome.verdict()) == (Property::Complete, Verdict::Refuted);
        let notes = outcome.note().into_iter().chain(is_incomplete.then_some(WITHOUT_COMPLETE));
        Ok(Check {
            from: self.levels[span.0].name.clone(),
            to: self.level(span.1).name.clone(),
            property,
            name: name.clone(),
            verdict: outcome.verdict(),
            note: notes.map(String::from).reduce(|all, more| all + "; " + &more),
            fairness: outcome.fairness().cloned(),
            assumed: outcome.assumed().to_vec(),
            vacuous: outcome.vacuous().to_vec(),
            coverage: outcome.coverage().clone(),
            counterexample,
            witness,
        })
    }

    /// The report of no check.
    fn report(&self, checker: &Checker, counts: Vec<Coverage>) -> Report {
        let named = |(name, coverage): (&str, _)| LayerCount { name: name.to_owned(), coverage };
        Report {
            layers: self.names().into_iter().zip(counts).map(named).collect(),
            checks: Vec::new(),
            not_checked: Vec::new(),
            warnings: Vec::new(),
            depth: checker.depth_bound(),
            faults: self.faults().iter().map(|fault| fault.name().to_owned()).collect(),
            excused: checker.excuses().sets().map(String::from).collect(),
            symmetry: checker.uses_symmetry(),
            reduce: checker.uses_reduction(),
        }
    }
}
