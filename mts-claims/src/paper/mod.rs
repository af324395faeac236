//! The paper's claims, a file to a part of the paper, and the checks that they share.

mod agents;
mod appendix;
mod dissemination;
mod faults;
mod layers;
mod orders;
mod systems;

use mts_check::{Checker, Counterexample, Coverage, Error, Outcome, Verdict};
use mts_core::{Fault, Faulty, Implementation, Layer, Run, State};
use mts_theory::{Conditions, Finding};

use crate::Claim;

type Audited = Result<(), Error>;
type Checked = Result<Finding, Error>;

pub(crate) fn claims() -> Vec<Claim> {
    let parts = [
        systems::claims(),
        orders::claims(),
        agents::claims(),
        dissemination::claims(),
        faults::claims(),
        appendix::claims(),
    ];
    parts.concat()
}

fn safe<L: State, U: State>(checker: &Checker, what: &str, it: &Implementation<L, U>) -> Checked {
    Ok(Finding::new(format!("{what} is safe"), it.lower(), &checker.safe(it)?))
}

fn live<L: State, U: State>(checker: &Checker, what: &str, it: &Implementation<L, U>) -> Checked {
    Ok(Finding::new(format!("{what} is live"), it.lower(), &checker.live(it)?))
}

fn complete<L: State, U: State>(
    checker: &Checker,
    what: &str,
    it: &Implementation<L, U>,
) -> Checked {
    Ok(Finding::new(format!("{what} is complete"), it.upper(), &checker.complete(it)?))
}

fn correct<L: State, U: State>(
    checker: &Checker,
    what: &str,
    it: &Implementation<L, U>,
) -> Checked {
    let both = [safe(checker, what, it)?, live(checker, what, it)?];
    Ok(all(&format!("{what} is safe and live"), both))
}

/// Safety, liveness and completeness, each with its own bounds.
fn each_property<L: State, U: State>(
    checker: &Checker,
    what: &str,
    it: &Implementation<L, U>,
) -> Result<[Finding; 3], Error> {
    Ok([safe(checker, what, it)?, live(checker, what, it)?, complete(checker, what, it)?])
}

/// The checker and the implementation with `fault` switched on.
fn under<L: State, U: State>(
    checker: &Checker,
    fault: Fault<L>,
    it: &Implementation<L, U>,
) -> (Checker, Implementation<L, U>) {
    let checker = checker.clone().excusing(fault.excuses().clone());
    (checker, it.clone().with_lower(Faulty::new(it.lower().clone(), [fault])))
}

fn all(property: &str, findings: impl IntoIterator<Item = Finding>) -> Finding {
    Conditions::from_iter(findings).summary(property)
}

/// A trial's result: the conclusion if the hypotheses are met. One that a limit stopped is passed
/// on, so that it does not count as merely unmet.
fn given(
    hypotheses: Finding,
    conclusion: impl FnOnce() -> Checked,
) -> Result<Option<Finding>, Error> {
    match hypotheses.verdict.passed() {
        true => conclusion().map(Some),
        false => Ok(hypotheses.limit.is_some().then_some(hypotheses)),
    }
}

/// The finding that no run of those examined is `wrong`, or the one that is, and why.
fn unless<S: State>(property: &str, layer: &Layer<S>, wrong: Option<(Run<S>, &str)>) -> Finding {
    let Some((run, reason)) = wrong else { return Finding::stated(property, Verdict::Bounded, "") };
    let outcome =
        Outcome::refuted(Coverage::default(), Counterexample::new(run, reason.to_owned()));
    Finding::new(property, layer, &outcome)
}
