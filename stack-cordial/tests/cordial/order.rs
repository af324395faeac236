//! The incremental τ, with and without forgetting, against the definitions.

use fastrand::Rng;
use mts_core::{Detail, System, transitions};
use stack_cordial::{Block, Event, Miner, Rounds, Rules, Variant};

use crate::{
    naive::Naive,
    weave::{reordered, weave},
};

const GROUPS: [(usize, Variant); 5] = [
    (4, Variant::EventualSynchrony),
    (4, Variant::Asynchrony),
    (3, Variant::EventualSynchrony),
    (5, Variant::EventualSynchrony),
    (7, Variant::EventualSynchrony),
];

fn leaders(rules: Rules, rng: &mut Rng) -> Vec<usize> {
    let leader = |wave| match rules.variant() {
        Variant::EventualSynchrony => wave % rules.agents(),
        Variant::Asynchrony => rng.usize(..rules.agents()),
    };
    (0..64).map(leader).collect()
}

fn take(miner: &mut Miner<u32>, event: &Event<u32>, leaders: &[usize]) {
    assert!(miner.apply(event), "{event:?}");
    while let Some(wave) = miner.coin_due() {
        assert!(miner.apply(&Event::Coin(leaders[wave])));
    }
}

#[test]
fn the_output_is_tau_of_the_blocks_so_far() {
    let (mut finals, mut skipped, mut excluded) = (0, 0, 0);
    for seed in 0..100 {
        let mut rng = Rng::with_seed(seed);
        let (agents, variant) = GROUPS[seed as usize % GROUPS.len()];
        let rules = Rules::new(agents, variant).unwrap();
        let leaders = leaders(rules, &mut rng);
        let blocks = reordered(&weave(rules, 15, &mut rng), &mut rng);
        let mut naive = Naive::new(rules, &[], &blocks);
        let mut miner = Miner::new(rules, 0);
        for (count, block) in (1..).zip(&blocks) {
            let before: Vec<_> = miner.output().cloned().collect();
            take(&mut miner, &Event::Receive(block.clone()), &leaders);
            let output: Vec<_> = miner.output().cloned().collect();
            assert!(output.starts_with(&before), "seed {seed}");
            if output != before || count % 16 == 0 || count == blocks.len() {
                let known = (0..64).take_while(|&wave| miner.leader(wave).is_some()).count();
                naive.elect(&leaders[..known]);
                assert_eq!(output, naive.tau(&blocks[..count]), "seed {seed}, block {count}");
            }
        }
        assert_eq!(miner.final_leaders(), naive.finals(&blocks), "seed {seed}");
        assert!(!miner.has_diverged());
        finals += miner.final_leaders().len();
        let waves = miner.head().map_or(0, |head| rules.wave_of(head.index()) + 1);
        skipped += waves - miner.final_leaders().len();
        excluded += blocks.len() - miner.unordered().len() - miner.ordered();
    }
    assert!(finals > 100 && skipped > 30 && excluded > 100, "{finals} {skipped} {excluded}");
}

#[test]
fn forgetting_and_restoring_change_no_output_and_no_next_block() {
    let mut late = 0;
    for seed in 0..200 {
        let mut rng = Rng::with_seed(seed);
        let (agents, variant) = GROUPS[seed as usize % GROUPS.len()];
        let rules = Rules::new(agents, variant).unwrap();
        let leaders = leaders(rules, &mut rng);
        let blocks = reordered(&weave(rules, 30, &mut rng), &mut rng);
        let (mut whole, mut frugal) = (Miner::new(rules, 0), Miner::new(rules, 0));
        let mut output: Vec<Block<u32>> = Vec::new();
        for block in blocks {
            late += usize::from(!frugal.accepts(&Event::Receive(block.clone())));
            take(&mut whole, &Event::Receive(block.clone()), &leaders);
            take(&mut frugal, &Event::ReceiveChecked(block), &leaders);
            output.extend(frugal.output().cloned());
            frugal.forget_output(output.len());
            frugal.forget(0);
            if rng.u8(..32) == 0 {
                let text = serde_json::to_string(&frugal.snapshot()).unwrap();
                let restored = Miner::restore(rules, 0, serde_json::from_str(&text).unwrap());
                assert_eq!(restored.as_ref(), Some(&frugal));
                frugal = restored.unwrap();
            }
            assert!(whole.output().eq(&output), "seed {seed}");
            assert_eq!((whole.wait(), whole.tips()), (frugal.wait(), frugal.tips()), "seed {seed}");
        }
    }
    assert!(late > 200, "only {late} blocks reached into forgotten rounds");
}

#[test]
fn the_reduced_form_counts_the_final_leaders_that_the_definitions_give() {
    let (rounds, rules) = (Rounds::new(3), Rules::new(4, Variant::EventualSynchrony).unwrap());
    let mut counts = [0; 4];
    for seed in 0..60 {
        let (mut rng, mut state) = (Rng::with_seed(seed), rounds.initial());
        for _ in 0..rounds.depth() {
            let next = transitions(&rounds, &state, None, Detail::States);
            state = rng.choice(next).unwrap().into_state();
        }
        let blocks: Vec<_> = state.blocks();
        assert!(blocks.iter().all(|block| rules.validate(block).is_ok()));
        let finals = Naive::new(rules, &[0, 1, 2], &blocks).finals(&blocks).len();
        assert_eq!(rounds.final_leaders(&state), finals, "seed {seed}");
        counts[finals] += 1;
    }
    assert!(counts[..3].iter().all(|&count| count > 0), "{counts:?}");
}
