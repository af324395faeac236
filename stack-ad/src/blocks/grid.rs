//! Any set of blocks: with many rounds, forgotten rounds, far indices or equivocations.

use mts_core::{Agent, State};

use super::cell::{
    Cell,
    Mark::{Bottom, Missing, Several},
};
use crate::{Block, Held, Slot};

/// The grid does not grow over more empty rounds than this, so a far index costs no memory.
const REACH: usize = 8;

#[derive(PartialEq, Eq)]
pub(super) struct Grid<P> {
    pub agents: usize,
    pub forgotten: usize,
    /// A cell for each slot after the forgotten rounds. The last is never `Missing`.
    pub cells: Vec<Cell<P>>,
    /// The blocks that share a slot or lie beyond the grid's reach, by slot and rank.
    pub side: Vec<Block<P>>,
}

impl<P: State> Grid<P> {
    pub fn new(agents: usize) -> Self {
        Grid { agents, forgotten: 0, cells: Vec::new(), side: Vec::new() }
    }

    pub fn at(&self, slot: Slot) -> Held<'_, P> {
        if let Some(cell) = self.position(slot).and_then(|position| self.cells.get(position)) {
            return cell.held();
        }
        match self.aside(slot) {
            [] if (1..=self.forgotten).contains(&slot.index) && slot.creator < self.agents => {
                Held::Forgotten
            }
            [] => Held::Missing,
            [block] => block.payload.as_ref().map_or(Held::Bottom, Held::Payload),
            _ => Held::Several,
        }
    }

    pub fn highest(&self, creator: Agent) -> usize {
        let holds = |round: &[Cell<P>]| round.get(creator).is_some_and(|it| !it.is_missing());
        let rounds = self.cells.chunks(self.agents.max(1)).rposition(holds).map_or(0, |it| it + 1);
        let aside = self.side.iter().rfind(|block| block.creator == creator);
        aside.map_or(0, |block| block.index).max(self.forgotten + rounds)
    }

    /// Where `slot` would be in a grid that reached it, unless it is forgotten or no slot at all.
    fn position(&self, slot: Slot) -> Option<usize> {
        let round = slot.index.checked_sub(self.forgotten)?.checked_sub(1)?;
        let position = round.saturating_mul(self.agents).saturating_add(slot.creator);
        (slot.creator < self.agents).then_some(position)
    }

    /// Adds a block that is not yet here, and whose slot has a position.
    pub fn add(&mut self, block: Block<P>) {
        let slot = block.slot();
        match self.reached(slot).map(|position| self.cell(position)) {
            Some(cell @ Cell::Bare(Missing)) => *cell = Cell::of(block.payload),
            Some(cell) => {
                match std::mem::replace(cell, Cell::Bare(Several)) {
                    Cell::Bare(Bottom) => self.put_aside(Block::new(slot, None)),
                    Cell::Payload(rival) => self.put_aside(Block::new(slot, Some(rival))),
                    Cell::Bare(Missing | Several) => {}
                }
                self.put_aside(block);
            }
            None => self.put_aside(block),
        }
        self.settle();
    }

    /// Drops every round up to `index`, which is after those already forgotten.
    pub fn forget(&mut self, index: usize) {
        let slots = (index - self.forgotten).saturating_mul(self.agents);
        self.cells.drain(..slots.min(self.cells.len()));
        if self.cells.capacity() / 4 > self.cells.len().max(REACH.saturating_mul(self.agents)) {
            self.cells.shrink_to_fit();
        }
        self.forgotten = index;
        self.side.retain(|block| block.index > index);
        self.settle();
    }

    /// The blocks of `slot` that are in the side list.
    pub fn aside(&self, slot: Slot) -> &[Block<P>] {
        let rest = &self.side[self.side.partition_point(|block| block.slot() < slot)..];
        &rest[..rest.partition_point(|block| block.slot() == slot)]
    }

    /// The position of `slot`, if the grid may grow to it.
    fn reached(&self, slot: Slot) -> Option<usize> {
        self.position(slot).filter(|&position| position < self.cells.len() + REACH * self.agents)
    }

    fn cell(&mut self, position: usize) -> &mut Cell<P> {
        self.cells.resize_with(self.cells.len().max(position + 1), Cell::default);
        &mut self.cells[position]
    }

    fn put_aside(&mut self, block: Block<P>) {
        let place = self.side.partition_point(|held| {
            held.slot().cmp(&block.slot()).then_with(|| held.rank().cmp(&block.rank())).is_lt()
        });
        self.side.insert(place, block);
    }

    /// Grows the grid over every slot that has come within its reach, so that a set has one form.
    fn settle(&mut self) {
        loop {
            let inside = |block: &Block<P>| self.position(block.slot()) < Some(self.cells.len());
            let place = self.side.partition_point(inside);
            let Some(slot) = self.side.get(place).map(Block::slot) else { break };
            let Some(position) = self.reached(slot) else { break };
            *self.cell(position) = match self.aside(slot) {
                [_] => Cell::of(self.side.remove(place).payload),
                _ => Cell::Bare(Several),
            };
        }
    }
}

impl<P: Clone> Clone for Grid<P> {
    fn clone(&self) -> Self {
        Grid { cells: self.cells.clone(), side: self.side.clone(), ..*self }
    }

    fn clone_from(&mut self, source: &Self) {
        (self.agents, self.forgotten) = (source.agents, source.forgotten);
        self.cells.clone_from(&source.cells);
        self.side.clone_from(&source.side);
    }
}
