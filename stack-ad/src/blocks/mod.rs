//! One agent's set of blocks.

mod cell;
mod few;
mod grid;

use std::{
    fmt::{self, Debug},
    hash::{Hash, Hasher},
};

use mts_core::{
    Agent, State,
    compact::{Digest, PerAgent},
};

use self::{
    cell::{
        Cell,
        Mark::{Bottom, Missing, Several},
    },
    few::Few,
    grid::Grid,
};
use crate::{Block, Held, Slot};

/// A configuration of [`Ad`](crate::Ad): each agent's blocks.
pub type Configuration<P> = PerAgent<Blocks<P>>;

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
    /// Of the blocks, and of the pair of the number of agents and the forgotten index.
    digest: Digest,
    form: Form<P>,
}

/// A set is in the first form whenever it fits.
#[derive(PartialEq, Eq)]
enum Form<P> {
    Few(Few<P>),
    Grid(Box<Grid<P>>),
}

impl<P: State> Blocks<P> {
    /// No blocks, among this many agents.
    pub fn new(agents: usize) -> Self {
        let mut digest = Digest::default();
        digest.add(&(agents, 0usize));
        let grid = || Form::Grid(Box::new(Grid::new(agents)));
        Blocks { digest, form: Few::new(agents).map_or_else(grid, Form::Few) }
    }

    /// The number of agents.
    #[inline]
    pub fn agents(&self) -> usize {
        match &self.form {
            Form::Few(few) => few.agents(),
            Form::Grid(grid) => grid.agents,
        }
    }

    /// The index up to which all rounds are forgotten, or 0.
    #[inline]
    pub fn forgotten(&self) -> usize {
        self.grid().map_or(0, |grid| grid.forgotten)
    }

