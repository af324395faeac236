//! Checking a stack from a `#[test]`.

use mts_check::Checker;

use crate::{AnyStack, Error, Property, Report};

impl AnyStack {
    /// Asserts, under the default bounds, that the stack is correct: safe and live where it
    /// declares so, with all its stated properties. It is meant for a `#[test]`.
    ///
    /// States are compared whole however many there are. Warnings go to standard error.
    ///
    /// # Panics
    /// With the report and its counterexamples, unless every verdict is `holds` or `bounded`.
    #[track_caller]
    pub fn assert_correct(&self) {
        self.assert_correct_with(&Checker::new());
    }

    /// Like [`assert_correct`](AnyStack::assert_correct), under the bounds of `checker`. What its
    /// symmetry or reduction would leave out is checked without them.
    #[track_caller]
    pub fn assert_correct_with(&self, checker: &Checker) {
        match self.correctness(&checker.clone().exact_up_to(u64::MAX).started()) {
            Ok(report) if report.verdict().passed() => {
                for warning in &report.warnings {
                    eprintln!("warning: {}", mts_core::printable(warning));
                }
            }
            Ok(report) => panic!("{self} is not shown to be correct\n\n{report}"),
            Err(error) => panic!("{self} could not be checked: {error}"),
        }
    }

    fn correctness(&self, checker: &Checker) -> Result<Report, Error> {
        let mut properties = self.declared().to_vec();
        properties.retain(|property| *property != Property::Complete);
        let mut report = self.clone().declaring(&properties).check(checker)?;
        let left_out: Vec<_> = report.not_checked.drain(..).map(|it| it.property).collect();
        if !left_out.is_empty() {
            let rest =
                self.check_only(&checker.clone().symmetry(false).reduce(false), &left_out)?;
            report.checks.extend(rest.checks);
            report.warnings = self.warnings(Vec::new(), &report.checks);
        }
        Ok(report)
    }
}
