//! Reading a file of any size, line by line.

use std::{
    fmt,
    fs::File,
    io::{self, BufRead, BufReader, Cursor, Read},
    path::{Path, PathBuf},
};

use crate::{
    Place, Problem,
    decode::{Unit, encoding, tidy, utf8, utf16},
    size, unreadable,
};

/// The lines of a text, [decoded](crate::decode) one at a time and without their endings.
///
/// ```
/// let mut lines = mts_text::Lines::new("a.txt", &b"\xef\xbb\xbfone\r\ntwo"[..], 80)?;
/// assert_eq!(lines.next().transpose()?.as_deref(), Some("one"));
/// assert_eq!(lines.next().transpose()?.as_deref(), Some("two"));
/// assert_eq!((lines.number(), lines.was_ended()), (2, false));
/// # Ok::<(), mts_text::Problem>(())
/// ```
pub struct Lines {
    path: PathBuf,
    input: BufReader<Box<dyn Read>>,
    unit: Option<Unit>,
    limit: usize,
    number: usize,
    ending: Option<u16>,
    failed: bool,
}

const LF: u16 = b'\n' as u16;
const CR: u16 = b'\r' as u16;

impl Lines {
    /// The lines of a file, each of at most `limit` bytes.
    pub fn open(path: impl AsRef<Path>, limit: usize) -> Result<Lines, Problem> {
        let path = path.as_ref();
        Lines::new(path, File::open(path).map_err(|error| unreadable(path, error))?, limit)
    }

    /// The lines of `input`. `path` only names it in a [`Problem`].
    pub fn new(
        path: impl AsRef<Path>,
        mut input: impl Read + 'static,
        limit: usize,
    ) -> Result<Lines, Problem> {
        let (path, mut start) = (path.as_ref().to_owned(), Vec::new());
        input.by_ref().take(4).read_to_end(&mut start).map_err(|it| unreadable(&path, it))?;
        let unit = encoding(&path, &start)?;
        let input: Box<dyn Read> = Box::new(Cursor::new(start).chain(input));
        let input = BufReader::with_capacity(1 << 16, input);
        Ok(Lines { path, input, unit, limit, number: 0, ending: None, failed: false })
    }

    /// The name of the text.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The number of the line that was read last, from 1.
    pub fn number(&self) -> usize {
        self.number
    }

    /// Whether that line had an ending. One without may have been cut short.
    pub fn was_ended(&self) -> bool {
        self.ending.is_some()
    }

    /// Reads up to the next CR or LF, or a little past the limit, and gives that ending.
    fn fill(&mut self, line: &mut Vec<u8>) -> io::Result<Option<u16>> {
        while line.len() <= self.limit {
            if let Some(unit) = self.unit {
                let start = line.len();
                self.input.by_ref().take(2).read_to_end(line)?;
                let Ok(pair) = line[start..].try_into() else { break };
                if matches!(unit(pair), LF | CR) {
                    line.truncate(start);
                    return Ok(Some(unit(pair)));
                }
                continue;
            }
            let bytes = self.input.fill_buf()?;
            let end = bytes.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let (length, ending) = (end.unwrap_or(bytes.len()), end.map(|at| bytes[at].into()));
            line.extend_from_slice(&bytes[..length]);
            self.input.consume(length + usize::from(end.is_some()));
            if end.is_some() || length == 0 {
                return Ok(ending);
            }
        }
        Ok(None)
    }

    fn read(&mut self) -> Result<Option<String>, Problem> {
        let mut line = Vec::new();
        let mut ending = self.fill(&mut line);
        if line.is_empty() && self.ending == Some(CR) && matches!(ending, Ok(Some(LF))) {
            ending = self.fill(&mut line);
        }
        let ending = ending.map_err(|error| unreadable(&self.path, error))?;
        if line.is_empty() && ending.is_none() {
            return Ok(None);
        }
        (self.number, self.ending) = (self.number + 1, ending);
        let refuse = |before: &str, cause: String| {
            let place = Place { line: self.number, column: before.chars().count() + 1 };
            Problem::new(&self.path, cause).at(place)
        };
        if line.len() > self.limit {
            // It was not read to its end, so it must not pass for one that is cut short.
            self.ending = Some(LF);
            let cause = format!("the line is over the limit of {}", size(self.limit as u64));
            return Err(refuse("", cause));
        }
        let decoded = match self.unit {
            Some(unit) => utf16(&line, unit),
            None => utf8(line),
        };
        let text = tidy(decoded.map_err(|(good, cause)| {
            refuse(&tidy(good), format!("{cause}; save the file as UTF-8"))
        })?);
        match text.find('\0') {
            Some(at) => Err(refuse(&text[..at], "a zero byte is not text".to_owned())),
            None => Ok(Some(text)),
        }
    }
}

impl Iterator for Lines {
    type Item = Result<String, Problem>;

    /// The next line. There is none after an error.
    fn next(&mut self) -> Option<Self::Item> {
        let line = if self.failed { None } else { self.read().transpose() };
        self.failed |= matches!(line, Some(Err(_)));
        line
    }
}

impl fmt::Debug for Lines {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} after line {}", self.path, self.number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn lines(bytes: Vec<u8>, limit: usize) -> Result<Vec<String>, Problem> {
        Lines::new("f", Cursor::new(bytes), limit)?.collect()
    }

    #[test]
    fn every_way_of_saving_gives_the_same_lines() {
        // U+0A0D is made of the bytes of a line ending.
        let clean = ["{\"é\":", "", "", "\"𝄞\u{a0d}\"}"];
        for mark in ["", "\u{feff}"] {
            for ending in ["\n", "\r\n", "\r"] {
                let saved = format!("{mark}{}{ending}", clean.join(ending));
                let wide = |unit: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(unit).collect();
                for bytes in [saved.clone().into(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)]
                {
                    assert_eq!(lines(bytes, 80).unwrap(), clean);
                }
            }
        }
    }

    #[test]
    fn a_bad_or_endless_line_is_refused_with_its_place() {
        let refusal = |bytes: &[u8]| lines(bytes.to_vec(), 5).unwrap_err().to_string();
        assert_eq!(refusal(b"12345\n123456\n"), "f:2:1: the line is over the limit of 5 bytes");
        assert!(refusal(b"a\r\nb\xe9").starts_with("f:2:2: the byte 0xE9 is not UTF-8"));
        assert!(Lines::new("f", io::repeat(b'x'), 1 << 20).unwrap().next().unwrap().is_err());
    }
}
