//! A catalogue with all the commands of the `mts` program.

use std::{ffi::OsString, process::ExitCode};

use mts_commands::{Entry, internal};

use crate::{built_in, commands};

/// Named stacks, and the commands that work on them: those of [`mts_commands::Catalogue`], with
/// `claims`, `new` and `node`. System files need no entry.
///
/// ```
/// let status = mts_cli::Catalogue::built_in().run_with(["mts", "check", "two-phase"]);
/// assert_eq!(status, std::process::ExitCode::SUCCESS);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Catalogue(mts_commands::Catalogue);

impl Catalogue {
    /// A catalogue with no stacks.
    pub fn new() -> Catalogue {
        Catalogue::default()
    }

    /// The stacks of the `mts` program.
    pub fn built_in() -> Catalogue {
        built_in::entries().fold(Catalogue::new(), Catalogue::with)
    }

    /// Adds a stack, in place of any with the same name.
    #[must_use]
    pub fn with(self, entry: Entry) -> Catalogue {
        Catalogue(self.0.with(entry))
    }

    /// Runs the command in the process's arguments. The status is 0 if nothing was refuted, 1 if
    /// something was, 2 after bad input, and 3 if a limit stopped the search.
    #[must_use]
    pub fn run(&self) -> ExitCode {
        self.run_with(std::env::args_os())
    }

    /// Like [`run`](Catalogue::run), with these arguments. The first is the program's name.
    #[must_use]
    pub fn run_with(&self, arguments: impl IntoIterator<Item = impl Into<OsString>>) -> ExitCode {
        let arguments = arguments.into_iter().map(Into::into).collect();
        let catalogue = &self.0;
        #[cfg(feature = "node")]
        let catalogue = &catalogue.clone().replicating(mts_node::Protocol::all());
        internal::run(catalogue, Some(commands::EXTENSION), arguments)
    }
}
