//! The local states function SB: sets of blocks, ordered by inclusion.

use mts_core::{Agent, LocalStates, Order, State};

use crate::{Block, Blocks};

/// The local states function SB, with ⊆ as its order. It is for payloads that mention no agent.
///
/// ```
/// use mts_core::{DistributedProtocol, Group, Subgroup};
/// use stack_ad::{Ad, BlockSets, Values};
///
/// let ad = DistributedProtocol::new(|n| Group::new(Ad::new(n, Values::of([0]))), BlockSets);
/// let pair = Subgroup::new([0, 2], 3).unwrap();
/// assert_eq!(ad.embed(&pair, &ad.over(2).initial()), Some(ad.over(3).initial()));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct BlockSets;

impl<P: State> Order<Blocks<P>> for BlockSets {
    fn precedes(&self, lesser: &Blocks<P>, greater: &Blocks<P>) -> bool {
        lesser.forgotten() <= greater.forgotten()
            && lesser.iter().all(|it| it.index <= greater.forgotten() || greater.contains(it))
    }
}

impl<P: State> LocalStates<Blocks<P>> for BlockSets {
    fn initial(&self, agents: usize) -> Blocks<P> {
        Blocks::new(agents)
    }

    fn rename(
        &self,
        blocks: &Blocks<P>,
        agents: usize,
        name: &dyn Fn(Agent) -> Option<Agent>,
    ) -> Option<Blocks<P>> {
        // A forgotten round stands for a block of every agent, and those cannot be renamed.
        let mut renamed = (blocks.forgotten() == 0).then(|| Blocks::new(agents))?;
        for block in blocks.iter() {
            let creator = name(block.creator).filter(|&creator| creator < agents)?;
            renamed.insert(Block { creator, ..block.cloned() });
        }
        Some(renamed)
    }
}
