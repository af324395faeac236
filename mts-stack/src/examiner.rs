//! Asking all that concerns one layer's runs in one search, and nothing twice.

use std::collections::{BTreeMap, HashMap};

use mts_check::{Answers, Checker, Coverage, Error, Outcome, Verdict};
use mts_core::{Agent, AnyState, Fault};

use crate::{
    AnyStack, Property,
    answer::Answer,
    typed::{Ask, Link, Request},
};

/// The top layer is counted only for the report, and may be infinite, so this many states will do.
const TOP_STATES: u64 = 1_000_000;

/// A layer with some faults on. Faults go by their places in the examiner's lists, since two may
/// share a name.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(crate) struct Subject {
    pub layer: usize,
    pub faults: Vec<usize>,
    /// Those of the next layer.
    pub upper_faults: Vec<usize>,
}

/// A question about a subject's runs, as the layer with this number sees them.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Question {
    Safe(usize),
    Live(usize),
    /// The layer's stated property at this place.
    Stated(usize, usize),
    Deadlock,
}

/// All that an outcome depends on. Only liveness depends on what is excused.
type Key = (Subject, Question, Option<(Vec<String>, Vec<Agent>)>);

/// It must be given one checker throughout, except for what that excuses.
pub(crate) struct Examiner<'a> {
    pub stack: &'a AnyStack,
    /// The faults of the lowest layer to choose from.
    pub lowest_faults: Vec<Fault<AnyState>>,
    outcomes: HashMap<Key, Outcome<AnyState>>,
    /// The size of a subject, and a clause on each of its faults that never fires.
    sizes: HashMap<Subject, (Coverage, Vec<String>)>,
}

impl<'a> Examiner<'a> {
    /// An examiner whose lowest faults are those that are switched on.
    pub fn new(stack: &'a AnyStack) -> Self {
        let (outcomes, sizes) = Default::default();
        Examiner { stack, lowest_faults: stack.faults().to_vec(), outcomes, sizes }
    }

    /// The faults of a layer to choose from.
    pub fn choices(&self, layer: usize) -> &[Fault<AnyState>] {
        if layer == 0 { &self.lowest_faults } else { &self.stack.levels[layer].offers }
    }

    pub fn faults(&self, layer: usize, places: &[usize]) -> Vec<Fault<AnyState>> {
        places.iter().map(|&place| self.choices(layer)[place].clone()).collect()
    }

    /// The stack from the subject's layer up, with its faults on.
    pub fn stack_of(&self, subject: &Subject) -> AnyStack {
        let faults = self.faults(subject.layer, &subject.faults);
        faults.into_iter().fold(self.stack.from_layer(subject.layer), AnyStack::with_fault)
    }

    /// Answers the `questions`. `Live` must come with `Safe`, as it means nothing where σ is unsafe.
    pub fn answer(
        &mut self,
        checker: &Checker,
        subject: &Subject,
        questions: &[Question],
    ) -> Result<Vec<Answer>, Error> {
        let subject = &self.stepping(subject);
        // Up to a key, liveness has a search of its own, which an unsafe σ can be spared.
        if self.stack.levels[subject.layer].layer.quotient().is_some() {
            let first: Vec<_> =
                questions.iter().copied().filter(|it| !self.is_liveness(*it)).collect();
            self.search(checker, subject, &first)?;
        }
        self.search(checker, subject, questions)?;
        let answer = |&question: &Question| {
            let outcome = self.known(checker, subject, question).expect("it was just searched for");
            let (upper, name) = match question {
                Question::Safe(upper) | Question::Live(upper) => (upper, None),
                Question::Stated(upper, place) => {
                    (upper, Some(self.stack.level(upper).claims[place].name.clone()))
                }
                Question::Deadlock => (subject.layer, None),
            };
            Answer {
                span: (subject.layer, upper),
                property: self.property(question),
                name,
                outcome,
            }
        };
        Ok(questions.iter().map(answer).collect())
    }

    /// The size of the subject, and a clause on each of its faults that never fires.
    pub fn size(
        &mut self,
        checker: &Checker,
        subject: &Subject,
    ) -> Result<(Coverage, Vec<String>), Error> {
        let subject = &self.stepping(subject);
        if !self.sizes.contains_key(subject) {
            let capped = (subject.layer > 0).then(|| for_counting_a_top(checker));
            self.ask(capped.as_ref().unwrap_or(checker), subject, &[])?;
        }
        Ok(self.sizes[subject].clone())
    }

    /// The subject without the faults that add no step.
    fn stepping(&self, subject: &Subject) -> Subject {
        let mut subject = subject.clone();
        subject.faults.retain(|&place| self.choices(subject.layer)[place].is_safety_fault());
        subject
    }

    fn property(&self, question: Question) -> Property {
        match question {
            Question::Safe(_) => Property::Safe,
            Question::Live(_) => Property::Live,
            Question::Stated(layer, place) => self.stack.level(layer).claims[place].property,
            Question::Deadlock => Property::Deadlock,
        }
    }

    fn is_liveness(&self, question: Question) -> bool {
        self.property(question).is_liveness()
    }

