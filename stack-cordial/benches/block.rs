//! The cost of a block in a blocklace of 1,000 rounds and in one of 10,000.

#![allow(missing_docs)]

use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use stack_cordial::{Block, Event, Miner, Rules, Variant};

const AGENTS: usize = 4;
/// Twenty turns of the leaders.
const MEASURED: usize = 240;

/// Every block points to the whole round before.
fn blocks(rounds: usize) -> Vec<Block<usize>> {
    let mut blocks: Vec<Block<usize>> = Vec::new();
    for round in 0..rounds {
        let before: Vec<_> = blocks.iter().rev().take(AGENTS).map(Block::pointer).collect();
        blocks.extend((0..AGENTS).map(|creator| Block::new(creator, round, round, before.clone())));
    }
    blocks
}

fn feed(miner: &mut Miner<usize>, blocks: &[Block<usize>]) {
    for block in blocks {
        assert!(miner.apply(&Event::Receive(block.clone())));
    }
}

fn accept_and_order(criterion: &mut Criterion) {
    let rules = Rules::new(AGENTS, Variant::EventualSynchrony).unwrap();
    let mut group = criterion.benchmark_group("accept and order a block after rounds");
    group.throughput(Throughput::Elements((MEASURED * AGENTS) as u64));
    for rounds in [1_000, 10_000] {
        let blocks = blocks(rounds + MEASURED);
        let (history, rest) = blocks.split_at(rounds * AGENTS);
        // Nothing is forgotten, so that the whole blocklace is there to be slow.
        let grown = || {
            let mut miner = Miner::new(rules, 0);
            feed(&mut miner, history);
            miner
        };
        group.bench_function(BenchmarkId::from_parameter(rounds), |bencher| {
            let size = criterion::BatchSize::PerIteration;
            bencher.iter_batched_ref(grown, |miner| feed(miner, rest), size);
        });
    }
}

criterion_group!(benches, accept_and_order);
criterion_main!(benches);
