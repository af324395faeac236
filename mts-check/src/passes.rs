//! Which questions of a query ride on which pass over the graph.
//!
//! One pass serves all, except that each reduction is sound only for some questions (see `modes`), and that
//! a layer with a key has another graph for liveness than for the rest.

use mts_core::{AnyState, Detail};

use crate::{
    Bound, Budget, Checker, Coverage, Error, Limit, Outcome,
    assertion::{
        Assertion, DeadlockChecker, Images, MOST_PROPERTIES, OwnChecker, StepChecker, Violations,
    },
    audit::Sample,
    engine::{Analysis, Order, Plan, Space, States},
    guard,
    live::{self, Liveness, Obligation},
    question::{Question, Questions},
    reduction::refusal,
};

/// The outcome of each question in order, and the layer's size unless all were of liveness.
type Answers = (Vec<Outcome<AnyState>>, Option<Coverage>);

/// The outcomes of one pass, each with the number of its question.
#[derive(Default)]
pub(crate) struct Findings {
    pub coverage: Coverage,
    pub outcomes: Vec<(usize, Outcome<AnyState>)>,
    /// Whether it was up to a symmetry that one of the layer's own predicates does not have.
    pub is_lopsided: bool,
}

/// How a pass goes through the layer, and what rides on it besides its assertions.
pub(crate) struct Route<'a> {
    pub space: &'a dyn Space,
    pub order: Order<'a>,
    /// The recorder of the graph for liveness.
    pub graph: Option<&'a dyn Analysis>,
    pub riders: Vec<&'a dyn Analysis>,
    /// Bounds that count as having cut it.
    pub cuts: &'a [Bound],
}

pub(crate) type Assertions<'a> = [(usize, &'a dyn Assertion)];
type Obligations<'a> = [(usize, &'a dyn Obligation)];

pub(crate) fn answer(checker: &Checker, questions: &Questions) -> Result<Answers, Error> {
    guard(|| questions.task(), || questions.answer(&checker.clone().started()))?
}

