//! Checking each link of a stack, and their composition.

use mts_check::{Checker, Coverage, Outcome, guard};
use mts_core::AnyState;

use crate::{AnyStack, Check, Error, LayerCount, Property, Report, any_stack::Claim};

/// The top layer is counted only for the report, and may be infinite, so this many states will do.
const TOP_STATES: u64 = 1_000_000;

/// Two layers by their numbers, the lower first.
type Span = (usize, usize);

impl AnyStack {
    /// Counts the lowest layer alone, with its faults.
    pub fn count(&self, checker: &Checker) -> Result<Report, Error> {
        let coverage = self.levels[0].counter.count(checker, self.faults())?;
        Ok(self.report(checker, vec![coverage], Vec::new()))
    }

    /// Checks the declared properties of each link and, with two links or more, of the composition.
    ///
    /// Faults act on the lowest layer, and what they excuse is excused in every layer.
    /// Completeness is about correct runs, so it is checked without them.
    pub fn check(&self, checker: &Checker) -> Result<Report, Error> {
        let checker = &checker.clone().excusing(self.excuses()).started();
        let wants = |property| self.declared().contains(&property);
        if checker.uses_symmetry() && (wants(Property::Live) || wants(Property::Complete)) {
            let why = "it is sound for safety only, so check `safe` alone".to_owned();
            return Err(mts_check::Error::Symmetry(why).into());
        }
        let top = self.levels.len() - 1;
        let mut spans: Vec<Span> = (0..top).map(|lower| (lower, lower + 1)).collect();
        spans.extend((top >= 2).then_some((0, top)));

        // Liveness means nothing where σ is unsafe, so safety is settled for it too.
        let safety = match wants(Property::Safe) || wants(Property::Live) {
            true => self.safety(checker)?,
            false => Vec::new(),
        };
        let mut counts = Vec::new();
        for layer in 0..=top {
            counts.push(match safety.get(layer).filter(|_| layer < top) {
                Some(outcome) => outcome.coverage().clone(),
                None => self.count_layer(checker, layer)?,
            });
        }
        let mut checks = Vec::new();
        for (place, &span) in spans.iter().enumerate() {
            if wants(Property::Safe) {
                checks.push(self.entry(span, Property::Safe, &safety[place])?);
            }
            if wants(Property::Live) {
                let safe = safety[place].verdict();
                let outcome = checker.live_given(&self.span(span.0, span.1), safe)?;
                checks.push(self.entry(span, Property::Live, &outcome)?);
            }
            if wants(Property::Complete) {
                let outcome = checker.complete(&self.from_layer(0).span(span.0, span.1))?;
                checks.push(self.entry(span, Property::Complete, &outcome)?);
            }
        }
        checks.extend(self.check_claims(checker)?);
        Ok(self.report(checker, counts, checks))
    }

    /// Asserts, under the default bounds, that the stack is correct: safe and live where it
    /// declares so, with its invariants and "leads to" properties. It is meant for a `#[test]`.
    ///
    /// # Panics
    /// With the report and its counterexamples, unless every verdict is `holds` or `bounded`.
    #[track_caller]
    pub fn assert_correct(&self) {
        self.assert_correct_with(&Checker::new());
    }

    /// Like [`assert_correct`](AnyStack::assert_correct), under the bounds of `checker`.
    #[track_caller]
    pub fn assert_correct_with(&self, checker: &Checker) {
        let mut properties = self.declared().to_vec();
        properties.retain(|property| *property != Property::Complete);
        match self.clone().declaring(&properties).check(checker) {
            Ok(report) if report.verdict().passed() => {}
            Ok(report) => panic!("{self} is not shown to be correct\n\n{report}"),
            Err(error) => panic!("{self} could not be checked: {error}"),
        }
    }

    /// The safety of each link, then of the composition, which shares the lowest link's search.
    fn safety(&self, checker: &Checker) -> Result<Vec<Outcome<AnyState>>, Error> {
        let top = self.levels.len() - 1;
        let (mut outcomes, mut composed) = (Vec::new(), None);
        for (layer, level) in self.levels.iter().enumerate() {
            let Some((link, search)) = &level.link else { break };
            let faults = if layer == 0 { self.faults() } else { &[] };
            let rest = (layer == 0 && top >= 2).then(|| self.span(1, top));
            let (own, whole) = search.safe(checker, faults, link, rest.as_ref())?;
            outcomes.push(own);
            composed = composed.or(whole);
        }
        outcomes.extend(composed);
        Ok(outcomes)
    }

    fn count_layer(&self, checker: &Checker, layer: usize) -> Result<Coverage, Error> {
        if layer == 0 {
            return Ok(self.levels[0].counter.count(checker, self.faults())?);
        }
        let most = checker.states_limit().map_or(TOP_STATES, |limit| limit.min(TOP_STATES));
        Ok(self.levels[layer].counter.count(&checker.clone().max_states(most), &[])?)
    }

    fn check_claims(&self, checker: &Checker) -> Result<Vec<Check>, Error> {
        let wants = |own, with| self.declared().iter().any(|it| *it == own || *it == with);
        let mut checks = Vec::new();
        for (layer, level) in self.levels.iter().enumerate() {
            for (name, claim) in &level.claims {
                let below = self.span(0, layer);
                let (property, outcome) = match claim {
                    Claim::Invariant(holds) if wants(Property::Invariant, Property::Safe) => {
                        (Property::Invariant, checker.invariant(&below, name, &**holds)?)
                    }
                    Claim::LeadsTo(cause, effect) if wants(Property::LeadsTo, Property::Live) => {
                        (Property::LeadsTo, checker.leads_to(&below, name, &**cause, &**effect)?)
                    }
                    Claim::Promise(open) if wants(Property::LeadsTo, Property::Live) => {
                        let open = |state: &AnyState| open(state, checker.excuses());
                        (Property::LeadsTo, checker.leads_to(&below, name, &open, &|it| !open(it))?)
                    }
                    _ => continue,
                };
                let name = Some(name.clone());
                checks.push(Check { name, ..self.entry((0, layer), property, &outcome)? });
            }
        }
        Ok(checks)
    }

    pub(crate) fn entry(
        &self,
        span: Span,
        property: Property,
        outcome: &Outcome<AnyState>,
    ) -> Result<Check, Error> {
        let shown = match if property == Property::Complete { span.1 } else { span.0 } {
            0 => self.clone(),
            layer => self.from_layer(layer),
        };
        let trace = || outcome.counterexample().map(|found| shown.trace_of(found));
        Ok(Check {
            from: self.levels[span.0].name.clone(),
            to: self.levels[span.1].name.clone(),
            property,
            name: None,
            verdict: outcome.verdict(),
            note: outcome.note().map(String::from),
            coverage: outcome.coverage().clone(),
            counterexample: guard(|| format!("showing a counterexample of {shown}"), trace)?,
        })
    }

    fn report(&self, checker: &Checker, counts: Vec<Coverage>, checks: Vec<Check>) -> Report {
        let named = |(name, coverage): (&str, _)| LayerCount { name: name.to_owned(), coverage };
        Report {
            layers: self.names().into_iter().zip(counts).map(named).collect(),
            checks,
            depth: checker.depth_bound(),
            faults: self.faults().iter().map(|fault| fault.name().to_owned()).collect(),
            excused: checker.excuses().sets().map(String::from).collect(),
            symmetry: checker.uses_symmetry(),
        }
    }
}
