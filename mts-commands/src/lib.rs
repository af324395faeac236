//! The commands of `mts`, for stacks of your own.
//!
//! List your stacks in a [`Catalogue`] and return its [`run`](Catalogue::run) from `main`.
//!
//! ```
//! use std::process::ExitCode;
//!
//! use mts_commands::{Catalogue, Entry};
//! use mts_stack::Stack;
//! use stack_generic::Program;
//!
//! let dial = |marks: usize| Program::new(0, move |mark| [(mark + 1) % marks]);
//! let clock = Entry::new("clock", "a long dial that implements a short one", move |given| {
//!     let short = Stack::new(dial(12).named("short"));
//!     Ok(short.above(dial(given.values()).named("long"), |mark: &usize| Some(mark % 12)))
//! });
//! let catalogue = Catalogue::new().with(clock.values(24));
//!
//! // `catalogue.run()` takes the process's own arguments.
//! assert_eq!(catalogue.run_with(["clocks", "check", "clock"]), ExitCode::SUCCESS);
//! assert_eq!(catalogue.run_with(["clocks", "check", "clock", "--values=20"]), ExitCode::from(1));
//! ```
//!
//! The crate depends on no protocol. The feature `files` adds system files, as stacks and as
//! `--program`. The feature `node` adds the command `node`, which runs the actors of each entry that is
//! [`hosting`](Entry::hosting) some.

mod catalogue;
mod commands;
mod error;
mod files;
mod group;
mod hosted;
mod memory;
mod output;
mod search;
mod selection;
mod warnings;

pub use catalogue::{Catalogue, Entry, Parameters};
pub use error::Error;

/// What `mts-cli` builds its further commands from. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        commands::{Extension, run},
        error::Status,
        output::{GREEN, RED, YELLOW, print, print_json, warn},
        search::{SearchArgs, watched},
    };
}
