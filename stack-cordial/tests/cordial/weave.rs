//! Random valid blocklaces, with late blocks, pointers to old rounds, and forks at any depth.

use fastrand::Rng;
use stack_cordial::{Block, Rules};

/// The blocks, each after those that it points to. The tolerated number of agents equivocate.
pub fn weave(rules: Rules, rounds: usize, rng: &mut Rng) -> Vec<Block<u32>> {
    let agents = rules.agents();
    let first_faulty = rng.usize(..agents);
    let is_faulty = |agent: usize| (agent + agents - first_faulty) % agents < rules.tolerated();
    let pace: Vec<_> = (0..agents).map(|_| [1.0, 1.0, 0.3, 0.1][rng.usize(..4)]).collect();
    let (forking, thrift) = (rng.f64().powi(3) / 2.0, rng.f64());
    let mut blocks: Vec<Block<u32>> = Vec::new();
    while blocks.last().is_none_or(|block| block.index() < rounds) {
        let creator = rng.usize(..agents);
        if rng.f64() > pace[creator] {
            continue;
        }
        let own: Vec<_> = blocks.iter().filter(|block| block.creator() == creator).collect();
        let parent = match is_faulty(creator) && rng.f64() < forking {
            true => own.get(rng.usize(..=own.len())).copied(),
            false => own.iter().copied().max_by_key(|block| block.index()),
        };
        let round = parent.map_or(0, |parent| parent.index() + 1);
        let mut pointers: Vec<_> = parent.iter().map(|parent| parent.pointer()).collect();
        let mut others: Vec<_> = (0..agents).filter(|&other| other != creator).collect();
        rng.shuffle(&mut others);
        for other in others {
            let recent = pointers.iter().filter(|to| to.index() + 1 == round).count();
            let free = recent >= rules.supermajority() && rng.f64() < thrift;
            let earlier = blocks.iter().filter(|b| b.creator() == other && b.index() < round);
            let top = earlier.clone().map(Block::index).max();
            let choices: Vec<_> = earlier.filter(|b| free || Some(b.index()) == top).collect();
            pointers.extend(rng.choice(choices).map(Block::pointer));
        }
        let block = Block::new(creator, round, blocks.len() as u32, pointers);
        if rules.validate(&block).is_ok() {
            blocks.push(block);
        }
    }
    blocks
}

/// The same blocks in another order in which they can be accepted.
pub fn reordered(blocks: &[Block<u32>], rng: &mut Rng) -> Vec<Block<u32>> {
    let (mut waiting, mut order) = (blocks.to_vec(), Vec::<Block<u32>>::new());
    let slow = rng.usize(..4);
    rng.shuffle(&mut waiting);
    waiting.sort_by_key(|block| block.creator() == slow);
    while let Some(place) = waiting.iter().position(|block| {
        block.pointers().iter().all(|to| order.iter().any(|held| held.pointer() == *to))
    }) {
        order.push(waiting.remove(place));
    }
    order
}
