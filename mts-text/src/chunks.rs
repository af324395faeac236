//! Reading a file of any size, a piece at a time, however long its lines are.

use std::{
    fmt,
    fs::File,
    io::Read,
    mem,
    path::{Path, PathBuf},
};

use crate::{
    Place, Problem,
    decode::{Unit, encoding, utf8, utf16},
    too_large, unreadable,
};

/// The bytes that are read at a time.
const CHUNK: usize = 1 << 16;

/// A text in short pieces, none of them empty, which together are what [`decode`](crate::decode)
/// gives.
///
/// ```
/// let chunks = mts_text::Chunks::new("a.txt", &b"\xef\xbb\xbfone\r\ntwo"[..], 80)?;
/// assert_eq!(chunks.collect::<Result<String, _>>()?, "one\ntwo");
/// # Ok::<(), mts_text::Problem>(())
/// ```
pub struct Chunks {
    path: PathBuf,
    input: Box<dyn Read>,
    unit: Option<Unit>,
    limit: u64,
    taken: u64,
    /// What was read and not yet decoded, such as the start of a character.
    rest: Vec<u8>,
    tidier: Tidier,
    /// Decoded text that waits for the end-of-file marks before it to be given out.
    waiting: String,
    /// Where the next piece starts.
    place: Place,
    /// Why no more can be decoded.
    fault: Option<String>,
    ended: bool,
}

impl Chunks {
    /// The text of a file of at most `limit` bytes.
    pub fn open(path: impl AsRef<Path>, limit: u64) -> Result<Chunks, Problem> {
        let path = path.as_ref();
        let file = File::open(path).map_err(|error| unreadable(path, error))?;
        if file.metadata().is_ok_and(|about| about.is_file() && about.len() > limit) {
            return Err(too_large(path, limit));
        }
        Chunks::new(path, file, limit)
    }

    /// The text of `input`, of at most `limit` bytes. `path` only names it in a [`Problem`].
    pub fn new(
        path: impl AsRef<Path>,
        mut input: impl Read + 'static,
        limit: u64,
    ) -> Result<Chunks, Problem> {
        let (path, mut rest) = (path.as_ref().to_owned(), Vec::new());
        input.by_ref().take(4).read_to_end(&mut rest).map_err(|it| unreadable(&path, it))?;
        Ok(Chunks {
            unit: encoding(&path, &rest)?,
            path,
            input: Box::new(input),
            limit,
            taken: rest.len() as u64,
            rest,
            tidier: Tidier::default(),
            waiting: String::new(),
            place: Place { line: 1, column: 1 },
            fault: None,
            ended: false,
        })
    }

    /// Decodes what one read gives, so that a slow pipe does not hold up the caller's polling.
    fn fill(&mut self) -> Result<(), Problem> {
        let mut bytes = mem::take(&mut self.rest);
        let kept = bytes.len();
        bytes.resize(kept + CHUNK, 0);
        let read = loop {
            match self.input.read(&mut bytes[kept..]) {
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                read => break read.map_err(|error| unreadable(&self.path, error))?,
            }
        };
        bytes.truncate(kept + read);
        (self.taken, self.ended) = (self.taken + read as u64, read == 0);
        if self.taken > self.limit {
            return Err(too_large(&self.path, self.limit));
        }
        if !self.ended {
            self.rest = bytes.split_off(whole_characters(&bytes, self.unit));
        }
        let decoded = match self.unit {
            Some(unit) => utf16(&bytes, unit),
            None => utf8(bytes),
        };
        let mut text = decoded.unwrap_or_else(|(good, cause)| {
            self.fault = Some(cause);
            good
        });
        if let Some(at) = text.find('\0') {
            text.truncate(at);
            self.fault = Some("a zero byte is not text".to_owned());
        }
        self.waiting = self.tidier.tidy(text);
        Ok(())
    }

    fn read(&mut self) -> Result<Option<String>, Problem> {
        while self.waiting.is_empty() {
            if let Some(cause) = self.fault.take() {
                let cause = format!("{cause}; save the file as UTF-8");
                return Err(Problem::new(&self.path, cause).at(self.place));
            } else if self.ended {
                return Ok(None);
            }
            self.fill()?;
        }
        let text = match self.tidier.owed.min(CHUNK) {
            0 => mem::take(&mut self.waiting),
            marks => {
                self.tidier.owed -= marks;
                "\u{1a}".repeat(marks)
            }
        };
        self.place = self.place.after(&text);
        Ok(Some(text))
    }
}

