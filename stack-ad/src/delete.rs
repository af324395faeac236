//! The fault of deleting a block.

use mts_core::{Agent, Fault, Steps};
use stack_lcc::Payloads;

use crate::{Ad, Configuration};

impl<X: Payloads> Ad<X> {
    /// The fault `delete:N`: `agent` drops any block that it holds, perhaps after only some agents
    /// have received it. If that was its latest, it can then create another in the same slot.
    ///
    /// ```
    /// use mts_core::{Faulty, Group, System};
    /// use stack_ad::{Ad, Block, Values};
    ///
    /// let ad = Ad::new(2, Values::of(['x']));
    /// let faulty = Faulty::new(Group::new(ad.clone()), [ad.delete(0)]);
    /// let mut holding = faulty.initial();
    /// holding[0].insert(Block { creator: 0, index: 1, payload: Some('x') });
    /// assert!(faulty.allows(&holding, &faulty.initial()));
    /// ```
    pub fn delete(&self, agent: Agent) -> Fault<Configuration<X::Payload>> {
        let ad = self.clone();
        let steps = move |all: &Configuration<X::Payload>, out: &mut Steps<_>| {
            for block in all.get(agent).into_iter().flat_map(|mine| mine.iter()) {
                let mut next = all.clone();
                next[agent].remove(block);
                out.push("delete", next)
                    .by(agent)
                    .says(|| format!("{agent} deletes {}", ad.words(block)));
            }
        };
        Fault::new(format!("delete:{agent}"), steps).blaming(agent)
    }
}
