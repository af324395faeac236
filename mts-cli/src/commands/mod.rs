//! The commands, one to a file.

mod check;
mod claims;
mod classify;
mod completions;
mod count;
mod ending;
mod explore;
mod export;
mod list;
#[cfg(feature = "new")]
mod new;
#[cfg(feature = "node")]
mod node;
mod simulate;
mod validate;

use std::{ffi::OsString, path::Path};

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::{Catalogue, Error, error::Status, output, warnings};

/// Checks stacks of protocol layers, each of which implements the one above
#[derive(Parser)]
#[command(version, after_help = EXAMPLES)]
enum Command {
    List(list::List),
    Count(count::Count),
    Check(check::Check),
    Classify(classify::Classify),
    Claims(claims::Claims),
    Simulate(simulate::Simulate),
    #[cfg(feature = "node")]
    Node(node::Node),
    Explore(explore::Explore),
    Export(export::Export),
    Validate(validate::Validate),
    #[cfg(feature = "new")]
    New(new::New),
    Completions(completions::Completions),
}

const EXAMPLES: &str = "\
Examples:
  mts list
  mts check ad
  mts check ad-paper --agents 2 --values 1 --depth 2
  mts check lower.json --fault stop:p --json

Exit status: 0 nothing refuted, 1 something refuted, 2 bad input or usage, 3 undecided, as at a limit.";

impl Command {
    fn run(self, catalogue: &Catalogue, grammar: clap::Command) -> Result<Status, Error> {
        match self {
            Command::List(list) => list.run(catalogue),
            Command::Count(count) => count.run(catalogue),
            Command::Check(check) => check.run(catalogue),
            Command::Classify(classify) => classify.run(catalogue),
            Command::Claims(claims) => claims.run(),
            Command::Simulate(simulate) => simulate.run(catalogue),
            #[cfg(feature = "node")]
            Command::Node(node) => node.run(),
            Command::Explore(explore) => explore.run(catalogue),
            Command::Export(export) => export.run(catalogue),
            Command::Validate(validate) => validate.run(catalogue),
            #[cfg(feature = "new")]
            Command::New(new) => new.run(),
            Command::Completions(completions) => completions.run(catalogue, grammar),
        }
    }
}

pub(crate) fn run(catalogue: &Catalogue, arguments: Vec<OsString>) -> Status {
    let program = arguments.first().and_then(|path| Path::new(path).file_stem()?.to_str());
    let grammar = Command::command().name(program.unwrap_or("mts").to_owned());
    let matches = grammar.clone().try_get_matches_from(arguments);
    let (command, matches) = match matches.and_then(|it| Ok((Command::from_arg_matches(&it)?, it)))
    {
        Ok(parsed) => parsed,
        Err(usage) => {
            // Nobody may be reading.
            let _ = usage.print();
            return if usage.use_stderr() { Status::BadInput } else { Status::Passed };
        }
    };
    warnings::apart(|| {
        output::start_logging();
        let ended =
            mts_check::guard(|| "running the command".into(), || command.run(catalogue, grammar));
        ending::conclude(&matches, ended.unwrap_or_else(|panic| Err(panic.into())))
    })
}
