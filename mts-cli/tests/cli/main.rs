//! The `mts` program, run as a user runs it.

mod actors;
mod beyond;
mod checks;
mod dependencies;
mod false_passes;
mod limits;
mod manual;
#[cfg(feature = "new")]
mod new;
mod other_traces;
mod own_stacks;
mod public_files;
mod registry;
mod showing;
mod simulate;
mod usage;
mod validate;
mod warnings;

use std::{path::Path, process::Command};

use serde_json::Value;

/// How a run of the program ended.
#[derive(Debug)]
struct Ran {
    status: i32,
    out: String,
    err: String,
}

impl Ran {
    fn from(output: std::process::Output) -> Ran {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let status = output.status.code().expect("killed by a signal");
        Ran { status, out: text(output.stdout), err: text(output.stderr) }
    }

    /// Standard output, which must be one JSON document.
    #[track_caller]
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// Each check of a JSON report as `from to property verdict`.
    #[track_caller]
    fn verdicts(&self) -> Vec<String> {
        let words = |check: &Value| {
            ["from", "to", "property", "verdict"].map(|key| check[key].as_str().unwrap()).join(" ")
        };
        self.json()["checks"].as_array().unwrap().iter().map(words).collect()
    }
}

/// The program with these arguments, which are split at blanks.
fn command(arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mts"));
    command.args(arguments.split_whitespace());
    for variable in ["RUST_LOG", "NO_COLOR", "CLICOLOR_FORCE"] {
        command.env_remove(variable);
    }
    command
}

fn mts(arguments: &str) -> Ran {
    Ran::from(command(arguments).output().unwrap())
}

fn mts_in(folder: impl AsRef<Path>, arguments: &str) -> Ran {
    Ran::from(command(arguments).current_dir(&folder).output().unwrap())
}

/// What cargo prints for these arguments, which are split at blanks.
fn cargo(arguments: &str) -> String {
    let mut cargo = Command::new(env!("CARGO"));
    let ran = Ran::from(cargo.args(arguments.split_whitespace()).output().unwrap());
    assert_eq!(ran.status, 0, "{ran:?}");
    ran.out
}
