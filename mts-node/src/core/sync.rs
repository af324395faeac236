//! Keeping peers level. A new block is pushed once. Whatever is lost after that shows in the next
//! heartbeat, or as a gap before a later block, and is pulled from some peer's store.

use std::{collections::BTreeMap, time::Duration};

use super::{Core, Effect};
use crate::{
    BlockId, Error, Header, PublicKey,
    message::{MAX_LIST, Message},
    store::Slot,
};

const HEARTBEAT: Duration = Duration::from_millis(500);
/// For this long after a start, a node waits to hear from every peer, and not only from enough.
const GRACE: Duration = Duration::from_secs(2);
/// How long a block that a peer holds gets to arrive by itself.
const IN_FLIGHT: Duration = Duration::from_millis(25);
const ANSWER_TIME: Duration = Duration::from_secs(1);
/// The size of one answer to a pull.
const PAGE_BLOCKS: usize = 256;
const PAGE_BYTES: usize = 2 << 20;
/// The bytes that a peer may pull between two heartbeats, and what a look in the store counts as.
const ALLOWANCE: usize = 64 << 20;
const LOOKUP: usize = 4 << 10;

/// What the core knows of a peer.
#[derive(Default)]
pub(super) struct Link {
    pub(super) connected: bool,
    /// Whether it has said what it holds of this node's since this node started.
    pub(super) heard: bool,
    /// The highest index of each creator that it seems to hold and this node lacked.
    claims: BTreeMap<PublicKey, u64>,
    /// The index of its last block that it was told is on this node's disk.
    confirmed: u64,
    spent: usize,
}

/// Catching up asks one peer at a time, and each in turn.
#[derive(Default)]
pub(super) struct Pull {
    /// When to ask next, or to give up on an answer.
    at: Option<Duration>,
    last: Option<PublicKey>,
    /// While an answer is awaited, the node's steps at the time of asking.
    asked: Option<u64>,
}

impl Pull {
    pub(super) fn deadline(&self) -> Option<Duration> {
        self.at
    }
}

impl Core {
    pub(super) fn update_peers(&mut self) {
        let mut peers = self.adapter.peers();
        peers.retain(|peer| peer.key() != self.me);
        if peers != self.peers {
            let mut old = std::mem::take(&mut self.links);
            let keys = peers.iter().map(|peer| peer.key());
            self.links = keys.map(|key| (key, old.remove(&key).unwrap_or_default())).collect();
            self.held.push(self.steps, Effect::Peers(peers.clone()));
            self.peers = peers;
        }
    }

    pub(super) fn connected(&mut self, peer: PublicKey) {
        let Some(link) = self.links.get_mut(&peer) else { return };
        link.connected = true;
        // It may have lost its disk, and would never learn of blocks that are only parked here.
        self.parking.forget_creator(peer);
        self.advertise(peer);
    }

    pub(super) fn disconnected(&mut self, peer: PublicKey) {
        if let Some(link) = self.links.get_mut(&peer) {
            link.connected = false;
            link.claims.clear();
        }
    }

    /// Does what the time calls for.
    pub(super) fn keep_in_touch(&mut self) {
        if !self.witnessed {
            let heard = self.links.values().filter(|link| link.heard).count();
            let enough = self.now >= self.started + GRACE && heard >= self.adapter.witnesses();
            self.witnessed = heard == self.links.len() || enough;
        }
        if self.now >= self.heartbeat {
            self.heartbeat = self.now + HEARTBEAT;
            self.links.values_mut().for_each(|link| link.spent = 0);
            let connected = self.links.iter().filter(|(_, link)| link.connected);
            for peer in connected.map(|(peer, _)| *peer).collect::<Vec<_>>() {
                self.advertise(peer);
            }
            self.parking.expire(self.now);
            self.ask_again();
        }
        if self.pull.at.is_some_and(|at| at <= self.now) {
            if self.pull.asked.is_some() {
                self.distrust_last();
            }
            self.pull();
        }
    }

    fn advertise(&mut self, peer: PublicKey) {
        let tips = self.tips.values().map(Header::id);
        let tips = tips.filter(|id| id.creator() != peer && self.adapter.shares(&peer, id));
        let (tips, yours) = (tips.take(MAX_LIST).collect(), self.tips.get(&peer).cloned());
        self.send(peer, &Message::Have { tips, yours });
    }

    /// Tells each peer whose new blocks this commit holds.
    pub(super) fn confirm(&mut self) {
        for (peer, link) in &mut self.links {
            let height = self.tips.get(peer).map_or(0, |tip| tip.id().index());
            if self.log.is_some() && link.connected && height > link.confirmed {
                link.confirmed = height;
                self.held.push(self.steps, Effect::Send(*peer, Message::Got(height).encode()));
            }
        }
    }

    pub(super) fn copied(&mut self, index: u64) {
        let index = index.min(self.height(&self.me));
        if let Some(log) = &mut self.log {
            log.copied(index);
        }
    }

    /// Takes in what a peer says that it holds.
    pub(super) fn compare(
        &mut self,
        peer: PublicKey,
        tips: &[BlockId],
        yours: Option<Header>,
    ) -> Result<(), Error> {
        let mut lacking = Vec::new();
        if let Some(header) = yours {
            let id = header.id();
            if id.creator() == self.me && self.holds(id)? {
                self.copied(id.index());
            } else if id.creator() == self.me && header.verify() {
                self.examine(peer, &header)?;
                lacking.push(id);
            } else {
                self.dropped.forged += 1;
                return Ok(());
            }
        }
        let allowed = self.spend(peer, tips.len() * LOOKUP / 16);
        for tip in tips.iter().filter(|_| allowed) {
            // One pair of blocks is evidence enough. More are fetched only when pointed to.
            let known = self.evidence.contains_key(&tip.creator()) || tip.creator() == self.me;
            if !known && self.wants(&peer, &tip.creator()) && !self.holds(*tip)? {
                lacking.push(*tip);
            }
        }
        self.links.entry(peer).and_modify(|link| link.heard = true);
        self.ask_for(peer, &lacking);
        Ok(())
    }

