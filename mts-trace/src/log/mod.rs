//! One agent's trace: a header, and a line of JSON for each step, chained by hashes.

mod chain;
mod header;
mod reader;
mod record;
mod writer;

pub use header::Header;
pub use reader::Traces;
pub(crate) use reader::{Reader, Stop, traces_are_still};
pub use record::Record;
pub use writer::Writer;

/// The version of the trace format.
pub const VERSION: u32 = 1;

/// The most bytes that a line of a trace may have.
pub const LINE_LIMIT: usize = 4 << 20;

/// What is wrong with one line.
#[derive(Debug)]
pub(crate) enum Flaw {
    /// It is no line of a trace. The column counts from 1.
    Malformed { column: usize, cause: String },
    /// It is not the line that was written in this place.
    Altered(String),
}

impl Flaw {
    pub(crate) fn malformed(cause: impl Into<String>) -> Flaw {
        Flaw::Malformed { column: 1, cause: cause.into() }
    }

    /// An error of the JSON in `part`, a slice of `line`.
    pub(crate) fn json(line: &str, part: &str, error: &serde_json::Error) -> Flaw {
        let start = part.as_ptr().addr().wrapping_sub(line.as_ptr().addr());
        let offset = start.saturating_add(error.column().saturating_sub(1));
        Flaw::Malformed { column: mts_text::Place::of(line, offset).column, cause: cause(error) }
    }
}

/// The words of an error without their place, and cut if they quote a long text.
pub(crate) fn cause(error: &serde_json::Error) -> String {
    let text = error.to_string();
    match text.rsplit_once(" at line ").map_or(&text[..], |(cause, _)| cause) {
        "recursion limit exceeded" => "the values are nested over the limit of 128".to_owned(),
        cause => cause.chars().take(300).collect(),
    }
}
