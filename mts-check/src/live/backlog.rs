//! The runs in which an agent stays down, where a constraint may have cut them all.
//!
//! Whoever resends to a stopped agent soon overfills any link, or runs a counter past its bound. A pass
//! inside the constraint would then say nothing about stopping. So those runs are searched again, with
//! stopping as a move of its own, up to a key that forgets what piles up behind the agent.

use super::{analysis::Outcomes, obligation::Obligation, pass::STAYS_DOWN, quotient::up_to_key};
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
            // Up to a key there is no depth, so a graph that one has cut might have no end.
            let has_depth = coverage.cut_by.iter().any(|it| matches!(it, Bound::Depth(_)));
            !it.is_shown()
                && coverage.finished
                && coverage.cut_by.contains(&Bound::Constraint)
                && !has_depth
        })
    };
    let doubted = Vec::from_iter(obligations.iter().copied().filter(|it| is_in_doubt(it.0)));
    if checker.excuses.agents().next().is_none() || checker.length.is_some() {
        return Ok(());
    }
    for (number, second) in up_to_key(checker, &*space.without_backlog(), &doubted)? {
        for (_, outcome) in outcomes.iter_mut().filter(|it| it.0 == number) {
            let doubt = match second.note().filter(|_| !second.verdict().passed()) {
                Some(why) => {
                    Some(format!("the runs in which an agent stays down were not decided: {why}"))
                }
                None => second.vacuous().iter().find(|it| it.ends_with(STAYS_DOWN)).cloned(),
            };
            *outcome = match second.counterexample() {
                Some(_) => second.clone(),
                None => outcome.clone().vacuously(doubt),
            };
        }
    }
    Ok(())
}
