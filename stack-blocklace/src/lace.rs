//! Sets of blocks.

use std::{
    collections::{BTreeSet, VecDeque},
    fmt,
    sync::Arc,
};

use mts_core::{Agent, BlockView, View};

use crate::{Block, Pointer};

/// A set of blocks, kept by creator. It need not hold all that its blocks point to.
///
/// Clones share their blocks, and changing one copies only that creator's list. Creators are small
/// numbers: check an untrusted block's creator before inserting it.
///
/// ```
/// use stack_blocklace::{Block, Blocklace};
///
/// let first = Block::new(0, 0, (), []);
/// let second = Block::new(0, 1, (), [first.pointer()]);
/// let mut lace = Blocklace::default();
/// lace.insert(second.clone());
/// assert_eq!(lace.missing(&second).count(), 1);
/// lace.insert(first);
/// assert_eq!(lace.closure(&second).len(), 2);
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Blocklace<P> {
    /// Each list is sorted, and the last is not empty, so equal sets are equal values.
    creators: Vec<Arc<VecDeque<Block<P>>>>,
}

impl<P> Blocklace<P> {
    /// Adds a block, and says whether it was new.
    pub fn insert(&mut self, block: Block<P>) -> bool {
        if self.creators.len() <= block.creator() {
            self.creators.resize_with(block.creator() + 1, Arc::default);
        }
        let list = &mut self.creators[block.creator()];
        let Err(place) = search(list, &block.pointer()) else { return false };
        Arc::make_mut(list).insert(place, block);
        true
    }

    /// Drops the blocks that `keep` does not accept.
    pub fn retain(&mut self, mut keep: impl FnMut(&Block<P>) -> bool) {
        for list in &mut self.creators {
            Arc::make_mut(list).retain(&mut keep);
        }
        while self.creators.pop_if(|list| list.is_empty()).is_some() {}
    }

    /// The block that `pointer` names, if it is here.
    #[inline]
    pub fn get(&self, pointer: &Pointer) -> Option<&Block<P>> {
        let list = self.creators.get(pointer.creator())?;
        list.get(search(list, pointer).ok()?)
    }

    /// Whether the block that `pointer` names is here.
    #[inline]
    pub fn contains(&self, pointer: &Pointer) -> bool {
        self.get(pointer).is_some()
    }

    /// The number of blocks.
    pub fn len(&self) -> usize {
        self.creators.iter().map(|list| list.len()).sum()
    }

    /// Whether there are no blocks.
    pub fn is_empty(&self) -> bool {
        self.creators.is_empty()
    }

    /// All blocks, by creator, index and hash.
    pub fn iter(&self) -> impl Iterator<Item = &Block<P>> {
        self.creators.iter().flat_map(|list| list.iter())
    }

    /// The blocks of `creator`, by index and hash.
    #[inline]
    pub fn by(&self, creator: Agent) -> impl DoubleEndedIterator<Item = &Block<P>> {
        self.creators.get(creator).map(|list| list.iter()).unwrap_or_default()
    }

    /// The blocks of `creator` from `index` on, by index and hash.
    #[inline]
    pub fn since(&self, creator: Agent, index: usize) -> impl Iterator<Item = &Block<P>> {
        let list = self.creators.get(creator);
        list.map(|list| list.range(start(list, index)..)).unwrap_or_default()
    }

    /// The blocks of `creator` with this index. Two or more are an equivocation.
    #[inline]
    pub fn at(&self, creator: Agent, index: usize) -> impl Iterator<Item = &Block<P>> {
        self.since(creator, index).take_while(move |block| block.index() == index)
    }

    /// The pointers of `block` to blocks that are not here.
    pub fn missing<'a>(&'a self, block: &'a Block<P>) -> impl Iterator<Item = &'a Pointer> {
        block.pointers().iter().filter(|pointer| !self.contains(pointer))
    }

    /// All that `block` observes through the blocks that are here, itself included, sorted.
    pub fn closure<'a>(&'a self, block: &'a Block<P>) -> Vec<&'a Block<P>> {
        let mut found = BTreeSet::from([block]);
        let mut open = vec![block];
        while let Some(next) = open.pop() {
            let targets = next.pointers().iter().filter_map(|pointer| self.get(pointer));
            open.extend(targets.filter(|target| found.insert(*target)));
        }
        found.into_iter().collect()
    }

