//! `mts check`.

use std::path::PathBuf;

use clap::Args;
use mts_core::printable;
use mts_stack::{AnyStack, Checker, Property, Report, Resilience, Verdict};
use mts_text::excerpt;
use serde::Serialize;

use super::{export::FileArgs, trace_options::TraceArgs};
use crate::{
    Catalogue, Error,
    error::Status,
    files::File,
    output::{self, GREEN, RED, YELLOW},
    search::{LengthArgs, ReduceArgs, SearchArgs, watched},
    selection::{ClaimArgs, Selection, StackArgs, between},
};

/// Check each σ from a layer to the top, then their composition
#[derive(Args)]
#[command(after_help = "\
Examples:
  mts check ad-paper --agents 2 --values 1 --depth 2
  mts check lcc --fault junk:1
  mts check lcc --resilience
  mts check two-phase --agents 9 --symmetry
  mts check ad-turns --program protocol.aut --only safe,live
  mts check abp --network unordered
  mts check abd --reduce
  mts check lower.json --json
  mts check lower.json --only deadlock
  mts check protocol.aut --implements service.aut --hide ack")]
pub(super) struct Check {
    /// Print one JSON document and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    stack: StackArgs,
    /// Which properties to check [default: all that the stack declares]. A stated property of
    /// liveness goes with live, and any other with safe, or name its kind as the report does
    #[arg(long, value_name = "safe,live,complete,deadlock", value_delimiter = ',')]
    #[arg(help_heading = "The claim")]
    only: Vec<Property>,
    /// Check that the layer shows only traces of this .json or .aut file, in place of its own σ
    #[arg(long, value_name = "FILE", help_heading = "The claim", conflicts_with = "resilience")]
    implements: Option<PathBuf>,
    /// A label that neither layer shows, as i and tau never are; repeatable
    #[arg(long, value_name = "LABEL", help_heading = "The claim")]
    hide: Vec<String>,
    /// Also check each fault against each link: those given, or else all that the stack has
    #[arg(long, help_heading = "The claim", conflicts_with_all = ["only", "symmetry", "reduce"])]
    resilience: bool,
    #[command(flatten)]
    claim: ClaimArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    length: LengthArgs,
    #[command(flatten)]
    reduce: ReduceArgs,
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
        let Selection { mut stack, mut checker } =
            self.stack.select(catalogue, &self.claim, self.length.apply(self.search.start()))?;
        (stack, checker) = self.with_traces(stack, checker)?;
        if !self.only.is_empty() {
            stack = stack.declaring(&self.only);
        }
        for kind in &self.only {
            let is_always_there = matches!(
                kind,
                Property::Safe | Property::Live | Property::Complete | Property::Deadlock
            );
            if !is_always_there && !stack.states(*kind) {
                output::warn(format!("{stack} states no {kind}, so none is checked"));
            }
        }
        if let Some(window) = self.window {
            checker = checker.window(window);
        }
        let asked = if stack.names().len() > 1 { stack.declared() } else { &self.only };
        if checker.uses_symmetry() && !allow_symmetry(asked) {
            return Err(Error::new("--symmetry is sound for safety only, so it needs --only safe"));
        }
        checker = self.reduce.apply(checker);
        let asks_liveness = |it: &Property| it.is_liveness();
        if checker.uses_reduction() && asked.iter().any(asks_liveness) {
            return Err(Error::new("--reduce is unsound for liveness, so it needs --only safe"));
        }

