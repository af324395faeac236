//! `mts validate`.

use std::{
    cell::Cell,
    path::{Path, PathBuf},
    rc::Rc,
};

use clap::Args;
use mts_check::Limit;
use mts_core::printable;
use mts_stack::Checker;
use mts_text::{Problem, excerpt};
use mts_trace::{Traces, Validation, itf};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::trace_options::{OPTIONS, Options};
use crate::{
    Catalogue, Entry, Error,
    error::Status,
    output::{self, GREEN, RED, YELLOW},
    search::{LimitArgs, poller},
    selection::{ClaimArgs, StackArgs, Steps, between},
};

/// Check a recorded run against every layer
#[derive(Args)]
#[command(after_help = "\
Examples:
  mts validate ad-ordered group/*/trace.jsonl
  mts validate abd group/*/trace.jsonl
  mts validate cordial group/*/trace.jsonl --fault equivocate:0
  mts check ad-paper --trace-out bug.itf.json; mts validate ad-paper bug.itf.json
  mts validate worker.json logs/*.itf.json --missing-variables --missing-steps 3")]
pub(super) struct Validate {
    /// Print one JSON document and nothing else
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    pub(super) stack: StackArgs,
    /// The traces of a group's nodes, in any order, or ITF files
    #[arg(value_name = "TRACE", required = true, help_heading = None::<&str>)]
    pub(super) traces: Vec<PathBuf>,
    /// How many upper steps a step of the lowest layer may stand for [default: as its σ declares]
    #[arg(long, value_name = "one|many", hide_possible_values = true)]
    pub(super) steps: Option<Steps>,
    /// Let an ITF trace leave out variables of the layer
    #[arg(long)]
    pub(super) missing_variables: bool,
    /// Let an ITF trace leave out up to so many steps before each of its states
    #[arg(long, value_name = "N", value_parser = between(0, 1_000_000))]
    pub(super) missing_steps: Option<usize>,
    #[command(flatten, next_help_heading = "Limits")]
    limits: LimitArgs,
}

/// The command's limits, and the one that stopped a validation.
pub(super) struct Watch {
    pub(super) checker: Checker,
    reached: Rc<Cell<Option<Limit>>>,
}

impl Watch {
    pub(super) fn poller(&self, path: &Path) -> impl Fn(usize) -> Result<(), Error> + use<> {
        let (poll, reached) = (poller(&self.checker, path), self.reached.clone());
        move |bytes| poll(bytes).inspect_err(|stop| reached.set(stop.limit()))
    }
}

#[derive(Serialize)]
struct Findings {
    #[serde(flatten)]
    found: Validation,
    limit: Option<Limit>,
}

impl Validate {
    pub fn run(self, catalogue: &Catalogue) -> Result<Status, Error> {
        let watch = Watch { checker: self.limits.start(), reached: Rc::default() };
        let entry = catalogue.get(&self.stack.stack.to_string_lossy());
        let of_a_node = |path: &PathBuf| {
            path.extension().is_some_and(|it| it == "jsonl")
                || path.is_file() && Traces::recognises(path)
        };
        let mut found = match &self.traces[..] {
            [path] if !of_a_node(path) => self.itf(catalogue, entry, path, &watch)?,
            all if !all.iter().any(of_a_node) => return self.each(catalogue, entry, &watch),
            _ => self.nodes(catalogue, entry, &watch)?,
        };
        let (status, last_line) = conclusion(&found);
        output::warn_of(&mut found.warnings);
        if self.json {
            output::print_json(&Findings { found, limit: watch.reached.get() })?;
        } else {
            output::print(format!("{found}\n{last_line}"))?;
        }
        Ok(status)
    }

    /// Validates several ITF files. One that cannot be read does not hide the others' verdicts.
    fn each(
        &self,
        catalogue: &Catalogue,
        entry: Option<&Entry>,
        watch: &Watch,
    ) -> Result<Status, Error> {
        let (mut files, mut statuses) = (Vec::new(), Vec::new());
        for path in &self.traces {
            let file = path.display().to_string();
            let (status, mut report) = match self.itf(catalogue, entry, path, watch) {
                Ok(found) => {
                    let (status, last_line) = conclusion(&found);
                    found.warnings.iter().for_each(output::warn);
                    if !self.json {
                        output::print(format!("{}\n{found}\n{last_line}\n", printable(&file)))?;
                    }
                    (status, serde_json::to_value(found)?)
                }
                Err(error) => {
                    output::complain(&error);
                    watch.reached.set(watch.reached.get().or(error.limit()));
                    let status = error.limit().map_or(Status::BadInput, |_| Status::Limited);
                    (status, json!({"verdict": "unknown", "error": error.to_string()}))
                }
            };
            report["file"] = file.into();
            files.push(report);
            statuses.push(status);
        }
        let mut worst = [Status::BadInput, Status::Refuted, Status::Limited].into_iter();
        let status = worst.find(|it| statuses.contains(it)).unwrap_or(Status::Passed);
        let (style, verdict) = match status {
            Status::Passed => (GREEN, "accepted"),
            _ if statuses.contains(&Status::Refuted) => (RED, "rejected"),
            _ => (YELLOW, "unknown"),
        };
        if self.json {
            let limit = watch.reached.get();
            output::print_report(&json!({"verdict": verdict, "files": files, "limit": limit}))?;
        } else {
            let passed = statuses.iter().filter(|it| **it == Status::Passed).count();
            output::print(format!("{style}{passed} of {} files accepted{style:#}.", files.len()))?;
        }
        Ok(status)
    }

    fn itf(
        &self,
        catalogue: &Catalogue,
        entry: Option<&Entry>,
        path: &Path,
        watch: &Watch,
    ) -> Result<Validation, Error> {
        let gaps = itf::Gaps::default().steps(self.missing_steps.unwrap_or(0));
        let gaps = if self.missing_variables { gaps.variables() } else { gaps };
        let trace = itf::TraceFile::open_polling(path, watch.poller(path))?.with_gaps(gaps);
        let (mut stack, mut claim) = (self.stack.clone(), ClaimArgs::default());
        claim.steps = self.steps;
        let mut adopted = Vec::new();
        if let Some(options) = trace.meta(OPTIONS) {
            let refused = |cause| Problem::new(path, format!("`{OPTIONS}` in `#meta`: {cause}"));
            let options = Options::deserialize(options).map_err(|it| refused(it.to_string()))?;
            adopted = options.fill(&mut stack, &mut claim).map_err(refused)?;
        }
        let (selected, given) =
            stack.select_with_parameters(catalogue, &claim, watch.checker.clone())?;
        let foreign = entry.and_then(|entry| entry.itf.as_ref()).zip(given);
        let mut found = match foreign.filter(|_| trace.meta("mts").is_none()) {
            Some((map, given)) => {
                trace.validate_erased(&selected.stack, &|state| map(&given, state))?
            }
            None => trace.validate(&selected.stack)?,
        };
        if !adopted.is_empty() {
            found.notes.insert(0, format!("checked with {}, as the file says", adopted.join(" ")));
        }
        Ok(found)
    }
}

/// The exit status, and the last line.
fn conclusion(found: &Validation) -> (Status, String) {
    let steps = output::grouped(found.steps);
    let from = match found.unchecked_layers {
        0 => String::new(),
        _ => format!(" from {} up", printable(&found.layers[0].0)),
    };
    let (status, style, word, mut rest) = match &found.failure {
        None if found.steps == 0 => {
            (Status::Passed, YELLOW, "Accepted", "there is no step, only the initial state".into())
        }
        None => {
            let style = if found.warnings.is_empty() { GREEN } else { YELLOW };
            let rest = format!("every step, {steps} in all, is safe in every layer{from}");
            (Status::Passed, style, "Accepted", rest)
        }
        Some(it) if it.undecided && found.steps == 0 => {
            (Status::Limited, YELLOW, "Unknown", "no step was found safe or wrong".into())
        }
        Some(it) if it.undecided => {
            (Status::Limited, YELLOW, "Unknown", format!("{steps} of the steps passed first"))
        }
        Some(_) => (Status::Refuted, RED, "Rejected", format!("{steps} of the steps passed first")),
    };
    if found.is_accepted() && found.steps > 0 && found.layers.iter().all(|layer| layer.1 == 0) {
        rest += ", but each is a stutter";
    }
    if found.is_accepted() && !found.uncompared.is_empty() {
        let mut names: Vec<_> = found.uncompared.iter().take(8).map(|it| excerpt(it)).collect();
        let more = found.uncompared.len() - names.len();
        names.extend((more > 0).then(|| format!("{more} more")));
        rest += &format!(". This leaves out what was not compared: {}", names.join(", "));
    }
    (status, format!("{style}{word}{style:#}: {rest}."))
}
