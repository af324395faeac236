//! Confirming a run whose labels the upper layer cannot show.

use mts_core::{AnyState, Detail, Layer, Run, State, Steps, Wording};

use super::{
    Monitor, Refusal,
    monitor::{Subset, Subsets},
};
use crate::{Checker, Counterexample, Error, enumeration::confirm};

/// In place of a subset: the upper layer cannot show the labels.
pub(super) const REFUSED: Subset = Subset::MAX;

/// The counterexample that goes through these `pairs`, of which the last is [`REFUSED`]. Both layers are
/// asked afresh.
pub(super) fn confirmed<L: State>(
    checker: &Checker,
    (lower, upper): (&Layer<L>, &Layer<AnyState>),
    subsets: &mut Subsets,
    pairs: &[(L, Subset)],
) -> Result<Counterexample<L>, Error> {
    let (mut monitor, mut taken) = (Monitor::new(checker, upper), Vec::new());
    for (number, ((from, subset), (to, next))) in (1..).zip(pairs.iter().zip(&pairs[1..])) {
        let mut steps = Steps::new(Some(checker.depth), Detail::Words);
        lower.steps_inside(from, &mut steps);
        let found = steps.labels().iter().zip(steps.states()).find(|(label, end)| {
            let label = subsets.labels.number(label.shown());
            *end == to && subsets.after(*subset, label).map(|it| it.unwrap_or(REFUSED)) == Ok(*next)
        });
        let Some((label, _)) = found else { break };
        if to != from {
            confirm(lower, from, to)?;
        }
        taken.push(Wording::new(label.to_string(), label.is_faulty()));
        match label.shown().map_or(Ok(()), |it| monitor.show(it)) {
            Ok(()) => {}
            Err(Refusal::Forbidden(why)) if *next == REFUSED => {
                let run = Run::finite(pairs.iter().map(|it| it.0.clone()).collect());
                let reason = format!("Step {number} is not in a trace: {why}.");
                return Ok(Counterexample::new(run, reason).taking(taken));
            }
            Err(_) => break,
        }
    }
    Err(Error::unrepeatable(lower.name()))
}
