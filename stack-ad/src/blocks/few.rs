//! The first few slots of an agent's blocks, which are all that a search usually needs.

use mts_core::Agent;

use super::cell::Cell;
use crate::{Block, Slot};

/// The slots that are stored without allocating.
const SLOTS: usize = 12;

/// For each number of agents, the positions of the slots of agent 0, as bits.
const COLUMNS: [u16; SLOTS + 1] = {
    let (mut columns, mut agents) = ([0; SLOTS + 1], 1);
    while agents <= SLOTS {
        let mut position = 0;
        while position < SLOTS {
            columns[agents] |= 1 << position;
            position += agents;
        }
        agents += 1;
    }
    columns
};

/// For each number of agents, 256 over it, rounded up. That divides a position exactly, and faster.
const RECIPROCALS: [u16; SLOTS + 1] = {
    let (mut all, mut agents) = ([0; SLOTS + 1], 1);
    while agents <= SLOTS {
        all[agents] = 256u16.div_ceil(agents as u16);
        agents += 1;
    }
    all
};

/// At most one block in each of the first slots, and none after them.
#[derive(Clone, Eq)]
pub(super) struct Few<P> {
    /// A bit for each cell that is not missing.
    held: u16,
    agents: u8,
    cells: [Cell<P>; SLOTS],
}

impl<P: PartialEq> PartialEq for Few<P> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        (self.held, self.agents) == (other.held, other.agents)
            && ones(self.held).all(|at| self.cells[at as usize] == other.cells[at as usize])
    }
}

impl<P: Eq> Few<P> {
    /// No blocks, unless a round of this many agents does not fit.
    pub fn new(agents: usize) -> Option<Self> {
        let cells = Default::default();
        (1..=SLOTS).contains(&agents).then_some(Few { held: 0, agents: agents as u8, cells })
    }

    #[inline]
    pub fn agents(&self) -> usize {
        self.agents.into()
    }

    /// The cells up to the last that is not missing.
    #[inline]
    pub fn cells(&self) -> &[Cell<P>] {
        &self.cells[..(u16::BITS - self.held.leading_zeros()) as usize]
    }

    /// The cells before the first that is missing.
    #[inline]
    pub fn ordered(&self) -> &[Cell<P>] {
        &self.cells[..self.held.trailing_ones() as usize]
    }

    #[inline]
    pub fn cell(&self, slot: Slot) -> Option<&Cell<P>> {
        Some(&self.cells[self.position(slot)?])
    }

    #[inline]
    pub fn highest(&self, creator: Agent) -> usize {
        let last = (self.held & self.column(creator)).checked_ilog2();
        last.map_or(0, |position| self.slot(position).index)
    }

    /// The position of `slot`, if it has one here and is missing.
    #[inline]
    pub fn vacancy(&self, slot: Slot) -> Option<usize> {
        self.position(slot).filter(|position| self.held >> position & 1 == 0)
    }

    #[inline]
    pub fn fill(&mut self, vacancy: usize, payload: Option<P>) {
        self.cells[vacancy] = Cell::of(payload);
        self.held |= 1 << vacancy;
    }

    /// The blocks that `theirs` lacks, in order, apart from those that `owner` created. Both sets
    /// must be among the same agents.
    #[inline]
    pub fn news_for(&self, owner: Agent, theirs: &Self) -> impl Iterator<Item = Block<&P>> {
        let foreign = self.held & !self.column(owner);
        let mut news = foreign & !theirs.held;
        for position in ones(foreign & theirs.held) {
            // Only an equivocation gives a slot two payloads.
            if self.cells[position as usize] != theirs.cells[position as usize] {
                std::hint::cold_path();
                news |= 1 << position;
            }
        }
        ones(news).map(|at| Block::new(self.slot(at), self.cells[at as usize].held().payload()))
    }

    #[inline]
    fn position(&self, Slot { index, creator }: Slot) -> Option<usize> {
        let near = (1..=SLOTS).contains(&index) && creator < self.agents();
        near.then(|| (index - 1) * self.agents() + creator).filter(|&position| position < SLOTS)
    }

    #[inline]
    fn slot(&self, position: u32) -> Slot {
        let round = (position * u32::from(RECIPROCALS[self.agents()])) >> 8;
        let creator = position - round * u32::from(self.agents);
        Slot { index: round as usize + 1, creator: creator as usize }
    }

    /// The positions of the slots of `creator`, and maybe some past the last, as bits.
    #[inline]
    fn column(&self, creator: Agent) -> u16 {
        if creator < self.agents() { COLUMNS[self.agents()] << creator } else { 0 }
    }
}

/// The places of the bits that are set, from the lowest on.
#[inline]
fn ones(mut bits: u16) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros())?;
        bits &= bits - 1;
        Some(place)
    })
}
