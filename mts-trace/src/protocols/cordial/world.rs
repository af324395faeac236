//! Which recorded events can have reached an agent, given what the others did.

use std::collections::{BTreeMap, btree_map::Entry};

use mts_core::{Agent, compact::Bits};
use mts_text::excerpt;
use stack_cordial::{BlockId, Cordial, Event, Pointer, Values};

use super::{Digest, Local, Name, Step};

type Block = stack_cordial::Block<Option<Digest>>;

pub(super) struct World {
    cordial: Cordial<Values<Digest>>,
    distrusted: Vec<Agent>,
    /// Each block, with the agents that have taken it, for as long as some agent may still need it.
    blocks: BTreeMap<Pointer, (Block, Bits)>,
    /// The number of blocks at which to look again for some to drop.
    sweep_at: usize,
    /// The leaders that some agent has learnt and another may yet.
    coins: BTreeMap<usize, Agent>,
}

fn pointer((creator, round, hash): &Name) -> Result<Pointer, String> {
    let hash = blake3::Hash::from_hex(hash).map_err(|_| format!("{} is no hash", excerpt(hash)))?;
    Ok(Pointer::new(*creator, *round, BlockId::from_bytes(hash.into())))
}

impl World {
    pub fn new(cordial: Cordial<Values<Digest>>, distrusted: &[Agent]) -> World {
        let (blocks, coins) = Default::default();
        World { cordial, distrusted: distrusted.to_vec(), blocks, sweep_at: 0, coins }
    }

    /// The layer's event for a recorded step, or the reason to reject it.
    pub fn admit(
        &mut self,
        me: Agent,
        all: &[Local],
        step: Step,
    ) -> Result<Event<Option<Digest>>, String> {
        let mine = &all[me];
        let event = match step {
            Step::Timeout => Event::Timeout,
            Step::Coin(leader) => match *self.coins.entry(mine.coins()).or_insert(leader) {
                drawn if drawn == leader => Event::Coin(leader),
                drawn => return Err(format!("the coin named agent {drawn} at another agent")),
            },
            Step::Create(block) => {
                let block = self.read(&block)?;
                if !mine.is_next(&block) {
                    let (round, tips) = (mine.next_round(), mine.tips());
                    return Err(format!(
                        "{me} creates next in round {round}, pointing to {tips:?}"
                    ));
                }
                self.take(mine, &block)?;
                Event::CreateAs(block.payload().clone(), *block.id())
            }
            Step::Recover(block) => {
                let block = self.read(&block)?;
                if (block.creator(), block.index()) != (me, mine.next_round()) {
                    return Err(format!("{block} is not the next block of {me}"));
                }
                self.take(mine, &block)?;
                Event::ReceiveChecked(block)
            }
            Step::Receive(block) => {
                let block = self.read(&block)?;
                let creator = block.creator();
                if !self.distrusted.contains(&creator) {
                    if block.index() < mine.rounds_of(creator) {
                        return Err(format!(
                            "{me} holds a block of {creator} in that round already"
                        ));
                    } else if !self.blocks.contains_key(&block.pointer()) {
                        return Err(format!(
                            "{me} receives {block}, which {creator} did not create"
                        ));
                    }
                }
                self.take(mine, &block)?;
                Event::ReceiveChecked(block)
            }
        };
        if mine.accepts(&event) { Ok(event) } else { Err(self.cordial.refusal(mine, &event)) }
    }

    /// Drops the output that all running agents share, and the blocks that all of them hold.
    pub fn forget(&mut self, all: &mut [Local], ended: &[Agent]) {
        let running: Vec<_> = (0..all.len()).filter(|agent| !ended.contains(agent)).collect();
        let Some(shared) = running.iter().map(|&it| all[it].ordered()).min() else { return };
        for miner in all.iter_mut() {
            miner.forget_output(shared);
            miner.forget(0);
        }
        self.coins.retain(|wave, _| running.iter().any(|&it| all[it].coins() <= *wave));
        // A faulty agent may point to any old block, so with one around they are all kept.
        if self.distrusted.is_empty() && self.blocks.len() >= self.sweep_at {
            self.blocks.retain(|_, (_, holders)| !running.iter().all(|&it| holders.contains(it)));
            self.sweep_at = 2 * self.blocks.len();
        }
    }

    fn read(&self, recorded: &super::Block) -> Result<Block, String> {
        let name = pointer(&recorded.name)?;
        let pointers: Result<Vec<_>, _> = recorded.pointers.iter().map(pointer).collect();
        let payload = recorded.payload.then(|| Digest::new(name.id().to_string()));
        let block = Block::named(name, payload, pointers?);
        let valid = self.cordial.rules().validate(&block);
        valid.map_err(|invalid| format!("{block} is invalid: {invalid}")).map(|()| block)
    }

    /// Notes that `mine` takes `block`, if it holds all that the block points to.
    fn take(&mut self, mine: &Local, block: &Block) -> Result<(), String> {
        let me = mine.me();
        // What was dropped here, every running agent held.
        let holds = |to: &Pointer| match self.blocks.get(to) {
            Some((_, holders)) => holders.contains(me),
            None => self.distrusted.is_empty() && to.index() < mine.rounds_of(to.creator()),
        };
        if let Some(missing) = block.pointers().iter().find(|to| !holds(to)) {
            return Err(format!("{block} points to {missing}, which {me} lacks"));
        }
        let (known, holders) = match self.blocks.entry(block.pointer()) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(place) => place.insert((block.clone(), Bits::default())),
        };
        if (known.payload(), known.pointers()) != (block.payload(), block.pointers()) {
            return Err(format!("{block} has other contents in another agent's trace"));
        } else if holders.contains(me) {
            return Err(format!("{me} holds {block} already"));
        }
        holders.insert(me);
        Ok(())
    }
}
