//! Reads text files as people save them, and names the place of what is wrong in them.
//!
//! UTF-8 and UTF-16, with or without a byte-order mark and with any line ending, all give the same
//! text. Other encodings cannot be told apart, so they are refused rather than guessed at.
//!
//! ```
//! use mts_text::{Place, Problem, decode};
//!
//! let text = decode("notes.txt", b"\xef\xbb\xbfone\r\ntwo\r\n".to_vec())?;
//! assert_eq!(text, "one\ntwo\n");
//!
//! let problem = Problem::new("notes.txt", "expected a number").at(Place::of(&text, 4));
//! assert_eq!(problem.to_string(), "notes.txt:2:1: expected a number");
//! # Ok::<(), Problem>(())
//! ```

mod chunks;
mod decode;
mod lines;
mod problem;

use std::{fs::File, io, io::Read, path::Path};

pub use chunks::Chunks;
pub use decode::decode;
pub use lines::Lines;
pub use problem::{Place, Problem, excerpt, one_of};

/// The size in bytes of the largest file that [`read`] takes.
pub const LIMIT: u64 = 256 << 20;

/// The text of a file of at most [`LIMIT`] bytes, [decoded](decode).
///
/// ```
/// let problem = mts_text::read("missing.json").unwrap_err();
/// assert_eq!(problem.to_string(), "missing.json: there is no such file");
/// ```
pub fn read(path: impl AsRef<Path>) -> Result<String, Problem> {
    read_at_most(path, LIMIT)
}

/// The text of a file of at most `limit` bytes, [decoded](decode).
pub fn read_at_most(path: impl AsRef<Path>, limit: u64) -> Result<String, Problem> {
    let path = path.as_ref();
    let unreadable = |error| unreadable(path, error);

    let file = File::open(path).map_err(unreadable)?;
    let about = file.metadata().map_err(unreadable)?;
    if about.is_file() && about.len() > limit {
        return Err(too_large(path, limit));
    }
    // A pipe has no length to go by.
    let mut bytes = Vec::new();
    file.take(limit.saturating_add(1)).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > limit {
        return Err(too_large(path, limit));
    }
    decode(path, bytes)
}

fn unreadable(path: &Path, error: io::Error) -> Problem {
    match error.kind() {
        io::ErrorKind::NotFound => Problem::new(path, "there is no such file"),
        io::ErrorKind::IsADirectory => Problem::new(path, "this is a folder, not a file"),
        _ => Problem::new(path, format!("cannot read the file: {error}")),
    }
}

fn too_large(path: &Path, limit: u64) -> Problem {
    Problem::new(path, format!("the file is over the limit of {}", size(limit)))
}

fn size(bytes: u64) -> String {
    match bytes.trailing_zeros() {
        20..64 => format!("{} MiB", bytes >> 20),
        _ => format!("{bytes} bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_limit_is_exact() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "12345").unwrap();
        assert_eq!(read_at_most(&file, 5).unwrap(), "12345");
        let problem = read_at_most(&file, 4).unwrap_err();
        assert_eq!(problem.cause(), "the file is over the limit of 4 bytes");
    }

    #[test]
    fn a_huge_file_is_refused_by_its_length() {
        let file = tempfile::NamedTempFile::new().unwrap();
        file.as_file().set_len(LIMIT + 1).unwrap();
        assert_eq!(read(&file).unwrap_err().cause(), "the file is over the limit of 256 MiB");
    }
}
