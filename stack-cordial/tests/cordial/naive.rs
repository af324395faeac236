//! The definitions, read literally and with no thought for speed.

use std::collections::{BTreeMap, BTreeSet};

use stack_cordial::{Block, Blocklace, Rules};

type B = Block<u32>;

pub struct Naive<'a> {
    rules: Rules,
    leaders: &'a [usize],
    closures: BTreeMap<B, BTreeSet<B>>,
}

impl<'a> Naive<'a> {
    pub fn new(rules: Rules, leaders: &'a [usize], blocks: &[B]) -> Self {
        let lace: Blocklace<u32> = blocks.iter().cloned().collect();
        let closure = |b: &B| (b.clone(), lace.closure(b).into_iter().cloned().collect());
        Naive { rules, leaders, closures: blocks.iter().map(closure).collect() }
    }

    /// Replaces the leaders that are known.
    pub fn elect(&mut self, leaders: &'a [usize]) {
        self.leaders = leaders;
    }

    fn observes(&self, b: &B, a: &B) -> bool {
        self.closures[b].contains(a)
    }

    fn equivocate(&self, a: &B, b: &B) -> bool {
        a.creator() == b.creator() && !self.observes(a, b) && !self.observes(b, a)
    }

    /// Whether `a` observes an equivocation of its own creator, for which nobody approves it.
    fn incriminates(&self, a: &B) -> bool {
        let own = || self.closures[a].iter().filter(|b| b.creator() == a.creator());
        own().any(|one| own().any(|other| self.equivocate(one, other)))
    }

    fn approves(&self, b: &B, a: &B) -> bool {
        self.observes(b, a)
            && !self.closures[b].iter().any(|other| self.equivocate(a, other))
            && !self.incriminates(a)
    }

    fn is_supermajority<'b>(&self, blocks: impl Iterator<Item = &'b B>) -> bool {
        let creators: BTreeSet<_> = blocks.map(Block::creator).collect();
        2 * creators.len() > self.rules.agents() + self.rules.tolerated()
    }

    fn ratifies(&self, b: &B, a: &B) -> bool {
        self.is_supermajority(self.closures[b].iter().filter(|voter| self.approves(voter, a)))
    }

    fn is_leader(&self, b: &B) -> bool {
        let length = self.rules.wave_length();
        b.index().is_multiple_of(length)
            && self.leaders.get(b.index() / length) == Some(&b.creator())
    }

    /// The final leader blocks of a closed subset, by round.
    pub fn finals(&self, subset: &[B]) -> Vec<B> {
        let is_final = |leader: &&B| {
            let wave =
                subset.iter().filter(|b| b.index() < leader.index() + self.rules.wave_length());
            self.is_supermajority(wave.filter(|b| self.ratifies(b, leader)))
        };
        let mut finals: Vec<_> =
            subset.iter().filter(|b| self.is_leader(b)).filter(is_final).cloned().collect();
        finals.sort();
        finals
    }

    pub fn tau(&self, subset: &[B]) -> Vec<B> {
        self.finals(subset).last().map_or(Vec::new(), |head| self.from(head))
    }

    fn from(&self, b: &B) -> Vec<B> {
        let mut earlier = self.closures[b].iter().rev().filter(|a| *a != b && self.is_leader(a));
        let previous = earlier.find(|a| self.ratifies(b, a));
        let mut order = previous.map_or(Vec::new(), |a| self.from(a));
        let fresh =
            self.closures[b].iter().filter(|x| previous.is_none_or(|a| !self.observes(a, x)));
        let mut fresh: Vec<_> = fresh.filter(|x| self.approves(b, x)).cloned().collect();
        fresh.sort_by_key(|x| (x.index(), x.creator(), *x.id()));
        order.extend(fresh);
        order
    }
}