    /// Sees to getting blocks that `peer` should hold.
    pub(super) fn ask_for(&mut self, peer: PublicKey, ids: &[BlockId]) {
        let mut forks = Vec::new();
        for id in ids {
            if !self.wants(&peer, &id.creator()) {
                continue;
            }
            if id.index() <= self.height(&id.creator()) {
                forks.push(*id);
            } else if let Some(link) = self.links.get_mut(&peer) {
                let claim = link.claims.entry(id.creator()).or_default();
                *claim = id.index().max(*claim);
                self.pull.at.get_or_insert(self.now + IN_FLIGHT);
            }
        }
        if !forks.is_empty() {
            forks.truncate(PAGE_BLOCKS);
            self.send(peer, &Message::Fetch(forks));
        }
    }

    /// Asks for all that parked blocks miss, unless it is parked too.
    fn ask_again(&mut self) {
        let mut wanted: BTreeMap<PublicKey, Vec<BlockId>> = BTreeMap::new();
        for parked in self.parking.iter() {
            wanted.entry(parked.from).or_default().extend(&parked.missing);
        }
        for (peer, mut ids) in wanted {
            ids.sort_unstable();
            ids.dedup();
            ids.retain(|id| !self.parking.contains(peer, *id));
            self.ask_for(peer, &ids);
        }
    }

    /// Asks the next peer that is ahead for a page of blocks.
    fn pull(&mut self) {
        let last = self.pull.last;
        self.pull = Pull { last, ..Pull::default() };
        let ahead = |link: &Link| link.claims.iter().any(|(of, index)| *index > self.height(of));
        let peers = self.links.iter().filter(|(_, link)| ahead(link));
        let Some((&peer, link)) = peers.min_by_key(|(peer, _)| (Some(**peer) <= last, **peer))
        else {
            return;
        };
        let ranges = link.claims.keys().map(|creator| (*creator, self.height(creator) + 1));
        self.send(peer, &Message::Want(ranges.take(MAX_LIST).collect()));
        let at = Some(self.now + ANSWER_TIME);
        self.pull = Pull { at, last: Some(peer), asked: Some(self.steps) };
    }

    pub(super) fn served(&mut self, peer: PublicKey) {
        if self.pull.last == Some(peer)
            && let Some(steps) = self.pull.asked
        {
            if steps == self.steps {
                self.distrust_last();
            }
            self.ask_again();
            self.pull();
        }
    }

    /// Forgets the claims of a peer that did not make them good, until it repeats them.
    fn distrust_last(&mut self) {
        if let Some(link) = self.pull.last.and_then(|peer| self.links.get_mut(&peer)) {
            link.claims.clear();
        }
    }

    /// Answers a pull, in the order in which this node took the blocks: each after what it needs.
    pub(super) fn serve(
        &mut self,
        peer: PublicKey,
        ranges: &[(PublicKey, u64)],
    ) -> Result<(), Error> {
        let mut steps: Vec<u64> = Vec::new();
        for &(creator, index) in ranges {
            if index <= self.height(&creator) {
                if !self.spend(peer, 16 * LOOKUP) {
                    break;
                }
                let (first, last) = Slot::blocks(creator, index);
                steps.extend(self.store.scan::<u64>(first, last, PAGE_BLOCKS)?);
            }
        }
        steps.sort_unstable();
        steps.dedup();
        self.send_page(peer, &steps)?;
        self.send(peer, &Message::Served);
        Ok(())
    }

    pub(super) fn serve_named(&mut self, peer: PublicKey, ids: &[BlockId]) -> Result<(), Error> {
        let mut steps: Vec<u64> = Vec::new();
        for id in ids.iter().take(PAGE_BLOCKS) {
            if !self.spend(peer, LOOKUP) {
                break;
            }
            steps.extend(self.store.get::<u64>(Slot::Block(*id))?);
        }
        steps.sort_unstable();
        self.send_page(peer, &steps)
    }

    /// Sends the blocks of the first of these steps.
    fn send_page(&mut self, peer: PublicKey, steps: &[u64]) -> Result<(), Error> {
        let (mut blocks, mut bytes) = (0, 0);
        for &step in steps {
            if blocks == PAGE_BLOCKS || bytes >= PAGE_BYTES || !self.spend(peer, LOOKUP) {
                break;
            }
            let block = self.store.block_of(step)?;
            let (id, size) = (block.id(), block.payload().len());
            self.spend(peer, size);
            if id.creator() == peer || self.adapter.shares(&peer, &id) {
                (blocks, bytes) = (blocks + 1, bytes + size);
                self.send(peer, &Message::Block(block));
            }
        }
        Ok(())
    }

    /// Charges a peer for work, and says whether it had any allowance left.
    fn spend(&mut self, peer: PublicKey, cost: usize) -> bool {
        let Some(link) = self.links.get_mut(&peer) else { return false };
        let allowed = link.spent < ALLOWANCE;
        link.spent += if allowed { cost } else { 0 };
        self.dropped.over_quota += u64::from(!allowed);
        allowed
    }
}
