//! States as people see them.

use std::fmt::{self, Debug, Display};

/// A state in a form that can be printed, compared with the one before, and drawn.
///
/// ```
/// use mts_core::View;
///
/// let before = View::record([("log", View::chain(["a"])), ("term", View::text(1))]);
/// let after = View::record([("log", View::chain(["a", "b"])), ("term", View::text(1))]);
/// assert_eq!(after.to_string(), "log: [a b], term: 1");
/// assert_eq!(after.since(&before), "log: [a b]");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum View {
    /// A word or a number.
    Text(String),
    /// Named parts: fields, or the agents' local states.
    Record(Vec<(String, View)>),
    /// A sequence.
    Chain(Vec<String>),
    /// A set.
    Set(Vec<String>),
    /// A set of blocks, drawn as a grid, or as a DAG where they point to each other.
    Blocks(Vec<BlockView>),
}

/// One block of a [`View::Blocks`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct BlockView {
    /// The block in words, which no other block of the view shares.
    pub name: String,
    /// Its creator.
    pub creator: usize,
    /// Its index or round.
    pub round: usize,
    /// Its payload in a few characters.
    pub payload: String,
    /// The names of the blocks that it points to.
    pub pointers: Vec<String>,
}

impl BlockView {
    /// A block that points to no other.
    pub fn new(name: String, creator: usize, round: usize, payload: String) -> Self {
        BlockView { name, creator, round, payload, pointers: Vec::new() }
    }

    /// The same block, pointing to those with these names.
    #[must_use]
    pub fn pointing_to(self, pointers: Vec<String>) -> Self {
        BlockView { pointers, ..self }
    }
}

impl View {
    /// A word or a number.
    pub fn text(text: impl Display) -> View {
        View::Text(text.to_string())
    }

    /// Named parts.
    pub fn record<N: Display>(parts: impl IntoIterator<Item = (N, View)>) -> View {
        View::Record(parts.into_iter().map(|(name, part)| (name.to_string(), part)).collect())
    }

    /// A sequence.
    pub fn chain<T: Display>(items: impl IntoIterator<Item = T>) -> View {
        View::Chain(items.into_iter().map(|item| item.to_string()).collect())
    }

    /// A set.
    pub fn set<T: Display>(items: impl IntoIterator<Item = T>) -> View {
        View::Set(items.into_iter().map(|item| item.to_string()).collect())
    }

    /// Reads a value's `Debug` form: a struct becomes a record, and a set a set.
    pub fn debug(value: &impl Debug) -> View {
        parse(&format!("{value:?}"), true)
    }

    /// What differs from `before`, or nothing.
    pub fn since(&self, before: &View) -> String {
        match (before, self) {
            _ if before == self => String::new(),
            (View::Record(old), View::Record(new))
                if old.iter().map(|part| &part.0).eq(new.iter().map(|part| &part.0)) =>
            {
                let changed = old.iter().zip(new).filter(|(old, new)| old != new);
                let parts = changed.map(|((_, old), (name, new))| match new {
                    View::Record(_) => format!("{name}: ({})", new.since(old)),
                    _ => format!("{name}: {}", new.since(old)),
                });
                parts.collect::<Vec<_>>().join(", ")
            }
            (View::Set(_), View::Set(_)) | (View::Blocks(_), View::Blocks(_)) => {
                let (old, new) = (before.members(), self.members());
                let added = new.iter().filter(|it| !old.contains(it)).map(|it| format!("+{it}"));
                let gone = old.iter().filter(|it| !new.contains(it)).map(|it| format!("-{it}"));
                added.chain(gone).collect::<Vec<_>>().join(" ")
            }
            _ => self.to_string(),
        }
    }

    fn members(&self) -> Vec<&str> {
        match self {
            View::Chain(items) | View::Set(items) => items.iter().map(String::as_str).collect(),
            View::Blocks(blocks) => blocks.iter().map(|block| block.name.as_str()).collect(),
            View::Text(_) | View::Record(_) => Vec::new(),
        }
    }
}

impl Display for View {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            View::Text(text) => f.write_str(text),
            View::Chain(_) => write!(f, "[{}]", self.members().join(" ")),
            View::Set(_) | View::Blocks(_) => write!(f, "{{{}}}", self.members().join(" ")),
            View::Record(parts) => {
                for (place, (name, part)) in parts.iter().enumerate() {
                    let comma = if place > 0 { ", " } else { "" };
                    match part {
                        View::Record(_) => write!(f, "{comma}{name}: ({part})")?,
                        _ => write!(f, "{comma}{name}: {part}")?,
                    }
                }
                Ok(())
            }
        }
    }
}

/// Only the outermost struct becomes a record: deeper down, a name may be an enum's variant.
fn parse(text: &str, outermost: bool) -> View {
    let braced = text.strip_suffix('}').and_then(|text| text.split_once('{'));
    if let Some((name, inside)) = braced {
        let parts = split(inside, ',');
        let fields: Option<Vec<_>> = (parts.iter())
            .map(|part| match split(part, ':')[..] {
                [name, value] => Some((name.to_owned(), parse(value, false))),
                _ => None,
            })
            .collect();
        let is_struct = outermost && name.trim_end().chars().all(char::is_alphanumeric);
        match fields {
            Some(fields) if !fields.is_empty() && (name.is_empty() || is_struct) => {
                return View::Record(fields);
            }
            _ if name.is_empty() => return View::set(parts),
            _ => {}
        }
    }
    View::text(text)
}

/// Splits at each `separator` outside brackets and strings.
fn split(text: &str, separator: char) -> Vec<&str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0usize);
    let (mut quoted, mut escaped) = (false, false);
    for (at, character) in text.char_indices() {
        match character {
            _ if escaped => escaped = false,
            '\\' => escaped = true,
            '"' => quoted = !quoted,
            _ if quoted => {}
            '(' | '[' | '{' => depth += 1,
            ')' | ']' | '}' => depth = depth.saturating_sub(1),
            _ if character == separator && depth == 0 => {
                parts.push(text[start..at].trim());
                start = at + 1;
            }
            _ => {}
        }
    }
    parts.extend(Some(text[start..].trim()).filter(|last| !last.is_empty()));
    parts
}

/// `text` with the characters that would steer a terminal, or reorder a line, written as escapes.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || reorders {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}
