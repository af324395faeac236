//! The states of systems that are read from files.

use std::{
    borrow::Borrow,
    cmp::Ordering,
    fmt,
    hash::{Hash, Hasher},
    mem, ptr,
    sync::{LazyLock, Mutex, PoisonError},
};

use crate::map::Map;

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

#[derive(Clone, Default)]
struct Entry {
    number: usize,
    text: &'static str,
}

impl Name {
    /// The name with this text.
    pub fn new(text: &str) -> Name {
        static NAMES: LazyLock<Mutex<Names>> = LazyLock::new(Mutex::default);
        let mut names = NAMES.lock().unwrap_or_else(PoisonError::into_inner);
        names.known.key(text).map(|known| known.0).unwrap_or_else(|| names.add(text))
    }

    /// The text.
    pub fn as_str(self) -> &'static str {
        self.0.text
    }
}

/// All names. They are cut from slabs, since most are shorter than an allocation's overhead.
#[derive(Default)]
struct Names {
    known: Map<ByText, ()>,
    count: usize,
    spare_entries: &'static mut [Entry],
    spare_bytes: &'static mut [u8],
}

impl Names {
    fn add(&mut self, text: &str) -> Name {
        let bytes = carve(&mut self.spare_bytes, text.len());
        bytes.copy_from_slice(text.as_bytes());
        let text = str::from_utf8(bytes).expect("the bytes are those of a string");
        let entry = &mut carve(&mut self.spare_entries, 1)[0];
        *entry = Entry { number: self.count, text };
        self.count += 1;
        let name = Name(entry);
        self.known.insert(ByText(name));
        name
    }
}

fn carve<T: Clone + Default>(spare: &mut &'static mut [T], len: usize) -> &'static mut [T] {
    const SLAB: usize = 1 << 12;
    if len > SLAB / 16 {
        return vec![T::default(); len].leak();
    }
    if len > spare.len() {
        *spare = vec![T::default(); SLAB].leak();
    }
    let carved;
    (carved, *spare) = mem::take(spare).split_at_mut(len);
    carved
}

#[derive(PartialEq, Eq)]
struct ByText(Name);

impl Hash for ByText {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.as_str().hash(hasher);
    }
}

impl Borrow<str> for ByText {
    fn borrow(&self) -> &str {
        self.0.as_str()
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
