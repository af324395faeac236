//! Detecting equivocation, with evidence.

use mts_core::{Agent, State};

use crate::{Block, Blocks};

/// Two different blocks with one creator and one index: the evidence that it equivocated.
///
/// ```
/// use stack_ad::{Block, Blocks, Equivocation};
///
/// let mut blocks = Blocks::new(2);
/// blocks.insert(Block { creator: 1, index: 1, payload: Some("pay Ann") });
/// assert_eq!(Equivocation::by(1, &blocks), None);
///
/// blocks.insert(Block { creator: 1, index: 1, payload: Some("pay Bo") });
/// let evidence = Equivocation::by(1, &blocks).unwrap();
/// let [one, other] = evidence.blocks();
/// assert!(one.slot() == other.slot() && one.payload != other.payload);
/// assert_eq!(Equivocation::by(0, &blocks), None);
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Equivocation<P>([Block<P>; 2]);

impl<P: State> Equivocation<P> {
    /// The two blocks as evidence, if they are an equivocation.
    pub fn of(one: Block<P>, other: Block<P>) -> Option<Self> {
        (one.slot() == other.slot() && one != other).then_some(Equivocation([one, other]))
    }

    /// Evidence for each slot in which `blocks` holds more than one. There is none exactly if the
    /// set is equivocation-free.
    pub fn detect(blocks: &Blocks<P>) -> impl Iterator<Item = Self> {
        blocks.equivocations().filter_map(|rivals| match rivals {
            [one, other, ..] => Equivocation::of(one.clone(), other.clone()),
            _ => None,
        })
    }

    /// Evidence that `agent` is an equivocator in `blocks`.
    pub fn by(agent: Agent, blocks: &Blocks<P>) -> Option<Self> {
        Equivocation::detect(blocks).find(|evidence| evidence.equivocator() == agent)
    }

    /// The agent that created both blocks.
    pub fn equivocator(&self) -> Agent {
        self.0[0].creator
    }

    /// The two blocks.
    pub fn blocks(&self) -> &[Block<P>; 2] {
        &self.0
    }
}