    /// Whether `observer` is `block` or reaches it by pointers. It walks the whole closure.
    pub fn observes(&self, observer: &Block<P>, block: &Block<P>) -> bool {
        self.closure(observer).binary_search(&block).is_ok()
    }

    /// Whether the two blocks have one creator and neither observes the other.
    pub fn equivocate(&self, one: &Block<P>, other: &Block<P>) -> bool {
        one.creator() == other.creator() && !self.observes(one, other) && !self.observes(other, one)
    }

    /// The blocks as people should see them, with each payload worded by `word`.
    pub fn view(&self, word: impl Fn(&P) -> String) -> View {
        let name = |block: &Block<P>| format!("{block}={}", word(block.payload()));
        let show = |block: &Block<P>| {
            let targets = block.pointers().iter().filter_map(|pointer| self.get(pointer));
            BlockView::new(name(block), block.creator(), block.index(), word(block.payload()))
                .pointing_to(targets.map(name).collect())
        };
        View::Blocks(self.iter().map(show).collect())
    }
}

/// The place of the first block with `index` or more.
#[inline]
fn start<P>(list: &VecDeque<Block<P>>, index: usize) -> usize {
    let Some(last) = list.back().filter(|last| last.index() >= index) else { return list.len() };
    // Most lists have one block for each index, which gives the place at once.
    let guess = (list.len() - 1).saturating_sub(last.index() - index);
    if list[guess].index() >= index && (guess == 0 || list[guess - 1].index() < index) {
        return guess;
    }
    list.partition_point(|block| block.index() < index)
}

#[inline]
fn search<P>(list: &VecDeque<Block<P>>, pointer: &Pointer) -> Result<usize, usize> {
    let place = start(list, pointer.index());
    match list.get(place) {
        Some(block) if block.pointer() == *pointer => Ok(place),
        Some(block) if block.index() == pointer.index() => {
            list.binary_search_by(|block| block.compare(pointer))
        }
        _ => Err(place),
    }
}

impl<P> Default for Blocklace<P> {
    fn default() -> Self {
        Blocklace { creators: Vec::new() }
    }
}

impl<P> FromIterator<Block<P>> for Blocklace<P> {
    fn from_iter<I: IntoIterator<Item = Block<P>>>(blocks: I) -> Self {
        let mut lace = Blocklace::default();
        for block in blocks {
            lace.insert(block);
        }
        lace
    }
}

impl<P: fmt::Debug> fmt::Debug for Blocklace<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_subset_with_gaps_and_twins_finds_exactly_its_blocks() {
        let slots = [(0, 0), (0, 1), (0, 1), (0, 1), (0, 2), (0, 5), (2, 3), (2, 3)];
        let blocks: Vec<_> =
            slots.iter().zip(0u8..).map(|(&(by, at), tag)| Block::new(by, at, tag, [])).collect();
        let all: Blocklace<u8> = blocks.iter().cloned().collect();
        for subset in 0..=u8::MAX {
            let chosen = |block: &Block<u8>| subset >> block.payload() & 1 == 1;
            let lace: Blocklace<u8> = blocks.iter().rev().filter(|b| chosen(b)).cloned().collect();
            for block in &blocks {
                assert_eq!(lace.contains(&block.pointer()), chosen(block));
                let mut slot = lace.at(block.creator(), block.index());
                assert_eq!(slot.any(|found| found == block), chosen(block));
            }
            let mut kept = all.clone();
            kept.retain(chosen);
            assert_eq!(kept, lace);
        }
    }

    #[test]
    fn blocks_of_different_indices_equivocate_unless_one_observes_the_other() {
        let first = Block::new(0, 0, (), []);
        let relay = Block::new(1, 0, (), [first.pointer()]);
        let through = Block::new(0, 1, (), [relay.pointer()]);
        let apart = Block::new(0, 2, (), []);
        let lace: Blocklace<()> = [&first, &relay, &through, &apart].into_iter().cloned().collect();
        assert!(!lace.equivocate(&first, &through));
        assert!(lace.equivocate(&first, &apart));
        assert!(!lace.equivocate(&relay, &apart) && !lace.equivocate(&first, &first));
    }
}
