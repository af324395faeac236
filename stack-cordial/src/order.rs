//! Finality and the ordering τ, kept up to date block by block.

use std::{collections::VecDeque, sync::Arc};

use stack_blocklace::Block;

use crate::{Flaw, Rules, frontier::Frontier, leaders::Leaders};

/// τ of a blocklace, and what it takes to extend it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Order<P> {
    pub frontier: Frontier<P>,
    /// The deepest final leader block.
    pub head: Option<Block<P>>,
    /// The output from position `forgotten` on.
    pub output: Arc<VecDeque<Block<P>>>,
    pub forgotten: usize,
}

/// A final leader block does not lead back to the one before it.
pub(crate) struct Diverged;

impl<P> Order<P> {
    /// The order of these blocks while no leader is final.
    pub fn new(rules: &Rules, blocks: impl IntoIterator<Item = Block<P>>) -> Self {
        let frontier = Frontier::new(rules.agents(), blocks);
        Order { frontier, head: None, output: Arc::default(), forgotten: 0 }
    }

    /// The first wave after that of the head.
    pub fn open_wave(&self, rules: &Rules) -> usize {
        self.head.as_ref().map_or(0, |head| rules.wave_of(head.index()) + 1)
    }

    /// The open leader blocks of `wave`: several if the leader equivocated.
    pub fn leader_blocks(
        &self,
        wave: usize,
        leaders: &Leaders,
        rules: &Rules,
    ) -> impl Iterator<Item = &Block<P>> {
        let round = wave * rules.wave_length();
        leaders.of(wave, rules).into_iter().flat_map(move |agent| self.frontier.slot(agent, round))
    }

    /// The open leader block of `wave` that the wave super-ratifies.
    pub fn final_in(&self, wave: usize, leaders: &Leaders, rules: &Rules) -> Option<&Block<P>> {
        self.leader_blocks(wave, leaders, rules).find(|leader| {
            rules.finalise(self.frontier.tally(leader, rules.last_round(wave)).ratifiers(rules))
        })
    }

    /// Extends the output to τ from the final leader block `head`.
    pub fn advance(
        &mut self,
        head: &Block<P>,
        leaders: &Leaders,
        rules: &Rules,
    ) -> Result<(), Diverged> {
        let ratifies = |later: &Block<P>, leader: &Block<P>| {
            self.frontier.tally(leader, later.index()).ratified_by(later, rules)
        };
        let mut walk = Vec::new();
        let mut earliest = head;
        for wave in (self.open_wave(rules)..rules.wave_of(head.index())).rev() {
            let previous = if rules.has(Flaw::FinalLeadersOnly) {
                self.final_in(wave, leaders, rules)
            } else {
                self.leader_blocks(wave, leaders, rules).find(|leader| ratifies(earliest, leader))
            };
            if let Some(previous) = previous {
                walk.push(earliest.clone());
                earliest = previous;
            }
        }
        if self.head.as_ref().is_some_and(|old| !ratifies(earliest, old)) {
            return Err(Diverged);
        }
        walk.push(earliest.clone());
        for leader in walk.iter().rev() {
            Arc::make_mut(&mut self.output).extend(self.frontier.close(leader));
        }
        self.head = Some(head.clone());
        Ok(())
    }
}
