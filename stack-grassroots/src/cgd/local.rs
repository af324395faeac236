//! One CGD agent's state.

use std::{
    collections::BTreeSet,
    fmt::{self, Debug},
    hash::{Hash, Hasher},
    sync::Arc,
};

use mts_core::{Agent, State, compact::Bits};
use stack_blocklace::{Block, Blocklace, Pointer};

use crate::Payload;

/// A [`Cgd`](crate::Cgd) agent's blocklace, and the messages that it has sent. It is cheap to clone,
/// and does not depend on how many agents there are.
///
/// A block is *gap-free* if the agent holds a block of its creator at every index before it.
///
/// ```
/// use stack_grassroots::{Local, Payload};
///
/// let block = Local::default().next_block(7, Payload::Value("first"));
/// assert_eq!((block.creator(), block.index(), block.pointers()), (7, 1, &[][..]));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Local<V> {
    held: Arc<Held<V>>,
    sent: Arc<BTreeSet<(Agent, Block<Payload<V>>)>>,
}

#[derive(Clone, PartialEq, Eq)]
struct Held<V> {
    lace: Blocklace<Payload<V>>,
    /// What the blocks say of each creator, so that no step has to read them all.
    creators: Vec<Creator>,
}

#[derive(Clone, Default, PartialEq, Eq)]
struct Creator {
    height: usize,
    follows: Bits,
}

impl<V: State> Local<V> {
    /// The blocks that it holds.
    pub fn blocks(&self) -> &Blocklace<Payload<V>> {
        &self.held.lace
    }

    /// The messages that it has sent: each a receiver and a block.
    pub fn sent(&self) -> impl Iterator<Item = (Agent, &Block<Payload<V>>)> {
        self.sent.iter().map(|(to, block)| (*to, block))
    }

    /// Whether it has sent `block` to `to`.
    pub fn has_sent(&self, to: Agent, block: &Block<Payload<V>>) -> bool {
        self.sent.contains(&(to, block.clone()))
    }

    /// The index of the latest gap-free block of `creator`, or 0.
    #[inline]
    pub fn height(&self, creator: Agent) -> usize {
        self.held.creators.get(creator).map_or(0, |it| it.height)
    }

    /// Whether its blocks show that `follower` follows `creator`.
    #[inline]
    pub fn follows(&self, follower: Agent, creator: Agent) -> bool {
        self.held.creators.get(follower).is_some_and(|it| it.follows.contains(creator))
    }

    /// The agents that `follower` follows, as far as its blocks show.
    pub fn followed(&self, follower: Agent) -> impl Iterator<Item = Agent> {
        self.held.creators.get(follower).into_iter().flat_map(|it| it.follows.iter())
    }

    /// Whether the latest block of `peer` points to `block`, or to a later one of its creator.
    pub fn is_acknowledged(&self, peer: Agent, block: &Block<Payload<V>>) -> bool {
        let covers = |it: &Pointer| {
            it.creator() == block.creator()
                && (it.index() > block.index() || *it == block.pointer())
        };
        self.blocks().by(peer).next_back().is_some_and(|last| last.pointers().iter().any(covers))
    }

    /// What the next block of `me` points to, sorted: the latest gap-free block of `me` and of each
    /// agent that it follows.
    pub fn pointers(&self, me: Agent) -> Vec<Pointer> {
        let latest = |creator| self.blocks().at(creator, self.height(creator)).next();
        let latest = self.followed(me).chain([me]).filter_map(latest);
        let mut pointers: Vec<_> = latest.map(Block::pointer).collect();
        pointers.sort_unstable();
        pointers
    }

    /// The block with `payload` that `me` would create now.
    pub fn next_block(&self, me: Agent, payload: Payload<V>) -> Block<Payload<V>> {
        Block::new(me, self.height(me) + 1, payload, self.pointers(me))
    }

    /// Whether `later` holds all that this state does.
    pub(crate) fn precedes(&self, later: &Self) -> bool {
        self.blocks().iter().all(|block| later.blocks().contains(&block.pointer()))
            && self.sent.is_subset(&later.sent)
    }

    pub(super) fn insert(&mut self, block: &Block<Payload<V>>) -> bool {
        if self.blocks().contains(&block.pointer()) {
            return false;
        }
        let Held { lace, creators } = Arc::make_mut(&mut self.held);
        lace.insert(block.clone());
        creators.resize_with(creators.len().max(block.creator() + 1), Creator::default);
        let creator = &mut creators[block.creator()];
        while lace.at(block.creator(), creator.height + 1).next().is_some() {
            creator.height += 1;
        }
        if let Payload::Follow(agent) = block.payload() {
            creator.follows.insert(*agent);
        }
        true
    }

    pub(super) fn send(&mut self, to: Agent, block: &Block<Payload<V>>) -> bool {
        Arc::make_mut(&mut self.sent).insert((to, block.clone()))
    }
}

impl<V> Default for Local<V> {
    fn default() -> Self {
        let held = Held { lace: Blocklace::default(), creators: Vec::new() };
        Local { held: Arc::new(held), sent: Arc::default() }
    }
}

impl<V> Hash for Local<V> {
    /// A block's id is a hash already, so half of it tells blocks apart as well as a search can.
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        let mut write = |tag: usize, block: &Block<Payload<V>>| {
            hasher.write_usize(tag);
            hasher.write(&block.id().as_bytes()[..16]);
        };
        self.held.lace.iter().for_each(|block| write(1, block));
        self.sent.iter().for_each(|(to, block)| write(to + 2, block));
        hasher.write_usize(0);
    }
}

impl<V: State> Debug for Local<V> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sent: Vec<_> = self.sent().map(|(to, block)| (to, block.pointer())).collect();
        f.debug_struct("Local").field("blocks", self.blocks()).field("sent", &sent).finish()
    }
}
