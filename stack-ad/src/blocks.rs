//! One agent's set of blocks.

use std::{
    fmt::{self, Debug},
    hash::{Hash, Hasher},
};

use mts_core::{
    Agent, State,
    compact::{Digest, PerAgent},
};
use tinyvec::TinyVec;

use crate::{
    Block, Held, Slot,
    cell::{
        Cell,
        Mark::{Bottom, Missing, Several},
    },
};

/// A configuration of [`Ad`](crate::Ad): each agent's blocks.
pub type Configuration<P> = PerAgent<Blocks<P>>;

/// The slots that are stored without allocating.
const INLINE: usize = 12;

/// The grid does not grow over more empty rounds than this, so a far index costs no memory.
const REACH: usize = 8;

/// What a search of correct agents never needs.
#[derive(Clone, PartialEq, Eq)]
struct Rare<P> {
    forgotten: usize,
    /// The blocks that share a slot or lie beyond the grid's reach, by slot and digest.
    side: Vec<Block<P>>,
}

/// A set of blocks: the local state of an AD agent. Equal sets are equal however they were built.
///
/// A node reads the order with a cursor, and forgets the rounds behind it:
///
/// ```
/// use stack_ad::{Block, Blocks, Held, Slot};
///
/// let (mut blocks, mut cursor, mut log) = (Blocks::new(1), Slot::FIRST, Vec::new());
/// for index in 1..=100 {
///     blocks.insert(Block { creator: 0, index, payload: Some(index) });
///     while let held @ (Held::Bottom | Held::Payload(_)) = blocks.at(cursor) {
///         log.extend(held.payload().copied());
///         cursor = cursor.next(blocks.agents());
///     }
///     blocks.forget(cursor.index - 1);
/// }
/// assert_eq!((log.len(), blocks.iter().count(), blocks.highest(0)), (100, 0, 100));
/// ```
#[derive(PartialEq, Eq)]
pub struct Blocks<P> {
    digest: Digest,
    /// A cell for each slot after the forgotten rounds. The last is never `Missing`.
    grid: TinyVec<[Cell<P>; INLINE]>,
    agents: usize,
    rare: Option<Box<Rare<P>>>,
}

impl<P: State> Blocks<P> {
    /// No blocks, among this many agents.
    pub fn new(agents: usize) -> Self {
        Blocks { digest: Digest::default(), grid: TinyVec::new(), agents, rare: None }
    }

    /// The number of agents.
    #[inline]
    pub fn agents(&self) -> usize {
        self.agents
    }

    /// The index up to which all rounds are forgotten, or 0.
    #[inline]
    pub fn forgotten(&self) -> usize {
        self.rare.as_ref().map_or(0, |rare| rare.forgotten)
    }

