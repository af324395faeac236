//! The passes over a layer that is explored up to its key.

use mts_core::Detail;

use super::{
    analysis::{Liveness, Outcomes},
    context::Context,
    key::{SAMPLE, test_first_states},
    obligation::Obligation,
    rename::Renames,
};
use crate::{
    Checker, Error,
    engine::{Order, Plan, Space},
    guard,
    sync::lock,
};

/// Decides the `obligations`, each of which comes with a number, for a layer that has a key.
pub(crate) fn up_to_key(
    checker: &Checker,
    space: &dyn Space,
    obligations: &[(usize, &dyn Obligation)],
) -> Result<Outcomes, Error> {
    if obligations.is_empty() {
        return Ok(Vec::new());
    }
    let (mut outcomes, renames) = pass(checker, space, obligations, Renames::default())?;
    let has_passed = |number| outcomes.iter().any(|it| it.0 == number && it.1.verdict().passed());
    let passed: Vec<_> = obligations.iter().copied().filter(|it| has_passed(it.0)).collect();
    let Some(fewer) = renames.without_needless().filter(|_| !passed.is_empty()) else {
        return Ok(outcomes);
    };
    for (number, second) in pass(checker, space, &passed, fewer)?.0 {
        if let Some(hidden) = second.counterexample() {
            let cause = format!("its `rename` hides a live run. {}", hidden.reason());
            return Err(Error::inconsistent(space.erased().name(), cause));
        }
        if second.coverage().limit.is_some() {
            outcomes.retain(|it| it.0 != number);
            outcomes.push((number, second));
        }
    }
    Ok(outcomes)
}

fn pass(
    checker: &Checker,
    space: &dyn Space,
    obligations: &[(usize, &dyn Obligation)],
    renames: Renames,
) -> Result<(Outcomes, Renames), Error> {
    // Keys are compared whole, so no fingerprint is trusted.
    let checker = &checker.clone().exact(true);
    let budget = &checker.budget(format!("checking {} up to its key", space.erased().name()));
    let liveness = Liveness::new(checker, budget, space, obligations, None)?;
    *lock(&liveness.context.renames) = renames;
    let (order, analyses, detail) =
        (Order::Canonical(&liveness), vec![&liveness as _], Detail::Labels);
    let plan =
        Plan { checker, budget, space, depth: None, detail, order, analyses, keeps_parents: false };
    let outcomes = liveness.conclude(&plan.run()?.0)?.expect("an exact search has no collision");
    let renames = lock(&liveness.context.renames).clone();
    liveness.discard();
    Ok((outcomes, renames))
}

/// Tests the key of a layer on its first states, as far as this one obligation can tell.
pub(crate) fn test_key(
    checker: &Checker,
    space: &dyn Space,
    obligations: &[(usize, &dyn Obligation)],
) -> Result<(), Error> {
    let (exact, doing) =
        (checker.clone().exact(true), || format!("testing the key of {}", space.erased().name()));
    guard(doing, || {
        let budget = checker.budget(doing());
        let context = Context::new(&exact, &budget, space, obligations, None);
        if context.has_key {
            budget.enforce(|| test_first_states(&context)).map_err(Error::Stopped)??;
        }
        if lock(&context.renames).changed_any() {
            up_to_key(
                &checker.clone().symmetry(false).reduce(false).max_states(SAMPLE as u64),
                space,
                obligations,
            )?;
        }
        Ok(())
    })?
}
