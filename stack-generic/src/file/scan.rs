//! Going over JSON of any length, with the limits read on the way.

use std::io::{self, BufReader, Read};

use mts_text::Problem;
use serde::de::IgnoredAny;

use super::meter::Meter;

/// The bytes between two reports to the meter.
const STRIDE: usize = 1 << 16;

/// Whether `text` is one JSON value.
pub(super) fn is_well_formed(text: &str, meter: &Meter) -> Result<bool, Problem> {
    struct Metered<'a>(&'a [u8], &'a Meter<'a>);

    impl Read for Metered<'_> {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            self.1.pass(out.len()).map_err(io::Error::other)?;
            self.0.read(out)
        }
    }

    let input = BufReader::new(Metered(text.as_bytes(), meter));
    let verdict = serde_json::from_reader::<_, IgnoredAny>(input).is_ok();
    meter.ask(0).map(|()| verdict)
}

/// The items of a well-formed list, or in turn the keys and values of an object. serde_json cannot
/// be stopped inside a value that it skips, and one value may be most of the file.
pub(super) struct Parts<'a> {
    rest: &'a str,
    meter: &'a Meter<'a>,
}

impl<'a> Parts<'a> {
    pub fn of(json: &'a str, meter: &'a Meter<'a>) -> Self {
        Parts { rest: json.get(1..json.len().saturating_sub(1)).unwrap_or_default(), meter }
    }

    /// Takes the text up to the next comma or colon that is in no string, list or object.
    fn take(&mut self) -> Result<&'a str, Problem> {
        let (mut depth, mut quoted, mut escaped) = (0usize, false, false);
        let (mut start, all) = (0, std::mem::take(&mut self.rest));
        for stretch in all.as_bytes().chunks(STRIDE) {
            let end = stretch.iter().position(|byte| {
                match byte {
                    _ if escaped => escaped = false,
                    b'"' => quoted = !quoted,
                    b'\\' => escaped = true,
                    _ if quoted => {}
                    b'[' | b'{' => depth += 1,
                    b']' | b'}' => depth = depth.saturating_sub(1),
                    b',' | b':' => return depth == 0,
                    _ => {}
                }
                false
            });
            self.meter.pass(end.unwrap_or(stretch.len()) + 1)?;
            if let Some(end) = end {
                self.rest = &all[start + end + 1..];
                return Ok(all[..start + end].trim_ascii());
            }
            start += stretch.len();
        }
        Ok(all.trim_ascii())
    }
}

impl<'a> Iterator for Parts<'a> {
    type Item = Result<&'a str, Problem>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.take()).filter(|part| !matches!(part, Ok("")))
    }
}
