//! `mts check`.

use clap::Args;
use compose::{Property, Report, Verdict};
use mts_core::printable;

use super::{export::FileArgs, validate::TraceArgs};
use crate::{
    Catalogue, Error,
    error::Status,
    output::{self, GREEN, RED, YELLOW},
    search::{SearchArgs, watched},
    selection::{ClaimArgs, Selection, StackArgs, between},
};

/// Check each σ from a layer to the top, then their composition
#[derive(Args)]
#[command(after_help = "\
Examples:
  mts check ad-paper --agents 2 --values 1 --depth 2
  mts check lcc --fault junk:1
  mts check two-phase --agents 9 --symmetry
  mts check ad-turns --program protocol.aut --only safe,live
  mts check lower.json --json")]
pub(super) struct Check {
    /// Print one JSON document and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stack: StackArgs,
    /// Which properties to check [default: all that the stack declares]
    #[arg(long, value_name = "safe,live,complete", value_delimiter = ',')]
    #[arg(help_heading = "The claim")]
    only: Vec<Property>,
    #[command(flatten)]
    claim: ClaimArgs,
    #[command(flatten)]
    search: SearchArgs,
    /// How far one agent may run ahead of the others while liveness is checked [default: 2]
    #[arg(long, value_name = "N", value_parser = between(1, 1000), help_heading = "The search")]
    window: Option<usize>,
    #[command(flatten)]
    files: FileArgs,
    #[command(flatten)]
    trace: TraceArgs,
}

impl Check {
    pub fn run(self, catalogue: &Catalogue) -> Result<Status, Error> {
        let Selection { mut stack, mut checker } = self.stack.select(catalogue, &self.claim)?;
        if !self.only.is_empty() {
            stack = stack.declaring(&self.only);
        }
        if let Some(window) = self.window {
            checker = checker.window(window);
        }
        let checker = self.search.apply(checker);
        if checker.uses_symmetry() && stack.declared().iter().any(|it| *it != Property::Safe) {
            return Err(Error::new("--symmetry is sound for safety only, so it needs --only safe"));
        }

        let report = watched(checker, |checker| {
            self.files.before(&self.stack, &stack, checker)?;
            let report = stack.check(checker)?;
            self.files.after(&stack, checker, &report).map(|()| report)
        })?;
        if self.json {
            output::print_json(&report)?;
        } else {
            output::print(format!("{report}{}", conclusion(&report)))?;
        }
        self.trace.write(&self.stack, &self.claim, &report)?;
        Ok(Status::of(&report))
    }
}

/// The last line: what the whole report comes to.
fn conclusion(report: &Report) -> String {
    let all = report.checks.len();
    let count = |verdict| report.checks.iter().filter(|check| check.verdict == verdict).count();
    let (style, word, rest) = match (report.verdict(), &report.layers[..]) {
        (_, [lone]) if all == 0 => {
            (YELLOW, "Nothing to check", format!("{} implements no other layer", lone.name))
        }
        (Verdict::Holds, _) => (GREEN, "Holds", "every reachable state was examined".to_owned()),
        (Verdict::Bounded, _) => {
            (GREEN, "Bounded", "nothing is wrong within the bounds".to_owned())
        }
        (Verdict::Refuted, _) => {
            (RED, "Refuted", format!("{} of {all} checks failed", count(Verdict::Refuted)))
        }
        (Verdict::Unknown, _) => {
            (YELLOW, "Unknown", format!("{} of {all} checks undecided", count(Verdict::Unknown)))
        }
    };
    format!("{style}{word}{style:#}: {}.", printable(&rest))
}