impl Questions<'_> {
    fn answer(&self, checker: &Checker) -> Result<Answers, Error> {
        let obligations = self.obligations();
        if checker.symmetry && !obligations.is_empty() {
            return Err(Error::Symmetry("it is unsound for liveness".to_owned()));
        }
        if checker.reduce && !obligations.is_empty() {
            return Err(refusal("it is unsound for liveness"));
        }
        let (assertions, mut outcomes) = (self.assertions(), Vec::new());
        let mut joint = None;
        if self.space.has_key() {
            outcomes = live::up_to_key(checker, &*self.space, &obligations)?;
        } else if !obligations.is_empty() {
            let found =
                checker.exactly_if_need_be(&|it| self.with_graph(it, &assertions, &obligations))?;
            // The graph may have been given up, or have taken the memory that the rest needs.
            let cut_short = matches!(found.coverage.limit, None | Some(Limit::Memory));
            joint = (found.coverage.finished || !cut_short).then_some(found.coverage);
            outcomes = found.outcomes;
            live::look_behind_the_stopped(checker, &*self.space, &obligations, &mut outcomes)?;
        }
        let coverage = match joint {
            _ if assertions.is_empty() && !obligations.is_empty() => None,
            Some(coverage) => Some(coverage),
            None => {
                let found = self.without_graph(checker)?;
                outcomes.extend(found.outcomes);
                Some(found.coverage)
            }
        };
        Ok((in_order(outcomes), coverage))
    }

    /// The plain way through the layer.
    pub fn route(&self) -> Route<'_> {
        let (space, order) = (&*self.space, Order::Any(None));
        Route { space, order, graph: None, riders: Vec::new(), cuts: &[] }
    }

    fn with_graph(
        &self,
        checker: &Checker,
        assertions: &Assertions,
        obligations: &Obligations,
    ) -> Result<Findings, Error> {
        let budget = &checker.budget(self.task());
        let link = self.links.first().map(|it| &**it);
        let liveness = Liveness::new(checker, budget, &*self.space, obligations, link)?;
        let states = States::new(checker, &*self.space, budget)?;
        let (order, graph) = (Order::Canonical(&states), Some(&liveness as _));
        let route = Route { order, graph, ..self.route() };
        let mut found = self.pass(checker, budget, assertions, route)?;
        states.discard();
        if !found.coverage.collision {
            match liveness.conclude(&found.coverage)? {
                Some(outcomes) => found.outcomes.extend(outcomes),
                None => found.coverage.collision = true,
            }
        }
        Ok(found)
    }

    /// One search, on which ride these `assertions`.
    pub fn pass(
        &self,
        checker: &Checker,
        budget: &Budget,
        assertions: &Assertions,
        Route { space, order, graph, riders, cuts }: Route,
    ) -> Result<Findings, Error> {
        let (layer, starts) = (space.erased(), space.starts()?);
        let mut settled: Vec<_> = self.all.iter().map(|_| None).collect();
        let mut open = vec![false; self.all.len()];
        for &(number, assertion) in assertions {
            settled[number] = assertion.at_start(&starts.states);
            open[number] = settled[number].is_none();
        }
        let (keeps_parents, violations) =
            (open.contains(&true), &Violations::new(open.into_iter()));
        let audits: Vec<_> = self.links.iter().map(|link| link.audit()).collect();
        let checkers = [checker, &checker.clone().exact(true)];
        let checkers = self.checkers(checkers, assertions, graph.is_some(), &audits, violations);
        let others = graph.into_iter().chain(riders).map(|it| it as _);
        let analyses = checkers.iter().map(|it| &**it as _).chain(others).collect();
        let detail = if graph.is_some() { Detail::Labels } else { Detail::States };
        let depth = Some(checker.depth);
        let plan = Plan { checker, budget, space, depth, detail, order, analyses, keeps_parents };
        let (mut coverage, trail) = plan.run()?;
        coverage.note_cuts(cuts.iter().copied());

        let mut outcomes = Vec::new();
        for &(number, assertion) in assertions.iter().filter(|_| !coverage.collision) {
            let outcome = match (settled[number].take(), violations.first(number)) {
                (Some(outcome), _) => outcome.covering(coverage.clone()),
                (None, Some(step)) => {
                    let last = Some(step).filter(|_| !assertion.fails_at_source());
                    let run = trail.replay(space, checker.depth, step.source(), last)?;
                    assertion.conclude(run, coverage.clone())?
                }
                (None, None) => passed(checker, assertion, layer.name(), coverage.clone()),
            };
            outcomes
                .push((number, if assertion.is_negated() { outcome.negated() } else { outcome }));
        }
        Ok(Findings { coverage, outcomes, is_lopsided: false })
    }

    /// The analyses that check these `assertions`. Links after the first are checked as by an `exact`
    /// checker, which caches nothing.
    fn checkers<'s>(
        &'s self,
        [checker, exact]: [&'s Checker; 2],
        assertions: &Assertions<'s>,
        has_graph: bool,
        audits: &'s [Box<dyn Sample>],
        violations: &'s Violations,
    ) -> Vec<Box<dyn Analysis + 's>> {
        let (space, mut all) = (&*self.space, Vec::<Box<dyn Analysis>>::new());
        let (mut invariants, mut of_steps) = (Vec::new(), vec![Vec::new(); self.links.len()]);
        for &(number, assertion) in assertions {
            match &self.all[number] {
                Question::Own(invariant) => invariants.push((number, invariant)),
                Question::Deadlock(deadlock) => {
                    all.push(Box::new(DeadlockChecker { number, deadlock, space, violations }));
                }
                Question::Steps(link, _, middle) => {
                    of_steps[*link].push((number, assertion, &**middle as _));
                }
                Question::Cycles(_) => {}
            }
        }
        let graph_lifts = has_graph && self.obligations().iter().any(|it| it.1.is_cached());
        for (place, properties) in of_steps.iter().enumerate() {
            let (link, audit) = (&*self.links[place], &*audits[place]);
            let checker = if place == 0 { checker } else { exact };
            if !checker.exact && (graph_lifts || !properties.is_empty()) {
                all.push(Box::new(Images { checker, link, audit }));
            }
            for properties in properties.chunks(MOST_PROPERTIES).map(<[_]>::to_vec) {
                let steps = StepChecker { checker, space, link, audit, properties, violations };
                all.push(Box::new(steps));
            }
        }
        if !invariants.is_empty() {
            all.push(Box::new(OwnChecker { invariants, violations }));
        }
        all
    }

    pub fn task(&self) -> String {
        let verb = if self.all.is_empty() { "counting" } else { "checking" };
        format!("{verb} {}", self.space.erased().name())
    }
}

impl Checker {
    /// Makes a `pass`. If two fingerprints turn out to collide, it starts again without any.
    pub(crate) fn exactly_if_need_be(
        &self,
        pass: &dyn Fn(&Checker) -> Result<Findings, Error>,
    ) -> Result<Findings, Error> {
        let found = pass(self)?;
        if !found.coverage.collision {
            return Ok(found);
        }
        tracing::debug!("unequal states share a fingerprint");
        let mut found = pass(&self.clone().exact(true))?;
        found.coverage.collision = true;
        found.outcomes.iter_mut().for_each(|it| it.1.note_collision());
        Ok(found)
    }
}

/// The outcome of a search of `layer` that found nothing wrong.
fn passed(
    checker: &Checker,
    of: &dyn Assertion,
    layer: String,
    coverage: Coverage,
) -> Outcome<AnyState> {
    let idle = (coverage.transitions == 0).then(|| format!("{layer} takes no step"));
    let assumes = checker.symmetry && of.mapping().is_some();
    let assumed = assumes.then(|| format!("the symmetry of {layer} and of σ"));
    Outcome::within_bounds(coverage).vacuously(idle).assuming(assumed)
}

/// Each question's last outcome, unless that would lose a run.
fn in_order(outcomes: Vec<(usize, Outcome<AnyState>)>) -> Vec<Outcome<AnyState>> {
    let mut slots: Vec<Option<Outcome<AnyState>>> = outcomes.iter().map(|_| None).collect();
    for (number, outcome) in outcomes {
        if outcome.is_shown() || !slots[number].as_ref().is_some_and(Outcome::is_shown) {
            slots[number] = Some(outcome);
        }
    }
    slots.into_iter().flatten().collect()
}
