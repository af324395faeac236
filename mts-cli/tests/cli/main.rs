//! The `mts` program, run as a user runs it.

mod dependencies;
