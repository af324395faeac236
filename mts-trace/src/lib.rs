//! Records runs, and checks a recorded run against every layer of a stack.

mod log;
pub mod protocols;

pub use log::{Header, LINE_LIMIT, Record, VERSION, Writer};
