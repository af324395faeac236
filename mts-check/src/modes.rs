//! Which reductions each question of safety may have, and the passes that use them.

use std::{any::Any, collections::BTreeMap};

use mts_core::{AnyState, Stride};

use crate::{
    Checker, Coverage, Error,
    assertion::Condition,
    engine::{Analysis, Order},
    guard,
    orbits::Orbits,
    passes::{Assertions, Findings, Route},
    question::{Question, Questions},
    reduction::Watcher,
    symmetry::Reducer,
};

/// Whether a pass is up to symmetry, and whether it has partial-order reduction.
type Mode = (bool, bool);

impl Questions<'_> {
    /// Answers the questions that are not of liveness. The size is that of the most reduced pass.
    pub fn without_graph(&self, checker: &Checker) -> Result<Findings, Error> {
        let mut modes = BTreeMap::<Mode, Vec<_>>::new();
        let is_verified = checker.symmetry && self.verify_symmetry()?;
        for (number, assertion) in self.assertions() {
            let question = &self.all[number];
            // An invariant may single out an agent, and only a verified symmetry can find that out.
            let symmetric =
                assertion.mapping().is_some() || (is_verified && is_of_states(question));
            let mode = (checker.symmetry && symmetric, checker.reduce && self.may_reduce(question));
            modes.entry(mode).or_default().push((number, assertion));
        }
        if modes.is_empty() {
            modes.insert((checker.symmetry, checker.reduce), Vec::new());
        }
        let mut all = Findings::default();
        for ((symmetric, reduced), assertions) in modes {
            let mode = checker.clone().symmetry(symmetric).reduce(reduced);
            let mut found = self.in_mode(&mode, &assertions)?;
            if found.is_lopsided {
                let own =
                    Vec::from_iter(assertions.into_iter().filter(|it| it.1.mapping().is_none()));
                found.outcomes.extend(self.in_mode(&mode.symmetry(false), &own)?.outcomes);
            }
            for (_, outcome) in found.outcomes.iter_mut().filter(|_| checker.reduce && !reduced) {
                outcome.remark("checked on the full graph, since it can see every step");
            }
            all.outcomes.extend(found.outcomes);
            all.coverage = found.coverage;
        }
        Ok(all)
    }

    /// Whether the question looks at states alone, and so cannot see a step that leaves them alike.
    fn may_reduce(&self, question: &Question) -> bool {
        match question {
            Question::Steps(link, ..) => self.links[*link].erased().stride() == Stride::One,
            _ => is_of_states(question),
        }
    }

    /// Whether the layer verifies its symmetry. It is an error if that fails.
    fn verify_symmetry(&self) -> Result<bool, Error> {
        let verified = self.space.erased().symmetry().and_then(|it| it.verify());
        Ok(verified.transpose().map_err(Error::Symmetry)?.is_some())
    }

    fn in_mode(&self, checker: &Checker, assertions: &Assertions) -> Result<Findings, Error> {
        let mappings: Vec<_> = assertions.iter().filter_map(|it| it.1.mapping()).collect();
        let search = || {
            let reducer = || Reducer::new(self.space.erased(), &mappings, checker.depth);
            let reducer = checker.symmetry.then(reducer).transpose()?;
            checker.exactly_if_need_be(&|it| match it.reduce {
                true => self.reduced(it, assertions, reducer.as_ref()),
                false => self.renamed(it, assertions, reducer.as_ref(), self.route()),
            })
        };
        let found = search();
        // Its own account of what is wrong is the better one.
        if checker.symmetry {
            self.verify_symmetry()?;
        }
        found
    }

    /// One pass along `route`, up to symmetry if there is a `reducer`.
    fn renamed(
        &self,
        checker: &Checker,
        assertions: &Assertions,
        reducer: Option<&Reducer<AnyState>>,
        route: Route,
    ) -> Result<Findings, Error> {
        let answers = |state: &AnyState| {
            let answers = assertions.iter().filter_map(|it| match &self.all[it.0] {
                Question::Own(own) => Some(own.condition.breaks_at(state.as_any())),
                Question::Deadlock(deadlock) => Some(deadlock.0.is_final(state)),
                _ => None,
            });
            answers.collect()
        };
        let verified = reducer.filter(|it| it.is_verified());
        let orbits =
            verified.map(|it| Orbits::new(&*self.space, it, &answers, assertions.is_empty()));
        let riders = route.riders.into_iter().chain(orbits.as_ref().map(|it| it as _)).collect();
        let route = Route { order: Order::Any(reducer), riders, ..route };
        let mut found = self.pass(checker, &checker.budget(self.task()), assertions, route)?;
        if let Some(orbits) = orbits {
            found.is_lopsided = orbits.is_lopsided() && !assertions.is_empty();
            found.coverage.without_symmetry = orbits.total(&found.coverage);
        }
        Ok(found)
    }

    fn reduced(
        &self,
        checker: &Checker,
        assertions: &Assertions,
        reducer: Option<&Reducer<AnyState>>,
    ) -> Result<Findings, Error> {
        let (space, rounds) = self.space.reduced(checker)?;
        // Early deliveries can keep a link from ever filling up. The verdict should not change by that.
        let full =
            self.renamed(&checker.for_the_full_graph(), &[], reducer, self.route())?.coverage;
        let look = |state: &dyn Any| {
            for question in assertions.iter().map(|it| &self.all[it.0]) {
                // A refuted question is no longer asked, and so may panic further on.
                let _ = guard(String::new, || match question {
                    Question::Own(own) => drop(own.condition.breaks_at(state)),
                    Question::Steps(link, ..) => drop(self.links[*link].map(state)),
                    _ => {}
                });
            }
        };
        let renamings =
            |state: &dyn Any| reducer.map_or(Vec::new(), |it| it.orbit(&space.erase(state)));
        let watcher = Watcher { rounds: &*rounds, look: &look, renamings: &renamings };
        let mut found = rounds.repeat(&checker.budget(self.task()), &look, || {
            let riders =
                Vec::from_iter((!assertions.is_empty()).then_some(&watcher as &dyn Analysis));
            let route = Route { space: &*space, riders, cuts: &full.cut_by, ..self.route() };
            let mut found = self.renamed(checker, assertions, reducer, route)?;
            found.coverage.put_off = Some(rounds.take_put_off());
            let Coverage { finished, collision, .. } = found.coverage;
            Ok((found, finished && !collision))
        })?;
        found.coverage.without_reduction = full.finished.then_some(full.states);
        Ok(found)
    }
}

fn is_of_states(question: &Question) -> bool {
    match question {
        Question::Own(own) => !matches!(own.condition, Condition::EveryStep(_)),
        Question::Deadlock(_) => true,
        Question::Steps(..) | Question::Cycles(_) => false,
    }
}
