//! Errors and warnings that point into a file.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use mts_core::printable;

/// A place in a text. Lines and columns count from 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    /// The line.
    pub line: usize,
    /// The column.
    pub column: usize,
}

impl Place {
    /// The place of the byte at `offset`, or the end of `text` if it is shorter.
    pub fn of(text: &str, offset: usize) -> Place {
        let before = &text[..text.floor_char_boundary(offset)];
        let start = before.rfind('\n').map_or(0, |at| at + 1);
        let line = before.bytes().filter(|byte| *byte == b'\n').count() + 1;
        Place { line, column: before[start..].chars().count() + 1 }
    }

    /// The place at the end of `text`, which starts at this one.
    #[must_use]
    pub fn after(self, text: &str) -> Place {
        match Place::of(text, text.len()) {
            Place { line: 1, column } => Place { column: self.column + column - 1, ..self },
            Place { line, column } => Place { line: self.line + line - 1, column },
        }
    }

    /// The place where `part`, a slice of `text`, starts.
    pub fn of_slice(text: &str, part: &str) -> Place {
        Place::of(text, part.as_ptr().addr().wrapping_sub(text.as_ptr().addr()))
    }
}

/// Something wrong in a file. It prints as `file:line:column: cause`, safely for a terminal.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Problem {
    path: PathBuf,
    place: Option<Place>,
    cause: String,
}

impl Problem {
    /// A problem with a file as a whole.
    pub fn new(path: impl AsRef<Path>, cause: impl Into<String>) -> Problem {
        Problem { path: path.as_ref().to_owned(), place: None, cause: cause.into() }
    }

    /// The same problem, at a place.
    #[must_use]
    pub fn at(self, place: Place) -> Problem {
        Problem { place: Some(place), ..self }
    }

    /// The file.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The place, unless the whole file is at fault.
    pub fn place(&self) -> Option<Place> {
        self.place
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.cause
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.path.to_string_lossy()))?;
        if let Some(Place { line, column }) = self.place {
            write!(f, ":{line}:{column}")?;
        }
        write!(f, ": {}", printable(&self.cause))
    }
}

/// Someone's text for quoting in a message: in backticks, printable, and cut if it is long.
///
/// ```
/// assert_eq!(mts_text::excerpt("a\tb"), "`a\\tb`");
/// ```
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("`{}…`", printable(&text[..end])),
        None => format!("`{}`", printable(text)),
    }
}

/// The choices that would have been right, for a message. A long list is cut.
///
/// ```
/// assert_eq!(mts_text::one_of(["from", "to", "label"]), "`from`, `to` or `label`");
/// ```
pub fn one_of<T: AsRef<str>>(choices: impl IntoIterator<Item = T>) -> String {
    let mut choices = choices.into_iter();
    let mut shown: Vec<_> = choices.by_ref().take(24).map(|it| excerpt(it.as_ref())).collect();
    let more = choices.count();
    let last = if more > 0 { Some(format!("one of {more} more")) } else { shown.pop() };
    match last {
        Some(last) if !shown.is_empty() => format!("{} or {last}", shown.join(", ")),
        last => last.unwrap_or_else(|| "nothing".to_owned()),
    }
}
