//! A claim, and the evidence that auditing it gathers.

use std::{
    sync::{
        OnceLock,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
};

use mts_check::{Checker, Error, Verdict};
use mts_theory::Finding;

use crate::{Check, Role, Row};

type Audit = fn(&Checker, &mut Evidence) -> Result<(), Error>;

/// A statement, the checks that test it, and the verdict that the docs give it.
///
/// ```
/// use mts_check::{Checker, Verdict};
/// use mts_claims::{Claim, trials};
/// use mts_theory::Finding;
///
/// let claim = Claim::new("squares", "Odd numbers have odd squares.", Verdict::Bounded, |_, found| {
///     found.supports(trials("the square is odd", 20, |seed| {
///         let verdict = if seed * seed % 2 == 1 { Verdict::Holds } else { Verdict::Refuted };
///         Ok((seed % 2 == 1).then(|| Finding::stated("odd", verdict, "")))
///     })?);
///     Ok(())
/// });
/// let row = claim.audit(&Checker::new())?;
/// assert!(row.as_documented && row.bounds.starts_with("10 of 20"));
/// # Ok::<(), mts_check::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Claim {
    id: &'static str,
    statement: &'static str,
    documented: Verdict,
    audit: Audit,
}

impl Claim {
    /// The claim that `audit` tests. `id` is its LaTeX label if it has one. `audit` sets its own
    /// bounds on the checker that it is given, which carries the limits.
    pub fn new(
        id: &'static str,
        statement: &'static str,
        documented: Verdict,
        audit: Audit,
    ) -> Self {
        Claim { id, statement, documented, audit }
    }

    /// The label.
    pub fn id(&self) -> &str {
        self.id
    }

    /// The statement.
    pub fn statement(&self) -> &str {
        self.statement
    }

    /// The verdict that the docs give. It plays no part in computing one.
    pub fn documented(&self) -> Verdict {
        self.documented
    }

    /// Runs the checks, under the limits of `checker`.
    pub fn audit(&self, checker: &Checker) -> Result<Row, Error> {
        let mut evidence = Evidence { checks: Vec::new(), repair: None };
        (self.audit)(checker, &mut evidence)?;
        Ok(Row::new(self, evidence.checks, evidence.repair))
    }
}

/// Audits the claims side by side on the checker's threads, and gives their rows in order.
pub fn audit(claims: &[Claim], checker: &Checker) -> Result<Vec<Row>, Error> {
    let rows: Vec<OnceLock<_>> = claims.iter().map(|_| OnceLock::new()).collect();
    let (next, each) = (AtomicUsize::new(0), checker.clone().threads(1).started());
    let work = || {
        while let at = next.fetch_add(1, Relaxed)
            && let Some(claim) = claims.get(at)
        {
            rows[at].get_or_init(|| claim.audit(&each));
        }
    };
    thread::scope(|scope| {
        for _ in 1..checker.thread_count().min(claims.len()) {
            scope.spawn(work);
        }
        work();
    });
    rows.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// Gathers the findings on one [`Claim`]. Each method says what part a finding plays, and so which
/// verdict is documented for it.
#[derive(Debug)]
pub struct Evidence {
    checks: Vec<Check>,
    repair: Option<String>,
}

impl Evidence {
    /// A check of the statement that is documented to pass.
    pub fn supports(&mut self, finding: Finding) {
        self.add(Role::Statement, true, finding);
    }

    /// A check of the statement that is documented to refute it.
    pub fn refutes(&mut self, finding: Finding) {
        self.add(Role::Statement, false, finding);
    }

    /// A hypothesis that a counterexample must meet. If it does not, the claim is `unknown`.
    pub fn premise(&mut self, finding: Finding) {
        self.add(Role::Premise, true, finding);
    }

    /// The statement says that this check fails, so its counterexample confirms the statement.
    pub fn witness(&mut self, finding: Finding) {
        self.add(Role::Witness, false, finding);
    }

    /// Words the repaired statement.
    pub fn repair(&mut self, statement: impl Into<String>) {
        self.repair = Some(statement.into());
    }

    /// A check of the repaired statement, which is documented to pass.
    pub fn repaired(&mut self, finding: Finding) {
        self.add(Role::Repair, true, finding);
    }

    /// A check beside the statement that is documented to pass.
    pub fn aside(&mut self, finding: Finding) {
        self.add(Role::Aside, true, finding);
    }

    /// A check beside the statement that is documented to fail, such as of a step in its proof.
    pub fn caveat(&mut self, finding: Finding) {
        self.add(Role::Aside, false, finding);
    }

    fn add(&mut self, role: Role, passes: bool, finding: Finding) {
        let as_documented =
            if passes { finding.verdict.passed() } else { finding.verdict == Verdict::Refuted };
        self.checks.push(Check { role, finding, as_documented });
    }
}