    fn key(&self, checker: &Checker, subject: &Subject, question: Question) -> Key {
        let excuses = self.is_liveness(question).then(|| checker.excuses());
        let excuses =
            excuses.map(|it| (it.sets().map(String::from).collect(), it.agents().collect()));
        (subject.clone(), question, excuses)
    }

    fn known(
        &self,
        checker: &Checker,
        subject: &Subject,
        question: Question,
    ) -> Option<Outcome<AnyState>> {
        let get = |question| self.outcomes.get(&self.key(checker, subject, question));
        let is_unsafe =
            |upper| get(Question::Safe(upper)).is_some_and(|it| it.verdict() == Verdict::Refuted);
        match question {
            Question::Live(upper) if is_unsafe(upper) => Some(Outcome::not_safe()),
            _ => get(question).cloned(),
        }
    }

    /// Searches for those of the `questions` that have no answer yet.
    fn search(
        &mut self,
        checker: &Checker,
        subject: &Subject,
        questions: &[Question],
    ) -> Result<(), Error> {
        let mut open = questions.to_vec();
        open.retain(|&question| self.known(checker, subject, question).is_none());
        if open.is_empty() { Ok(()) } else { self.ask(checker, subject, &open) }
    }

    fn ask(
        &mut self,
        checker: &Checker,
        subject: &Subject,
        questions: &[Question],
    ) -> Result<(), Error> {
        let checker = &checker.clone().reduce(checker.uses_reduction() && subject.layer == 0);
        let (stack, watch) = self.stack_of(subject).watched();
        let (lowest, upper_faults) =
            (&stack.levels[0], self.faults(subject.layer + 1, &subject.upper_faults));
        let mut request = Request {
            faults: stack.faults(),
            upper_faults: &upper_faults,
            stride: lowest.link.as_ref().map(Link::stride),
            ..Request::default()
        };
        let (mut above, mut beside, mut own) = (Vec::new(), BTreeMap::new(), Vec::new());
        for &question in questions {
            let (upper, ask) = match question {
                Question::Safe(upper) => (upper, Some(Ask::Safe)),
                Question::Live(upper) => (upper, Some(Ask::Live)),
                Question::Stated(upper, place) => {
                    let claim = &self.stack.level(upper).claims[place];
                    (upper, Some(Ask::Stated(claim.given(checker.excuses()))))
                }
                Question::Deadlock => (subject.layer, None),
            };
            let side = self.stack.side(upper).filter(|it| it.0 == subject.layer);
            match (ask, side.and_then(|it| it.1.sigma.as_ref())) {
                (Some(ask), Some((_, typed))) => {
                    let new = (&**typed, Vec::new(), Vec::new());
                    let (_, asks, questions) = beside.entry(upper).or_insert(new);
                    asks.push((None, ask));
                    questions.push(question);
                }
                (Some(ask), None) if upper != subject.layer => {
                    request.above.push((self.links_to(upper, subject.layer, &stack), ask));
                    above.push(question);
                }
                (ask, _) => {
                    request.own.push(if let Some(Ask::Stated(it)) = ask { Some(it) } else { None });
                    own.push(question);
                }
            }
        }
        let mut asked_beside = Vec::new();
        for (typed, asks, questions) in beside.into_values() {
            request.beside.push((typed, asks));
            asked_beside.extend(questions);
        }
        let by_key =
            lowest.layer.quotient().is_some() && questions.iter().any(|it| self.is_liveness(*it));
        watch.count_unbounded_steps(by_key);
        let Answers { outcomes, coverage, .. } = lowest.search.answer(checker, &request)?;
        for (question, outcome) in above.into_iter().chain(asked_beside).chain(own).zip(outcomes) {
            let idle = watch.idle_in(outcome.coverage());
            self.outcomes.insert(self.key(checker, subject, question), outcome.vacuously(idle));
        }
        // Invariants alone may be checked without symmetry, and then do not count up to it.
        let is_safety = |it: &Question| matches!(it, Question::Safe(_));
        let counts =
            !checker.uses_symmetry() || questions.is_empty() || questions.iter().any(is_safety);
        if let Some(coverage) = coverage.filter(|it| counts || it.without_symmetry.is_some()) {
            let idle = watch.idle_in(&coverage);
            self.sizes.insert(subject.clone(), (coverage, idle));
        }
        Ok(())
    }

    /// The links to `upper` from the layer after `lower` and from `lower`, unless it is that next one.
    /// `faulty` is the stack from `lower` up.
    fn links_to(&self, upper: usize, lower: usize, faulty: &AnyStack) -> Option<[Link; 2]> {
        let (route, top) = self.stack.route(upper);
        (top - lower > 1).then(|| {
            let faults = faulty.faults().iter().cloned();
            let route = faults.fold(route.from_layer(lower), AnyStack::with_fault);
            [1, 0].map(|from| route.span(from, top - lower))
        })
    }
}

pub(crate) fn for_counting_a_top(checker: &Checker) -> Checker {
    checker.clone().max_states(checker.states_limit().map_or(TOP_STATES, |it| it.min(TOP_STATES)))
}