        let mut findings = watched(checker, |checker| {
            self.files.before(&self.stack, &stack, checker)?;
            let (report, resilience) = match &self.only[..] {
                [] if self.resilience => {
                    let both = stack.check_with_resilience(checker).map_err(Error::of_search)?;
                    (both.0, Some(both.1))
                }
                [] => (stack.check(checker)?, None),
                only => (stack.check_only(checker, only)?, None),
            };
            self.files.after(&stack, checker, &report, resilience.as_ref())?;
            Ok::<_, Error>(Findings { report, resilience })
        })?;
        let Findings { report, resilience } = &mut findings;
        // Its warning belongs in the report, and its error after it.
        let written = self.trace.write(&self.stack, &self.claim, report);
        output::warn_of(&mut report.warnings);
        if let Some(table) = resilience {
            report.warnings = table.warnings();
            output::warn_of(&mut report.warnings);
        }
        if self.json {
            output::print_json(&findings)?;
        } else {
            let caveat = (catalogue.get(&self.stack.stack.to_string_lossy()))
                .and_then(|entry| entry.caveat.as_ref())
                .filter(|_| report.verdict() != Verdict::Refuted)
                .map_or(String::new(), |caveat| printable(caveat) + "\n");
            let table = resilience.as_ref().map_or(String::new(), |table| format!("\n\n{table}"));
            output::print(format!("{report}{caveat}{}{table}", conclusion(report)))?;
        }
        written?;
        Ok(findings.status())
    }

    /// Applies `--implements` and `--hide`.
    fn with_traces(
        &self,
        mut stack: AnyStack,
        checker: Checker,
    ) -> Result<(AnyStack, Checker), Error> {
        if let Some(path) = &self.implements {
            stack = stack.up_to(0).refining_traces_of(&File::load(path, &checker)?.stack());
        }
        let asks = !self.hide.is_empty() || self.only.contains(&Property::Traces);
        if asks && !stack.states(Property::Traces) {
            return Err(Error::new("there are no traces to compare with; give --implements FILE"));
        }
        let layers = stack.layers().into_iter().take(1).chain(stack.trace_specifications());
        let actions: Vec<_> =
            layers.filter(|_| !self.hide.is_empty()).map(|it| it.actions()).collect();
        // Only a file's actions are its labels.
        let are_labels = self.stack.stack.is_file() && actions.iter().all(|it| !it.is_empty());
        let is_unknown =
            |label: &&String| are_labels && !actions.iter().any(|it| it.contains(label));
        for label in
            self.hide.iter().filter(is_unknown).filter(|it| !["i", "tau"].contains(&&***it))
        {
            output::warn(format!(
                "no step is labelled {}, so --hide hides nothing",
                excerpt(label)
            ));
        }
        Ok((stack, self.hide.iter().fold(checker, Checker::hiding)))
    }
}

/// Whether these properties of a σ can be checked under symmetry.
pub(super) fn allow_symmetry(properties: &[Property]) -> bool {
    !properties.iter().any(|it| matches!(it, Property::Live | Property::Complete))
}

#[derive(Serialize)]
struct Findings {
    #[serde(flatten)]
    report: Report,
    #[serde(skip_serializing_if = "Option::is_none")]
    resilience: Option<Resilience>,
}

impl Findings {
    fn status(&self) -> Status {
        let own = Status::of(&self.report);
        let Some(table) = &self.resilience else { return own };
        if own == Status::Refuted || table.checks().any(|it| it.verdict == Verdict::Refuted) {
            return Status::Refuted;
        }
        if table.is_undecided() { Status::Limited } else { own }
    }
}

/// The last line: what the whole report comes to.
fn conclusion(report: &Report) -> String {
    let all = report.checks.len();
    let count = |verdict| report.checks.iter().filter(|check| check.verdict == verdict).count();
    let (style, word, rest) = match (report.verdict(), &report.layers[..]) {
        _ if all == 0 && (report.layers.len() > 1 || !report.not_checked.is_empty()) => {
            (YELLOW, "Unknown", "no check was made".to_owned())
        }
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
    let doubts = doubts(report);
    let style = if style == GREEN && !doubts.is_empty() { YELLOW } else { style };
    let doubts: String = doubts.iter().map(|clause| format!("; {clause}")).collect();
    format!("{style}{word}{style:#}: {}{doubts}.", printable(&rest))
}

/// What makes a report mean less than its verdict. The lines above the last give the reasons.
fn doubts(report: &Report) -> Vec<String> {
    let vacuous = report.checks.iter().filter(|check| !check.vacuous.is_empty()).count();
    // `bounded` claims no more than this anyway.
    let assumes = report.verdict() == Verdict::Holds
        && report.checks.iter().any(|check| !check.assumed.is_empty());
    let mut clauses = Vec::from_iter(assumes.then(|| "this rests on an assumption".to_owned()));
    clauses.extend(match vacuous {
        0 => None,
        1 => Some("1 pass is vacuous".to_owned()),
        count => Some(format!("{count} passes are vacuous")),
    });
    clauses.extend(match report.not_checked.len() {
        0 => None,
        1 => Some("1 stated property was not checked".to_owned()),
        count => Some(format!("{count} stated properties were not checked")),
    });
    clauses
}
