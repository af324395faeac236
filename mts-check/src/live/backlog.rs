//! The runs that leave a constraint only by what piles up behind a stopped agent.
//!
//! Whoever resends to a stopped agent soon overfills any link. So every run in which the agent stays
//! down may be outside the constraint, and a pass inside would say nothing about stopping. Those runs
//! are searched up to a key that forgets the pile.

use super::{analysis::Outcomes, obligation::Obligation, quotient::up_to_key};
use crate::{Bound, Checker, Error, engine::Space};

/// Refutes those of the `outcomes` that such a run refutes, and marks a pass that stays in doubt.
pub(crate) fn look_behind_the_stopped(
    checker: &Checker,
    space: &dyn Space,
    obligations: &[(usize, &dyn Obligation)],
    outcomes: &mut Outcomes,
) -> Result<(), Error> {
    let is_in_doubt = |number| {
        let mut own = outcomes.iter().filter(|it| it.0 == number).map(|it| &it.1);
        own.any(|it| {
            let coverage = it.coverage();
            !it.is_shown() && coverage.finished && coverage.cut_by.contains(&Bound::Constraint)
        })
    };
    let doubted = Vec::from_iter(obligations.iter().copied().filter(|it| is_in_doubt(it.0)));
    let applies = checker.excuses.agents().next().is_some() && checker.length.is_none();
    let Some(space) = space.without_backlog().filter(|_| applies) else { return Ok(()) };
    for (number, second) in up_to_key(checker, &*space, &doubted)? {
        for (_, outcome) in outcomes.iter_mut().filter(|it| it.0 == number) {
            if second.counterexample().is_some() {
                *outcome = second.clone();
            } else if !second.verdict().passed() {
                let why = second.note().unwrap_or_default();
                let doubt =
                    format!("runs that overfill the way to a stopped agent are left out: {why}");
                *outcome = outcome.clone().vacuously([doubt]);
            }
        }
    }
    Ok(())
}
