//! Records runs, and checks a recorded run against every layer of a stack.
//!
//! Each agent writes its steps with a [`Writer`]. A [`Replay`] merges such [`Traces`], or logs in a
//! format of your own, by causality, and checks each step in every layer. [`itf`] does the same for
//! the traces of Quint and Apalache, and [`protocols`] knows those of the built-in protocols.
//!
//! ```
//! use std::io::Cursor;
//!
//! use mts_trace::{Header, Traces, Writer, protocols::ad_ordered};
//! use stack_ad::Block;
//!
//! // Agent 1 creates a block, and agent 0 receives it.
//! let mut files = Vec::new();
//! for me in 0..2 {
//!     let mut writer = Writer::new(Cursor::new(Vec::new()), &Header::new("ad-ordered", me, 2))?;
//!     writer.append(ad_ordered::record(me, Block { creator: 1, index: 1, payload: None }))?;
//!     files.push((format!("{me}.jsonl"), Cursor::new(writer.finish()?.into_inner())));
//! }
//! let found = ad_ordered::validate(Traces::read(files)?)?;
//! assert_eq!((found.verdict(), found.steps), ("accepted", 2));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod itf;
mod log;
mod merge;
mod poll;
pub mod protocols;
mod replay;
mod validation;

pub use log::{Header, LINE_LIMIT, Record, Traces, VERSION, Writer};
pub use mts_text::Problem;
pub use replay::Replay;
pub use validation::{Failure, Validation};
