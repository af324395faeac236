//! The commands that only `mts` has, one to a file.

mod claims;
#[cfg(feature = "new")]
mod new;

use clap::{ArgMatches, FromArgMatches, Subcommand};
use mts_commands::{
    Error,
    internal::{Extension, Status},
};

pub(crate) const EXTENSION: Extension = Extension { augment, run };

#[derive(Subcommand)]
enum Command {
    Claims(claims::Claims),
    #[cfg(feature = "new")]
    New(new::New),
}

const EXAMPLES: &str = "\
Examples:
  mts list
  mts check ad
  mts check ad-paper --agents 2 --values 1 --depth 2
  mts check lower.json --fault stop:p --json";

fn augment(grammar: clap::Command) -> clap::Command {
    let statuses = grammar.get_after_help().map(ToString::to_string).unwrap_or_default();
    Command::augment_subcommands(grammar).after_help(format!("{EXAMPLES}\n\n{statuses}"))
}

fn run(matches: &ArgMatches) -> Result<Status, Error> {
    match Command::from_arg_matches(matches)? {
        Command::Claims(claims) => claims.run(),
        #[cfg(feature = "new")]
        Command::New(new) => new.run(),
    }
}