/// The length of `bytes` without a last character that may go on.
fn whole_characters(bytes: &[u8], unit: Option<Unit>) -> usize {
    let Some(unit) = unit else {
        let last = bytes.iter().rev().take(3).position(|byte| byte & 0xc0 != 0x80);
        let start = last.map(|back| bytes.len() - 1 - back);
        return start.filter(|start| bytes[*start] >= 0xc0).unwrap_or(bytes.len());
    };
    let (pairs, _) = bytes.as_chunks();
    let opens_a_pair = pairs.last().is_some_and(|last| (0xd800..0xdc00).contains(&unit(*last)));
    2 * (pairs.len() - usize::from(opens_a_pair))
}

/// Does what [`tidy`](crate::decode::tidy) does, across the ends of pieces.
#[derive(Default)]
struct Tidier {
    /// The last character, unless there were only byte-order marks so far.
    last: Option<char>,
    /// End-of-file marks, which are text after all if any text follows.
    held: usize,
    /// Those that belong before the text that was tidied last.
    owed: usize,
}

impl Tidier {
    fn tidy(&mut self, mut text: String) -> String {
        let marks = text.len() - text.trim_end_matches('\u{1a}').len();
        text.truncate(text.len() - marks);
        if !text.is_empty() {
            self.owed = mem::take(&mut self.held);
        }
        let odd = self.last == Some('\r') || text.contains('\r') || text.contains('\u{feff}');
        if odd {
            text.retain(|character| match (self.last, character) {
                (None, '\u{feff}') => false,
                (last, _) => {
                    self.last = Some(character);
                    !matches!(
                        (last, character),
                        (Some('\r'), '\n') | (Some('\r' | '\n'), '\u{feff}')
                    )
                }
            });
            text = text.replace('\r', "\n");
        } else {
            self.last = text.chars().next_back().or(self.last);
        }
        if marks > 0 {
            (self.held, self.last) = (self.held + marks, Some('\u{1a}'));
        }
        text
    }
}

impl Iterator for Chunks {
    type Item = Result<String, Problem>;

    /// The next piece. There is none after an error.
    fn next(&mut self) -> Option<Self::Item> {
        self.read().inspect_err(|_| self.ended = true).transpose()
    }
}

impl fmt::Debug for Chunks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?} in line {}", self.path, self.place.line)
    }
}

#[cfg(test)]
mod tests {
    use std::io::{self, Cursor};

    use super::*;

    /// Gives this many bytes at a time.
    struct Drip(Cursor<Vec<u8>>, usize);

    impl Read for Drip {
        fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
            let most = out.len().min(self.1);
            self.0.read(&mut out[..most])
        }
    }

    fn dripped(bytes: &[u8], size: usize) -> Result<String, Problem> {
        Chunks::new("f", Drip(Cursor::new(bytes.to_vec()), size), u64::MAX)?.collect()
    }

    #[test]
    fn wherever_a_text_is_cut_it_decodes_as_it_does_whole() {
        let alphabet = ['a', '\r', '\n', '\u{feff}', '\u{1a}', '𝄞'];
        for number in 0..alphabet.len().pow(5) {
            let letter = |place| alphabet[number / alphabet.len().pow(place) % alphabet.len()];
            for start in ["", "\u{feff}", "abcd"] {
                let text: String = start.chars().chain((0..5).map(letter)).collect();
                let wide = |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
                let forms: [Vec<u8>; 3] =
                    [text.clone().into(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)];
                let (bytes, size) = (&forms[number % 7 % 3], [1, 2, 3, 5, 64][number % 5]);
                if let Ok(whole) = crate::decode("f", bytes.clone()) {
                    assert_eq!(dripped(bytes, size), Ok(whole), "{text:?} by {size}");
                }
            }
        }
    }

    #[test]
    fn what_is_not_text_is_refused_at_the_same_place() {
        for bytes in [
            &b"abc\r\n\xc3\xa9\xe9"[..],
            b"abc\r\n\xc3\xa9\xe9 and more",
            b"\xff\xfea\0b",
            b"\xff\xfea\0\0\xd8a\0",
            b"ab\nc\0",
            b"\x1f\x8b\x08",
        ] {
            for size in [1, 2, 64] {
                assert_eq!(dripped(bytes, size), crate::decode("f", bytes.to_vec()));
            }
        }
    }

    #[test]
    fn an_endless_text_is_refused_at_the_limit() {
        let mut chunks = Chunks::new("f", io::repeat(b'x'), 1 << 20).unwrap();
        let problem = chunks.find_map(Result::err).unwrap();
        assert_eq!(problem.cause(), "the file is over the limit of 1 MiB");
        assert!(chunks.next().is_none());
    }
}
