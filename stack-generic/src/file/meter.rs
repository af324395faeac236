//! Polling the caller's limits while files load.

use std::cell::Cell;

use mts_text::Problem;

use crate::Name;

/// The work between two polls, in bytes of text.
const PERIOD: usize = 1 << 16;
/// What handling one transition, state or label counts as.
const ITEM: usize = 64;

/// Every loop that is as long as a file reports to this.
pub(super) struct Meter<'a> {
    /// Whether loading may go on, and take this many bytes at once.
    poll: &'a dyn Fn(usize) -> bool,
    work: Cell<usize>,
}

impl<'a> Meter<'a> {
    pub fn new(poll: &'a dyn Fn(usize) -> bool) -> Self {
        Meter { poll, work: Cell::new(0) }
    }

    /// Polls now. The error only unwinds the loading: the caller gets that of its own poll.
    pub fn ask(&self, bytes: usize) -> Result<(), Problem> {
        self.work.set(0);
        if (self.poll)(bytes) { Ok(()) } else { Err(Problem::new("", "loading was stopped")) }
    }

    /// Counts one item.
    #[inline]
    pub fn tick(&self) -> Result<(), Problem> {
        self.pass(ITEM)
    }

    /// Counts text that was looked at.
    #[inline]
    pub fn pass(&self, bytes: usize) -> Result<(), Problem> {
        self.work.set(self.work.get() + bytes);
        if self.work.get() < PERIOD { Ok(()) } else { self.ask(0) }
    }

    /// Counts an item with `text`, which is about to be copied.
    #[inline]
    pub fn copy(&self, text: &str) -> Result<(), Problem> {
        if text.len() < PERIOD { self.pass(ITEM + text.len()) } else { self.ask(text.len()) }
    }

    pub fn name(&self, text: &str) -> Result<Name, Problem> {
        self.copy(text).map(|()| Name::new(text))
    }

    /// Adds to a text, which may have to move for that.
    pub fn append(&self, text: &mut String, more: &str) -> Result<(), Problem> {
        self.ask(if text.len() + more.len() > text.capacity() { text.len() } else { 0 })?;
        text.push_str(more);
        Ok(())
    }
}
