//! Handing a text to serde_json byte by byte, which is how the place of each value is known.

use std::{
    borrow::Cow,
    cell::{Cell, RefCell},
    io::{self, Read},
    path::Path,
};

use mts_text::{Place, Problem};

/// A text, a piece at a time.
pub(super) type Pieces<'a> = Box<dyn Iterator<Item = Result<Cow<'a, str>, Problem>> + 'a>;

/// What the reader and the visitors of one pass share.
pub(super) struct Pass<'a, E> {
    pub path: &'a Path,
    line: Cell<usize>,
    /// The characters that were read of that line.
    column: Cell<usize>,
    /// The last line with characters of several bytes, and its bytes beyond one for each.
    surplus: Cell<(usize, usize)>,
    /// The real error, for which serde has no room.
    halt: RefCell<Option<E>>,
}

impl<'a, E: From<Problem>> Pass<'a, E> {
    pub fn new(path: &'a Path) -> Self {
        let (column, surplus, halt) = Default::default();
        Pass { path, line: Cell::new(1), column, surplus, halt }
    }

    /// The place of the character that was read last.
    pub fn place(&self) -> Place {
        Place { line: self.line.get(), column: self.column.get() }
    }

    /// Keeps the first `error`, and gives words for the one that unwinds the parser.
    pub fn halt(&self, error: E) -> &'static str {
        self.halt.borrow_mut().get_or_insert(error);
        "halted"
    }

    /// Why the pass ended with `error`.
    pub fn cause(&self, error: &serde_json::Error) -> E {
        self.halt.take().unwrap_or_else(|| {
            let (line, surplus) = self.surplus.get();
            let surplus = if line == error.line() { surplus } else { 0 };
            let column = error.column().saturating_sub(surplus).max(1);
            let place = Place { line: error.line().max(1), column };
            Problem::new(self.path, crate::log::cause(error)).at(place).into()
        })
    }

    #[inline]
    fn count(&self, byte: u8) {
        match byte {
            b'\n' => {
                self.line.set(self.line.get() + 1);
                self.column.set(0);
            }
            0x80..0xc0 => self.surplus.set(match self.surplus.get() {
                (line, surplus) if line == self.line.get() => (line, surplus + 1),
                _ => (self.line.get(), 1),
            }),
            _ => self.column.set(self.column.get() + 1),
        }
    }
}

/// The bytes of a text that must be a JSON object. It must not be buffered.
pub(super) struct Feed<'a, 't, E> {
    pass: &'a Pass<'a, E>,
    pieces: Pieces<'t>,
    poll: &'a dyn Fn(usize) -> Result<(), E>,
    piece: Cow<'t, str>,
    at: usize,
    opened: bool,
}

impl<'a, 't, E: From<Problem>> Feed<'a, 't, E> {
    pub fn new(
        pass: &'a Pass<'a, E>,
        pieces: Pieces<'t>,
        poll: &'a dyn Fn(usize) -> Result<(), E>,
    ) -> Self {
        Feed { pass, pieces, poll, piece: Cow::default(), at: 0, opened: false }
    }

    #[cold]
    fn refill(&mut self) -> Result<(), E> {
        (self.poll)(0)?;
        (self.piece, self.at) = (self.pieces.next().transpose()?.unwrap_or_default(), 0);
        let rest = self.piece.trim_start();
        if !self.opened && (self.piece.is_empty() || !rest.is_empty()) {
            self.opened = rest.starts_with('{');
            if !self.opened {
                let next = Place { line: self.pass.line.get(), column: self.pass.column.get() + 1 };
                let place = next.after(&self.piece[..self.piece.len() - rest.len()]);
                let cause = "an ITF trace is a JSON object with `vars` and `states`";
                return Err(Problem::new(self.pass.path, cause).at(place).into());
            }
        }
        Ok(())
    }
}

impl<E: From<Problem>> Read for Feed<'_, '_, E> {
    #[inline]
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.at == self.piece.len() {
            self.refill().map_err(|error| io::Error::other(self.pass.halt(error)))?;
        }
        let (Some(&byte), Some(out)) = (self.piece.as_bytes().get(self.at), out.first_mut()) else {
            return Ok(0);
        };
        (*out, self.at) = (byte, self.at + 1);
        self.pass.count(byte);
        Ok(1)
    }
}
