//! What the grid of an agent's blocks stores for one slot.

use crate::Held;

/// With two variants, an array of cells of a plain payload is cloned as one block of memory.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Cell<P> {
    Payload(P),
    Bare(Mark),
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mark {
    Missing,
    Bottom,
    /// The blocks are in the side list.
    Several,
}

impl<P> Cell<P> {
    #[inline]
    pub fn of(payload: Option<P>) -> Self {
        payload.map_or(Cell::Bare(Mark::Bottom), Cell::Payload)
    }

    #[inline]
    pub fn is_missing(&self) -> bool {
        matches!(self, Cell::Bare(Mark::Missing))
    }

    #[inline]
    pub fn held(&self) -> Held<'_, P> {
        match self {
            Cell::Payload(payload) => Held::Payload(payload),
            Cell::Bare(Mark::Missing) => Held::Missing,
            Cell::Bare(Mark::Bottom) => Held::Bottom,
            Cell::Bare(Mark::Several) => Held::Several,
        }
    }
}

impl<P> Default for Cell<P> {
    fn default() -> Self {
        Cell::Bare(Mark::Missing)
    }
}
