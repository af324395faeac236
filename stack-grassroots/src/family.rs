//! GD and CGD as protocols: a system for each number of agents, over local states with an order.

use mts_core::{Agent, DistributedProtocol, Group, LocalStates, Order, State};
use stack_ad::{Block, BlockSets, Blocks, Values};

use crate::{Cgd, Gd, Local, Payload};

impl<V: State> Gd<V> {
    /// GD over any number of agents, for values that mention no agent.
    pub fn protocol(values: Values<V>) -> DistributedProtocol<Blocks<Payload<V>>> {
        DistributedProtocol::new(move |agents| Group::new(Gd::new(agents, values.clone())), Sets)
    }
}

impl<V: State> Cgd<V> {
    /// The repaired CGD over any number of agents, for values that mention no agent.
    ///
    /// A pointer is a hash of its creator's number, and may outlast the block, so agents cannot be
    /// renumbered: a subgroup must be the first agents. CGD treats all agents alike.
    pub fn protocol(values: Values<V>) -> DistributedProtocol<Local<V>> {
        let member = move |agents| Group::new(Cgd::new(Gd::new(agents, values.clone())));
        DistributedProtocol::new(member, Sets)
    }
}

/// Sets of blocks and messages, ordered by inclusion.
struct Sets;

impl<V: State> Order<Blocks<Payload<V>>> for Sets {
    fn precedes(&self, lesser: &Blocks<Payload<V>>, greater: &Blocks<Payload<V>>) -> bool {
        BlockSets.precedes(lesser, greater)
    }
}

impl<V: State> LocalStates<Blocks<Payload<V>>> for Sets {
    fn initial(&self, agents: usize) -> Blocks<Payload<V>> {
        Blocks::new(agents)
    }

    fn rename(
        &self,
        blocks: &Blocks<Payload<V>>,
        agents: usize,
        name: &dyn Fn(Agent) -> Option<Agent>,
    ) -> Option<Blocks<Payload<V>>> {
        let mut renamed = Blocks::new(agents);
        for Block { creator, index, payload } in blocks.iter() {
            let payload = match payload {
                Some(Payload::Follow(agent)) => Some(Payload::Follow(name(*agent)?)),
                other => other.cloned(),
            };
            renamed.insert(Block { creator: name(creator)?, index, payload });
        }
        Some(renamed)
    }
}

impl<V: State> Order<Local<V>> for Sets {
    fn precedes(&self, lesser: &Local<V>, greater: &Local<V>) -> bool {
        lesser.precedes(greater)
    }
}

impl<V: State> LocalStates<Local<V>> for Sets {
    fn initial(&self, _agents: usize) -> Local<V> {
        Local::default()
    }

    fn rename(
        &self,
        local: &Local<V>,
        _agents: usize,
        name: &dyn Fn(Agent) -> Option<Agent>,
    ) -> Option<Local<V>> {
        let stays = |agent| name(agent) == Some(agent);
        let blocks_stay = local.blocks().iter().all(|block| {
            stays(block.creator())
                && block.pointers().iter().all(|pointer| stays(pointer.creator()))
                && !matches!(block.payload(), Payload::Follow(agent) if !stays(*agent))
        });
        (blocks_stay && local.sent().all(|(to, _)| stays(to))).then(|| local.clone())
    }
}