    /// What `slot` holds.
    #[inline]
    pub fn at(&self, slot: Slot) -> Held<'_, P> {
        match self.position(slot).and_then(|position| self.grid.get(position)) {
            Some(cell) => cell.held(),
            None if self.rare.is_none() => Held::Missing,
            None => self.off_grid(slot),
        }
    }

    /// Whether `block` is in the set. Every block of a forgotten round counts as being in it.
    #[inline]
    pub fn contains(&self, block: Block<&P>) -> bool {
        match self.at(block.slot()) {
            Held::Missing => false,
            Held::Bottom => block.payload.is_none(),
            Held::Payload(payload) => block.payload == Some(payload),
            Held::Several => self.aside(block.slot()).iter().any(|held| held.as_ref() == block),
            Held::Forgotten => true,
        }
    }

    /// The highest index among the blocks of `creator`, forgotten ones included, or 0.
    #[inline]
    pub fn highest(&self, creator: Agent) -> usize {
        let (mut highest, mut index) = (self.forgotten(), self.forgotten());
        if self.grid.len() <= INLINE {
            // Counting up avoids a division, which a search would feel.
            let mut position = creator;
            while let Some(cell) = self.grid.get(position).filter(|_| creator < self.agents) {
                index += 1;
                if !matches!(cell, Cell::Bare(Missing)) {
                    highest = index;
                }
                position += self.agents;
            }
        } else {
            let holds =
                |round: &[Cell<P>]| round.get(creator).is_some_and(|it| *it != Cell::Bare(Missing));
            highest += self.grid.chunks(self.agents).rposition(holds).map_or(0, |round| round + 1);
        }
        let aside = self.side().iter().rfind(|block| block.creator == creator);
        highest.max(aside.map_or(0, |block| block.index))
    }

    /// The blocks that are not forgotten: in order, except that those which share a slot come last.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Block<&P>> {
        let single = self.cells().filter_map(|(slot, cell)| match cell {
            Cell::Bare(Bottom) => Some(Block::new(slot, None)),
            Cell::Payload(payload) => Some(Block::new(slot, Some(payload))),
            Cell::Bare(Missing | Several) => None,
        });
        single.chain(self.side().iter().map(Block::as_ref))
    }

    /// Visits the blocks that `other` does not contain, in the order of [`iter`](Blocks::iter).
    #[inline]
    pub(crate) fn each_missing_from(&self, other: &Self, mut visit: impl FnMut(Block<&P>)) {
        let (TinyVec::Inline(mine), TinyVec::Inline(theirs), None, None, true) =
            (&self.grid, &other.grid, &self.rare, &other.rare, self.agents == other.agents)
        else {
            return self.iter().filter(|&block| !other.contains(block)).for_each(visit);
        };
        // The unused end of an inline grid is `Missing`. Comparing all of it takes no branch.
        let pairs = mine.as_inner().iter().zip(theirs.as_inner()).rev();
        let lacks = |(mine, theirs): (&Cell<P>, _)| (*mine != Cell::default()) & (mine != theirs);
        let mut positions = pairs.fold(0u32, |bits, pair| bits << 1 | u32::from(lacks(pair)));
        while positions != 0 {
            let (position, agents) = (positions.trailing_zeros(), self.agents.min(INLINE) as u32);
            let (round, creator) = ((position / agents) as usize, (position % agents) as usize);
            let payload = mine[position as usize].held().payload();
            visit(Block::new(Slot { index: round + 1, creator }, payload));
            positions &= positions - 1;
        }
    }

    /// The slots in order, from the first that is not forgotten to the last before a missing one.
    #[inline]
    pub fn order(&self) -> impl Iterator<Item = (Slot, Held<'_, P>)> {
        self.cells().map(|(slot, cell)| (slot, cell.held())).take_while(|it| !it.1.is_missing())
    }

    /// The first missing slot.
    pub fn frontier(&self) -> Slot {
        self.order().last().map_or(self.first(), |(slot, _)| slot.next(self.agents))
    }

    /// Each slot that holds more than one block, with those blocks.
    pub fn equivocations(&self) -> impl Iterator<Item = &[Block<P>]> {
        self.side().chunk_by(|one, other| one.slot() == other.slot()).filter(|it| it.len() > 1)
    }

    /// Adds `block`, whatever the protocol's rules, and says whether it was new. A block of index 0,
    /// of a forgotten round or of an unknown creator is not added.
    #[inline]
    pub fn insert(&mut self, block: Block<P>) -> bool {
        let Some(position) = self.position(block.slot()) else { return false };
        let free = match self.grid.get(position) {
            Some(cell) => matches!(cell, Cell::Bare(Missing)),
            None => self.reaches(position),
        };
        if !free || !self.side().is_empty() {
            return self.insert_rare(position, block);
        }
        self.digest.add(&block.as_ref());
        *self.cell(position) = Cell::of(block.payload);
        true
    }

    /// Takes `block` out, as only a faulty agent does, and says whether it was there.
    pub fn remove(&mut self, block: Block<&P>) -> bool {
        let there = self.iter().any(|held| held == block);
        *self = self.rebuilt(|held| (held != block).then(|| held.cloned()));
        there
    }

    /// Drops every round up to `index`, which from now on counts as held in full. This bounds the
    /// memory of an agent that runs for ever, and restores one that restarts.
    ///
    /// It is for free values only: a program's state is read from the first round on.
    pub fn forget(&mut self, index: usize) {
        let rounds = index.saturating_sub(self.forgotten());
        if rounds == 0 {
            return;
        }
        let mut digest = self.digest;
        self.iter().filter(|block| block.index <= index).for_each(|block| digest.remove(&block));
        self.digest = digest;
        self.grid.drain(..rounds.saturating_mul(self.agents).min(self.grid.len())).for_each(drop);
        if self.grid.capacity() / 4 > self.grid.len().max(INLINE * self.agents) {
            self.grid.shrink_to_fit();
        }
        let rare = self.rare();
        rare.forgotten = index;
        rare.side.retain(|block| block.index > index);
        self.settle();
    }

    /// The set of what `change` makes of each block.
    pub(crate) fn rebuilt(&self, change: impl FnMut(Block<&P>) -> Option<Block<P>>) -> Self {
        let mut rebuilt = Blocks::new(self.agents);
        rebuilt.forget(self.forgotten());
        self.iter().filter_map(change).for_each(|block| _ = rebuilt.insert(block));
        rebuilt
    }

    #[inline]
    fn first(&self) -> Slot {
        Slot { index: self.forgotten().saturating_add(1), creator: 0 }
    }

    #[inline]
    fn cells(&self) -> impl Iterator<Item = (Slot, &Cell<P>)> {
        let (mut next, agents) = (self.first(), self.agents);
        self.grid.iter().map(move |cell| {
            let slot = next;
            next = slot.next(agents);
            (slot, cell)
        })
    }

    /// Where `slot` would be in a grid that reached it, unless it is forgotten or no slot at all.
    #[inline]
    fn position(&self, slot: Slot) -> Option<usize> {
        let round = slot.index.checked_sub(self.forgotten())?.checked_sub(1)?;
        let position = round.saturating_mul(self.agents).saturating_add(slot.creator);
        (slot.creator < self.agents).then_some(position)
    }

    #[inline]
    fn reaches(&self, position: usize) -> bool {
        position < self.grid.len() + REACH * self.agents
    }

    #[inline]
    fn cell(&mut self, position: usize) -> &mut Cell<P> {
        while self.grid.len() <= position {
            self.grid.push(Cell::Bare(Missing));
        }
        &mut self.grid[position]
    }

    #[inline]
    fn side(&self) -> &[Block<P>] {
        self.rare.as_ref().map_or(&[], |rare| &rare.side)
    }

    fn rare(&mut self) -> &mut Rare<P> {
        self.rare.get_or_insert_with(|| Box::new(Rare { forgotten: 0, side: Vec::new() }))
    }

    /// The blocks of `slot` that are in the side list.
    fn aside(&self, slot: Slot) -> &[Block<P>] {
        let rest = &self.side()[self.side().partition_point(|block| block.slot() < slot)..];
        &rest[..rest.partition_point(|block| block.slot() == slot)]
    }

    #[cold]
    fn off_grid(&self, slot: Slot) -> Held<'_, P> {
        match self.aside(slot) {
            [] if (1..=self.forgotten()).contains(&slot.index) && slot.creator < self.agents => {
                Held::Forgotten
            }
            [] => Held::Missing,
            [block] => block.payload.as_ref().map_or(Held::Bottom, Held::Payload),
            _ => Held::Several,
        }
    }

    #[cold]
    fn insert_rare(&mut self, position: usize, block: Block<P>) -> bool {
        if self.contains(block.as_ref()) {
            return false;
        }
        self.digest.add(&block.as_ref());
        let slot = block.slot();
        match self.grid.get_mut(position) {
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
        true
    }

    fn put_aside(&mut self, block: Block<P>) {
        let side = &mut self.rare().side;
        let place = side.partition_point(|held| {
            held.slot().cmp(&block.slot()).then_with(|| held.digest().cmp(&block.digest())).is_lt()
        });
        side.insert(place, block);
    }

    /// Grows the grid over every slot that has come within its reach, so that a set has one form.
    fn settle(&mut self) {
        loop {
            let inside = |block: &Block<P>| self.position(block.slot()) < Some(self.grid.len());
            let place = self.side().partition_point(inside);
            let Some(slot) = self.side().get(place).map(Block::slot) else { break };
            let Some(position) = self.position(slot).filter(|&it| self.reaches(it)) else { break };
            *self.cell(position) = match self.aside(slot) {
                [_] => Cell::of(self.rare().side.remove(place).payload),
                _ => Cell::Bare(Several),
            };
        }
        self.rare.take_if(|rare| rare.forgotten == 0 && rare.side.is_empty());
    }
}

impl<P: Clone> Clone for Blocks<P> {
    fn clone(&self) -> Self {
        Blocks { grid: self.grid.clone(), rare: self.rare.clone(), ..*self }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        (self.digest, self.agents) = (source.digest, source.agents);
        match (&mut self.grid, &source.grid) {
            (TinyVec::Inline(grid), TinyVec::Inline(cells)) => *grid = cells.clone(),
            (grid, cells) => grid.clone_from(cells),
        }
        if self.rare.is_some() || source.rare.is_some() {
            self.rare.clone_from(&source.rare);
        }
    }
}

impl<P: State> Hash for Blocks<P> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.digest, self.agents ^ self.forgotten().swap_bytes()).hash(hasher);
    }
}

impl<P: State> Debug for Blocks<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut set = f.debug_set();
        if self.forgotten() > 0 {
            set.entry(&format_args!("..={}", self.forgotten()));
        }
        for Block { creator, index, payload } in self.iter() {
            match payload {
                Some(payload) => set.entry(&format_args!("({creator},{index},{payload:?})")),
                None => set.entry(&format_args!("({creator},{index},⊥)")),
            };
        }
        set.finish()
    }
}
