//! The commands, one to a file.

mod check;
mod classify;
mod completions;
mod count;
mod cover;
mod ending;
mod explore;
mod export;
mod list;
#[cfg(feature = "node")]
mod node;
mod node_traces;
mod simulate;
mod trace_options;
mod validate;

use std::{ffi::OsString, path::Path, process::ExitCode};

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::{Catalogue, Error, error::Status, output, warnings};

/// Checks stacks of protocol layers, each of which implements the one above
#[derive(Parser)]
#[command(version, after_help = STATUSES)]
enum Command {
    List(list::List),
    Count(count::Count),
    Check(check::Check),
    Classify(classify::Classify),
    Simulate(simulate::Simulate),
    Explore(explore::Explore),
    Export(export::Export),
    Validate(validate::Validate),
    Completions(completions::Completions),
    #[cfg(feature = "node")]
    Node(node::Node),
}

const STATUSES: &str = "\
Exit status: 0 nothing refuted, 1 something refuted, 2 bad input or usage, 3 undecided, as at a limit.";

/// Commands that a program has besides these.
#[derive(Clone, Copy)]
pub struct Extension {
    /// Adds them to the grammar.
    pub augment: fn(clap::Command) -> clap::Command,
    /// Runs the one that was chosen.
    pub run: fn(&ArgMatches) -> Result<Status, Error>,
}

impl Command {
    fn run(self, catalogue: &Catalogue, grammar: clap::Command) -> Result<Status, Error> {
        match self {
            Command::List(list) => list.run(catalogue),
            Command::Count(count) => count.run(catalogue),
            Command::Check(check) => check.run(catalogue),
            Command::Classify(classify) => classify.run(catalogue),
            Command::Simulate(simulate) => simulate.run(catalogue),
            Command::Explore(explore) => explore.run(catalogue),
            Command::Export(export) => export.run(catalogue),
            Command::Validate(validate) => validate.run(catalogue),
            Command::Completions(completions) => completions.run(catalogue, grammar),
            #[cfg(feature = "node")]
            Command::Node(node) => node.run(catalogue),
        }
    }
}

/// Runs the command in `arguments`, of which the first is the program's name.
pub fn run(
    catalogue: &Catalogue,
    extension: Option<Extension>,
    arguments: Vec<OsString>,
) -> ExitCode {
    let program = arguments.first().and_then(|path| Path::new(path).file_stem()?.to_str());
    let mut grammar = Command::command().name(program.unwrap_or("mts").to_owned());
    #[cfg(feature = "node")]
    {
        grammar = grammar.mut_subcommand("node", |node| node::fitted(node, catalogue));
    }
    if let Some(extension) = extension {
        grammar = (extension.augment)(grammar);
    }
    let matches = match grammar.clone().try_get_matches_from(arguments) {
        Ok(matches) => matches,
        Err(usage) => {
            // Nobody may be reading.
            let _ = usage.print();
            return if usage.use_stderr() { Status::BadInput } else { Status::Passed }.into();
        }
    };
    let is_ours = matches.subcommand_name().is_some_and(Command::has_subcommand);
    let command = || match extension {
        Some(extension) if !is_ours => (extension.run)(&matches),
        _ => Command::from_arg_matches(&matches)?.run(catalogue, grammar),
    };
    warnings::apart(|| {
        output::start_logging();
        let ended = mts_check::guard(|| "running the command".into(), command);
        ending::conclude(&matches, ended.unwrap_or_else(|panic| Err(panic.into()))).into()
    })
}
