//! The `mts` program, and the same commands for stacks of your own.
//!
//! List your stacks in a [`Catalogue`] and return its [`run`](Catalogue::run) from `main`.
//!
//! ```
//! use std::process::ExitCode;
//!
//! use compose::Stack;
//! use mts_cli::{Catalogue, Entry};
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

mod built_in;
mod catalogue;
mod commands;
mod cordial;
mod error;
mod grassroots;
mod memory;
mod output;
mod search;
mod selection;
mod warnings;

pub use catalogue::{Catalogue, Entry, Parameters};
pub use error::Error;
