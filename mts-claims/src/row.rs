//! The result of auditing one claim.

use std::fmt::{self, Display};

use mts_check::{Limit, Verdict};
use mts_theory::Finding;
use serde::Serialize;

use crate::Claim;

/// The part that a check plays in a [`Row`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// It tests the statement.
    Statement,
    /// It shows that a counterexample meets the statement's hypotheses.
    Premise,
    /// The statement says that it fails.
    Witness,
    /// It tests the repaired statement.
    Repair,
    /// It bears on the statement or its proof, and not on the verdict.
    Aside,
}

/// One check of a [`Row`].
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// Why it was made.
    pub role: Role,
    /// What it found.
    #[serde(flatten)]
    pub finding: Finding,
    /// Whether that is what the docs say.
    pub as_documented: bool,
}

impl Check {
    /// What the check says of the statement, if anything. A statement is about all systems or all
    /// sizes, so a pass is only ever `bounded`. A witness settles that there is one.
    fn bearing(&self) -> Option<Verdict> {
        match (self.role, self.finding.verdict) {
            (Role::Statement, verdict) => Some(verdict.max(Verdict::Bounded)),
            (Role::Witness, Verdict::Refuted) => Some(Verdict::Holds),
            (Role::Witness, Verdict::Holds) => Some(Verdict::Refuted),
            (Role::Witness, _) => Some(Verdict::Unknown),
            _ => None,
        }
    }
}

/// A claim with its verdict, and the checks that it was computed from. See [`Claim`] for an example.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Row {
    /// The claim's label.
    pub id: String,
    /// What it says.
    pub statement: String,
    /// The verdict on the statement as published.
    pub verdict: Verdict,
    /// What the checks that decide the verdict covered.
    pub bounds: String,
    /// The verdict that the docs give.
    pub documented: Verdict,
    /// Whether the verdict, and that of every check, is the documented one.
    pub as_documented: bool,
    /// The repaired statement, where one is needed.
    pub repair: Option<String>,
    /// Every check that was made.
    pub checks: Vec<Check>,
}

impl Row {
    pub(crate) fn new(claim: &Claim, checks: Vec<Check>, repair: Option<String>) -> Row {
        let unmet = |check: &&Check| check.role == Role::Premise && !check.as_documented;
        let (verdict, deciding): (_, Vec<&Check>) = match checks.iter().find(unmet) {
            Some(premise) => (Verdict::Unknown, vec![premise]),
            None => {
                let worst = checks.iter().filter_map(Check::bearing).max();
                let deciding = checks.iter().filter(|it| worst.is_some() && it.bearing() == worst);
                (worst.unwrap_or(Verdict::Unknown), deciding.collect())
            }
        };
        let bounds = |check: &&Check| {
            let Finding { property, bounds, counterexample, .. } = &check.finding;
            match counterexample {
                Some(run) => {
                    let length = run.steps.len().saturating_sub(run.loop_start.is_none().into());
                    format!("a run of length {length} in {} refutes: {property}", run.layer)
                }
                None if bounds.is_empty() => property.clone(),
                None => format!("{bounds}: {property}"),
            }
        };
        Row {
            id: claim.id().to_owned(),
            statement: claim.statement().to_owned(),
            verdict,
            bounds: deciding.iter().map(bounds).collect::<Vec<_>>().join("; "),
            documented: claim.documented(),
            as_documented: verdict == claim.documented()
                && checks.iter().all(|check| check.as_documented),
            repair,
            checks,
        }
    }

    /// The limit that stopped one of the checks.
    pub fn limit(&self) -> Option<Limit> {
        self.checks.iter().find_map(|check| check.finding.limit)
    }
}

/// The verdict, the label and the statement, and below them each check.
impl Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:7}  {}\n         {}", self.verdict, self.id, self.statement)?;
        if self.verdict != self.documented {
            writeln!(f, "         NOT AS DOCUMENTED, which is {}", self.documented)?;
        }
        let mut role = None;
        for check in &self.checks {
            if role.replace(check.role) != Some(check.role) {
                match (check.role, &self.repair) {
                    (Role::Statement, _) => writeln!(f, "  Checked:")?,
                    (Role::Premise, _) => writeln!(f, "  Hypotheses:")?,
                    (Role::Witness, _) => writeln!(f, "  Fails, as claimed:")?,
                    (Role::Repair, Some(repair)) => writeln!(f, "  Repaired: {repair}")?,
                    (Role::Repair, None) => writeln!(f, "  Repaired:")?,
                    (Role::Aside, _) => writeln!(f, "  Also:")?,
                }
            }
            check.finding.to_string().lines().try_for_each(|line| writeln!(f, "    {line}"))?;
            if !check.as_documented {
                writeln!(f, "             NOT AS DOCUMENTED")?;
            }
        }
        Ok(())
    }
}
