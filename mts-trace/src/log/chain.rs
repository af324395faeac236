//! The hash chain that ties each line to all those before it.

use std::borrow::Cow;

use mts_core::Agent;
use serde::Deserialize;
use serde_json::{Value, value::RawValue};

use super::{Flaw, Record};

/// The first 128 bits of a BLAKE3 hash, in hexadecimal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Hash([u8; 32]);

impl Hash {
    pub(crate) fn of(parts: &[&str]) -> Hash {
        let mut hasher = blake3::Hasher::new();
        for part in parts {
            hasher.update(part.as_bytes());
        }
        let hex = hasher.finalize().to_hex();
        Hash(std::array::from_fn(|place| hex.as_bytes()[place]))
    }

    pub(crate) fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default()
    }
}

/// A step's line, with its event not yet read.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a step")]
pub(crate) struct Line<'a> {
    pub step: u64,
    #[serde(borrow)]
    pub event: &'a RawValue,
    pub makes: Option<u64>,
    #[serde(default)]
    pub needs: Vec<(Agent, u64)>,
    pub output: Option<Vec<Value>>,
    #[serde(borrow)]
    hash: Cow<'a, str>,
}

/// The end of a trace so far.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Chain {
    steps: u64,
    last: Hash,
}

impl Chain {
    pub(crate) fn new(header: Hash) -> Chain {
        Chain { steps: 0, last: header }
    }

    pub(crate) fn steps(&self) -> u64 {
        self.steps
    }

    /// What the header says of a trace that ends here. It differs from every line's hash, so that
    /// it cannot be copied from one.
    pub(crate) fn seal(&self) -> Hash {
        Hash::of(&[self.last.as_str(), "seal"])
    }

    /// The next line, with its line feed.
    pub(crate) fn write(&mut self, record: Record<Value>) -> String {
        let body = body(self.steps, record);
        *self = Chain { steps: self.steps + 1, last: self.after(&body) };
        format!("{body},\"hash\":\"{}\"}}\n", self.last.as_str())
    }

    /// Takes `text` as the next line.
    pub(crate) fn read<'a>(&mut self, text: &'a str) -> Result<Line<'a>, Flaw> {
        let line: Line = serde_json::from_str(text).map_err(|it| Flaw::json(text, text, &it))?;
        if line.step != self.steps {
            return Err(Flaw::Altered(format!(
                "this is step {} where step {} belongs: a line was removed, repeated or moved",
                line.step, self.steps
            )));
        }
        let fits = |hash: &Hash| hash.as_str() == line.hash;
        let as_written = text.rsplit_once(",\"hash\":").filter(|(_, rest)| !rest.contains(','));
        // A tool may have changed blanks, escapes or the order of keys, which mean nothing.
        let rewritten = || {
            let event = serde_json::from_str(line.event.get()).ok()?;
            let (makes, needs, output) = (line.makes, line.needs.clone(), line.output.clone());
            Some(self.after(&body(line.step, Record { event, makes, needs, output })))
        };
        let as_written = as_written.map(|(body, _)| self.after(body)).filter(fits);
        let Some(last) = as_written.or_else(|| rewritten().filter(fits)) else {
            return Err(Flaw::Altered(format!(
                "step {} does not match its hash: the line was changed, or is from another trace",
                line.step
            )));
        };
        *self = Chain { steps: self.steps + 1, last };
        Ok(line)
    }

    fn after(&self, body: &str) -> Hash {
        Hash::of(&[self.last.as_str(), body])
    }
}

/// A line up to its hash, in the one form that is written.
fn body(step: u64, record: Record<Value>) -> String {
    let sorted = |mut value: Value| {
        value.sort_all_objects();
        value
    };
    let mut text = format!("{{\"step\":{step},\"event\":{}", sorted(record.event));
    if let Some(number) = record.makes {
        text += &format!(",\"makes\":{number}");
    }
    if !record.needs.is_empty() {
        text += &format!(",\"needs\":{}", serde_json::json!(record.needs));
    }
    if let Some(output) = record.output {
        text += &format!(",\"output\":{}", sorted(Value::Array(output)));
    }
    text
}
