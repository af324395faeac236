//! The options that an ITF trace of ours carries, and the option of `check` that writes one.

use std::{collections::BTreeMap, path::PathBuf};

use clap::{Args, ValueEnum};
use mts_stack::{Property, Report, Walk};
use mts_trace::itf;
use serde::{Deserialize, Serialize};

use crate::{
    Error, output,
    selection::{ClaimArgs, MOST_AGENTS, MOST_AGENTS_TIMES_VALUES, MOST_DEPTH, StackArgs, Steps},
};

/// The key of an ITF trace's `#meta` that holds the options of the command that wrote it.
pub(super) const OPTIONS: &str = "mtsOptions";

/// The options that shaped the stack of a counterexample, as far as they were given.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Options {
    agents: Option<usize>,
    values: Option<usize>,
    depth: Option<usize>,
    program: bool,
    faults: Vec<String>,
    steps: Option<String>,
    /// Those of a group of actors, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    actors: BTreeMap<String, String>,
}

impl Options {
    /// Sets each option that the command line left out, and lists those.
    pub fn fill(self, stack: &mut StackArgs, claim: &mut ClaimArgs) -> Result<Vec<String>, String> {
        if self.program && stack.program.is_none() {
            return Err("the run is of a program; name its file with --program".to_owned());
        }
        let mut adopted = Vec::new();
        for (name, given, written, range) in [
            ("agents", &mut stack.agents, self.agents, 1..=MOST_AGENTS),
            ("values", &mut stack.values, self.values, 1..=MOST_AGENTS_TIMES_VALUES),
            ("depth", &mut stack.depth, self.depth, 0..=MOST_DEPTH),
        ] {
            if let Some(number) = written.filter(|_| given.is_none()) {
                if !range.contains(&number) {
                    return Err(format!("--{name} {number} is out of range"));
                }
                *given = Some(number);
                adopted.push(format!("--{name} {number}"));
            }
        }
        let given: Vec<_> = stack.group.given().collect();
        stack.group.fill(|name| self.actors.get(name).map(String::as_str))?;
        let filled = stack.group.given().filter(|it| !given.contains(it));
        adopted.extend(filled.map(|(name, value)| format!("--{name} {value}")));
        if stack.faults.is_empty() {
            adopted.extend(self.faults.iter().map(|fault| format!("--fault {fault}")));
            stack.faults = self.faults;
        }
        if let Some(steps) = self.steps.filter(|_| claim.steps.is_none()) {
            claim.steps = Some(Steps::from_str(&steps, false)?);
            adopted.push(format!("--steps {steps}"));
        }
        Ok(adopted)
    }
}

/// The option of `check` that writes a counterexample.
#[derive(Args)]
pub(super) struct TraceArgs {
    /// Write a counterexample as ITF, an unsafe run before any other, for `validate` or other tools
    #[arg(long, value_name = "FILE")]
    trace_out: Option<PathBuf>,
}

impl TraceArgs {
    pub fn write(
        &self,
        stack: &StackArgs,
        claim: &ClaimArgs,
        report: &Report,
    ) -> Result<(), Error> {
        let Some(path) = &self.trace_out else { return Ok(()) };
        let found = report.checks.iter().filter_map(|it| Some((it, it.counterexample.as_ref()?)));
        let is_safe = |it| !Walk::checks(it) && it != Property::Traces;
        let Some((_, run)) = found.min_by_key(|(check, _)| is_safe(check.property)) else {
            output::warn(format!(
                "there is no counterexample, so {} is not written",
                path.display()
            ));
            return Ok(());
        };
        Ok(with_options(itf::Trace::from(run), stack, claim)?.save(path)?)
    }
}

pub(super) fn with_options(
    trace: itf::Trace,
    stack: &StackArgs,
    claim: &ClaimArgs,
) -> Result<itf::Trace, Error> {
    let options = Options {
        agents: stack.agents,
        values: stack.values,
        depth: stack.depth,
        program: stack.program.is_some(),
        faults: stack.faults.clone(),
        steps: claim.stride_word(),
        actors: stack.group.given().map(|(name, value)| (name.to_owned(), value)).collect(),
    };
    Ok(trace.with_meta(OPTIONS, serde_json::to_value(options)?))
}
