//! Records runs, and checks a recorded run against every layer of a stack.
//!
//! Each agent writes its steps with a [`Writer`]. A [`Replay`] merges such [`Traces`], or logs in a
//! format of your own, by causality, and checks each step in every layer. [`itf`] does the same for
//! the traces of Quint and Apalache, and [`actors`] for those of hosted actors.
//!
//! The default feature `protocols` adds the module of that name, for the traces of the built-in
//! protocols. Without it the crate depends on no protocol.
//!
//! ```
//! use std::io::Cursor;
//!
//! use mts_trace::{Header, Record, Traces, Writer};
//!
//! let mut writer = Writer::new(Cursor::new(Vec::new()), &Header::new("lamp", 0, 1))?;
//! writer.append(Record::new("switch on"))?;
//! let traces = Traces::read([("0.jsonl", Cursor::new(writer.finish()?.into_inner()))])?;
//! assert_eq!((traces.protocol(), traces.agents()), (Some("lamp"), 1));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod actors;
pub mod itf;
mod log;
mod merge;
mod poll;
#[cfg(feature = "protocols")]
pub mod protocols;
mod replay;
mod validation;

pub use log::{Header, LINE_LIMIT, Record, Traces, VERSION, Writer};
pub use mts_text::Problem;
pub use replay::Replay;
pub use validation::{Failure, Validation};
