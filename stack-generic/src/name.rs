//! The states of systems that are read from files.

use std::{
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
    ptr,
    sync::{LazyLock, Mutex, PoisonError},
};

use foldhash::HashMap;

/// A state that is only a name. It is one word, and is copied, compared and hashed without reading
/// the text. Each distinct text is stored once, until the process ends.
///
/// ```
/// use stack_generic::Name;
///
/// assert_eq!(Name::new("idle"), Name::new("idle"));
/// assert_eq!(format!("{:?}", Name::new("idle")), "idle");
/// ```
#[derive(Clone, Copy)]
pub struct Name(&'static Entry);

struct Entry {
    number: usize,
    text: Box<str>,
}

impl Name {
    /// The name with this text.
    pub fn new(text: &str) -> Name {
        static NAMES: LazyLock<Mutex<HashMap<&str, Name>>> = LazyLock::new(Mutex::default);
        let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(name) = names.get(text) {
            return *name;
        }
        let name = Name(Box::leak(Box::new(Entry { number: names.len(), text: text.into() })));
        names.insert(name.as_str(), name);
        name
    }

    /// The text.
    pub fn as_str(self) -> &'static str {
        &self.0.text
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Name {
        Name::new(text)
    }
}

impl PartialEq for Name {
    #[inline]
    fn eq(&self, other: &Name) -> bool {
        ptr::eq(self.0, other.0)
    }
}

impl Eq for Name {}

impl Hash for Name {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_usize(self.0.number);
    }
}

/// By text, so that the order does not depend on which file was read first.
impl Ord for Name {
    #[inline]
    fn cmp(&self, other: &Name) -> Ordering {
        if self == other { Ordering::Equal } else { self.as_str().cmp(other.as_str()) }
    }
}

impl PartialOrd for Name {
    #[inline]
    fn partial_cmp(&self, other: &Name) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}
