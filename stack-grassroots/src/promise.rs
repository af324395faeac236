//! GD's promise: a block travels along any path of correct friends who follow its creator.

use mts_core::{Agent, Excuses, State, compact::Bits};
use stack_ad::{Block, Blocks};

use crate::{Payload, payload::followed};

/// An agent and a block, of index `highest` at most, that GD has promised to it and not yet brought.
///
/// The promise covers each agent that a path of friends joins to the block's creator, if all on the
/// path follow the creator and none is excused. It is kept if some state with `None` comes after
/// each state with `Some`.
///
/// ```
/// use mts_core::Excuses;
/// use stack_grassroots::{Block, Blocks, Payload, undelivered};
///
/// let friends = [0, 1].map(|me| {
///     let mut mine = Blocks::<Payload<()>>::new(2);
///     mine.insert(Block { creator: me, index: 1, payload: Some(Payload::Follow(1 - me)) });
///     mine
/// });
/// assert!(undelivered(&friends, 1, &Excuses::default()).is_some());
/// assert!(undelivered(&friends, 1, &Excuses::default().agent(1)).is_none());
/// ```
pub fn undelivered<'a, V: State>(
    all: &'a [Blocks<Payload<V>>],
    highest: usize,
    excuses: &Excuses,
) -> Option<(Agent, Block<&'a Payload<V>>)> {
    let correct = |agent: &Agent| excuses.agents().all(|it| it != *agent);
    let follows: Vec<Bits> = (0..all.len()).map(|me| followed(&all[me], me).collect()).collect();
    for creator in (0..all.len()).filter(correct) {
        let (mut reached, mut open) = (Bits::default().with(creator), vec![creator]);
        while let Some(from) = open.pop() {
            for to in follows[from].iter().filter(|it| *it < all.len()).filter(correct) {
                let on_path = follows[to].contains(from) && follows[to].contains(creator);
                if on_path && !reached.contains(to) {
                    let own = all[creator].iter().filter(|block| block.creator == creator);
                    let mut promised = own.filter(|block| block.index <= highest);
                    if let Some(block) = promised.find(|&block| !all[to].contains(block)) {
                        return Some((to, block));
                    }
                    reached.insert(to);
                    open.push(to);
                }
            }
        }
    }
    None
}