    /// What `slot` holds.
    #[inline]
    pub fn at(&self, slot: Slot) -> Held<'_, P> {
        match &self.form {
            Form::Few(few) => few.cell(slot).map_or(Held::Missing, Cell::held),
            Form::Grid(grid) => grid.at(slot),
        }
    }

    /// Whether `block` is in the set. Every block of a forgotten round counts as being in it.
    #[inline]
    pub fn contains(&self, block: Block<&P>) -> bool {
        let aside = |grid: &Grid<P>| grid.aside(block.slot()).iter().any(|it| it.as_ref() == block);
        match self.at(block.slot()) {
            Held::Missing => false,
            Held::Bottom => block.payload.is_none(),
            Held::Payload(payload) => block.payload == Some(payload),
            Held::Several => self.grid().is_some_and(aside),
            Held::Forgotten => true,
        }
    }

    /// The highest index among the blocks of `creator`, forgotten ones included, or 0.
    #[inline]
    pub fn highest(&self, creator: Agent) -> usize {
        match &self.form {
            Form::Few(few) => few.highest(creator),
            Form::Grid(grid) => grid.highest(creator),
        }
    }

    /// The blocks that are not forgotten, in order of slot. Those that share a slot, or that follow
    /// many empty rounds, come after the others, and again in order of slot.
    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = Block<&P>> {
        let cells = match &self.form {
            Form::Few(few) => few.cells(),
            Form::Grid(grid) => &grid.cells,
        };
        let single = self.with_slots(cells).filter_map(|(slot, cell)| match cell {
            Cell::Bare(Bottom) => Some(Block::new(slot, None)),
            Cell::Payload(payload) => Some(Block::new(slot, Some(payload))),
            Cell::Bare(Missing | Several) => None,
        });
        single.chain(self.side().iter().map(Block::as_ref))
    }

    /// Visits the blocks that are not among `theirs` and that `owner` did not create, in the order
    /// of [`iter`](Blocks::iter).
    #[inline(always)]
    pub(crate) fn news_for(&self, owner: Agent, theirs: &Self, mut visit: impl FnMut(Block<&P>)) {
        match (&self.form, &theirs.form) {
            (Form::Few(few), Form::Few(theirs)) if few.agents() == theirs.agents() => {
                for block in few.news_for(owner, theirs) {
                    visit(block);
                }
            }
            _ => {
                std::hint::cold_path();
                let new = |block: &Block<&P>| block.creator != owner && !theirs.contains(*block);
                self.iter().filter(new).for_each(visit);
            }
        }
    }

    /// The slots in order, from the first that is not forgotten to the last before a missing one.
    #[inline]
    pub fn order(&self) -> impl Iterator<Item = (Slot, Held<'_, P>)> {
        let cells = match &self.form {
            Form::Few(few) => few.ordered(),
            Form::Grid(grid) => &grid.cells,
        };
        let held = self.with_slots(cells).map(|(slot, cell)| (slot, cell.held()));
        held.take_while(|it| !it.1.is_missing())
    }

    /// The first missing slot.
    pub fn frontier(&self) -> Slot {
        self.order().last().map_or(self.first(), |(slot, _)| slot.next(self.agents()))
    }

    /// Each slot that holds more than one block, with those blocks.
    pub fn equivocations(&self) -> impl Iterator<Item = &[Block<P>]> {
        self.side().chunk_by(|one, other| one.slot() == other.slot()).filter(|it| it.len() > 1)
    }

    /// Adds `block`, whatever the protocol's rules, and says whether it was new. A block of index 0,
    /// of a forgotten round or of an unknown creator is not added.
    #[inline(always)]
    pub fn insert(&mut self, block: Block<P>) -> bool {
        if let Form::Few(few) = &mut self.form
            && let Some(vacancy) = few.vacancy(block.slot())
        {
            self.digest.add(&Member(block.as_ref()));
            few.fill(vacancy, block.payload);
            return true;
        }
        self.insert_in_grid(block)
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
        if index <= self.forgotten() {
            return;
        }
        let mut digest = self.digest;
        self.iter()
            .filter(|block| block.index <= index)
            .for_each(|block| digest.remove(&Member(block)));
        digest.remove(&(self.agents(), self.forgotten()));
        digest.add(&(self.agents(), index));
        self.digest = digest;
        self.change_grid(|grid| grid.forget(index));
    }

    /// The set of what `change` makes of each block.
    pub(crate) fn rebuilt(&self, change: impl FnMut(Block<&P>) -> Option<Block<P>>) -> Self {
        let mut rebuilt = Blocks::new(self.agents());
        rebuilt.forget(self.forgotten());
        self.iter().filter_map(change).for_each(|block| _ = rebuilt.insert(block));
        rebuilt
    }

    #[cold]
    fn insert_in_grid(&mut self, block: Block<P>) -> bool {
        let new =
            block.index > 0 && block.creator < self.agents() && !self.contains(block.as_ref());
        if new {
            self.digest.add(&Member(block.as_ref()));
            self.change_grid(|grid| grid.add(block));
        }
        new
    }

    /// Makes a `change` after which the set is no longer few.
    fn change_grid(&mut self, change: impl FnOnce(&mut Grid<P>)) {
        if let Form::Grid(grid) = &mut self.form {
            return change(grid);
        }
        let mut grid = Box::new(Grid::new(self.agents()));
        self.iter().for_each(|block| grid.add(block.cloned()));
        change(&mut grid);
        self.form = Form::Grid(grid);
    }

    #[inline]
    fn grid(&self) -> Option<&Grid<P>> {
        if let Form::Grid(grid) = &self.form { Some(grid) } else { None }
    }

    #[inline]
    fn side(&self) -> &[Block<P>] {
        self.grid().map_or(&[], |grid| &grid.side)
    }

    #[inline]
    fn first(&self) -> Slot {
        Slot { index: self.forgotten().saturating_add(1), creator: 0 }
    }

    #[inline]
    fn with_slots<'a>(&self, cells: &'a [Cell<P>]) -> impl Iterator<Item = (Slot, &'a Cell<P>)> {
        let (mut next, agents) = (self.first(), self.agents());
        cells.iter().map(move |cell| {
            let slot = next;
            next = slot.next(agents);
            (slot, cell)
        })
    }
}

/// A block as the digest counts it.
struct Member<'a, P>(Block<&'a P>);

impl<P: Hash> Hash for Member<'_, P> {
    /// A block among the few, with a small payload, comes to one word, which is much faster to hash.
    #[inline(always)]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let Block { creator, index, payload } = self.0;
        match (u8::try_from(creator), u8::try_from(index)) {
            (Ok(creator), Ok(index)) => {
                hasher.write_u32(u32::from_le_bytes([creator, index, payload.is_some().into(), 0]));
                if let Some(payload) = payload {
                    payload.hash(hasher);
                }
            }
            _ => (u32::MAX, &self.0).hash(hasher),
        }
    }
}

impl<P: Clone> Clone for Blocks<P> {
    #[inline]
    fn clone(&self) -> Self {
        let form = match &self.form {
            Form::Few(few) => Form::Few(few.clone()),
            Form::Grid(grid) => Form::Grid(grid.clone()),
        };
        Blocks { digest: self.digest, form }
    }

    #[inline(always)]
    fn clone_from(&mut self, source: &Self) {
        #[cold]
        fn with_grid<P: Clone>(blocks: &mut Blocks<P>, source: &Blocks<P>) {
            match (&mut blocks.form, &source.form) {
                (Form::Grid(grid), Form::Grid(source)) => grid.clone_from(source),
                _ => *blocks = source.clone(),
            }
        }
        self.digest = source.digest;
        match (&mut self.form, &source.form) {
            (Form::Few(few), Form::Few(source)) => *few = source.clone(),
            _ => with_grid(self, source),
        }
    }
}

impl<P: State> Hash for Blocks<P> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.digest.hash(hasher);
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
