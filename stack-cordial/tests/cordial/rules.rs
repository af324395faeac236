//! Validity, waiting, repelling and dissemination, on small hand-made runs.

use stack_cordial::{Block, Event, Invalid, Miner, Rules, Variant, Wait};

fn rules(variant: Variant) -> Rules {
    Rules::new(4, variant).unwrap()
}

fn group(variant: Variant) -> Vec<Miner<u32>> {
    (0..4).map(|me| Miner::new(rules(variant), me)).collect()
}

/// Each of `agents` sends each other one what it has no evidence of.
fn exchange(miners: &mut [Miner<u32>], agents: &[usize]) {
    for (&from, &to) in agents.iter().flat_map(|from| agents.iter().map(move |to| (from, to))) {
        for block in miners[from].news_for(to).into_iter().cloned().collect::<Vec<_>>() {
            miners[to].apply(&Event::Receive(block));
        }
    }
}

/// One round among `agents`. Gives the number of timeouts that it took.
fn round(miners: &mut [Miner<u32>], agents: &[usize]) -> usize {
    let mut timeouts = 0;
    for &me in agents {
        timeouts += usize::from(miners[me].apply(&Event::Timeout));
        assert!(miners[me].apply(&Event::Create(me as u32)));
    }
    exchange(miners, agents);
    timeouts
}

#[test]
fn a_supermajority_is_more_than_half_of_n_plus_f() {
    let sizes = (1..=10).map(|n| Rules::new(n, Variant::default()).unwrap().supermajority());
    assert_eq!(sizes.collect::<Vec<_>>(), [1, 2, 2, 3, 4, 4, 5, 6, 6, 7]);
    assert!(Rules::new(0, Variant::default()).is_err());
    assert!(Rules::new(129, Variant::default()).is_err());
}

#[test]
fn invalid_blocks_are_refused_by_name() {
    let [a, b, c, d] = [0, 1, 2, 3].map(|creator| Block::new(creator, 0, 0, []).pointer());
    let twin = Block::new(1, 0, 1, []).pointer();
    for (block, invalid) in [
        (Block::new(4, 0, 0, []), Invalid::Stranger(4)),
        (Block::new(0, 0, 0, [b]), Invalid::Round),
        (Block::new(0, 1, 0, [a, b, twin]), Invalid::Repeated(1)),
        (Block::new(0, 1, 0, [b, c, d]), Invalid::Unlinked),
        (Block::new(0, 2, 0, [a, b, c]), Invalid::Unlinked),
        (Block::new(0, usize::MAX, 0, [a, b, c]), Invalid::Unlinked),
        (Block::new(0, 1, 0, [a, b]), Invalid::NotCordial),
    ] {
        assert_eq!(rules(Variant::default()).validate(&block), Err(invalid));
        assert!(!group(Variant::default())[3].apply(&Event::ReceiveChecked(block)));
    }
    let early = Block::new(0, 1, 0, [a, b, c]);
    assert!(!group(Variant::default())[3].apply(&Event::ReceiveChecked(early)));
}

#[test]
fn in_the_good_case_each_leader_is_final_in_three_rounds_with_no_timeout() {
    let mut miners = group(Variant::EventualSynchrony);
    for rounds in 1..=12_usize {
        assert_eq!(round(&mut miners, &[0, 1, 2, 3]), 0);
        let head = (rounds / 3).checked_sub(1).map(|wave| (wave % 4, wave * 3));
        assert!(miners.iter().all(|it| it.head().map(|b| (b.creator(), b.index())) == head));
    }
}

#[test]
fn under_asynchrony_the_coin_comes_after_five_rounds_and_nobody_waits_for_a_leader() {
    let mut miners = group(Variant::Asynchrony);
    for _ in 0..5 {
        assert!(!miners[1].apply(&Event::Coin(2)));
        assert_eq!(round(&mut miners, &[1, 2, 3]), 0);
    }
    assert_eq!(miners[1].head(), None);
    assert!(!miners[1].apply(&Event::Coin(4)) && miners[1].apply(&Event::Coin(2)));
    assert_eq!(miners[1].head().map(Block::creator), Some(2));
}

#[test]
fn an_absent_leader_costs_timeouts_and_its_late_blocks_are_ordered_once() {
    let mut miners = group(Variant::EventualSynchrony);
    assert!(miners[0].apply(&Event::Create(77)));
    assert_eq!(miners[0].wait(), Some(Wait::Supermajority));
    round(&mut miners, &[1, 2, 3]);
    assert_eq!(miners[1].wait(), Some(Wait::Leader(0)));
    assert!(!miners[1].apply(&Event::Create(0)));
    assert_eq!((0..8).map(|_| round(&mut miners, &[1, 2, 3])).sum::<usize>(), 9);
    let count = |miner: &Miner<u32>| miner.output().filter(|block| *block.payload() == 77).count();
    assert!(miners[1].ordered() > 0 && count(&miners[1]) == 0);

    exchange(&mut miners, &[0, 1, 2, 3]);
    (0..12).for_each(|_| _ = round(&mut miners, &[1, 2, 3]));
    assert_eq!(count(&miners[1]), 1);
}

#[test]
fn an_exposed_equivocator_is_not_pointed_to_or_counted_and_stays_final() {
    let mut miners = group(Variant::EventualSynchrony);
    (0..3).for_each(|_| _ = round(&mut miners, &[0, 1, 2]));
    let head = miners[1].head().cloned();
    assert_eq!(head.as_ref().map(Block::creator), Some(0));
    assert_eq!(miners[1].wait(), None);

    assert!(miners[1].apply(&Event::Receive(Block::new(0, 0, 99, []))));
    assert!(miners[1].knows_equivocator(0));
    assert_eq!(miners[1].head(), head.as_ref());
    assert!(miners[1].tips().iter().all(|tip| tip.creator() != 0));
    assert_eq!(miners[1].wait(), Some(Wait::Supermajority));
}

#[test]
fn an_agent_is_sent_only_what_its_blocks_do_not_observe() {
    let mut miners = group(Variant::EventualSynchrony);
    (0..2).for_each(|_| _ = round(&mut miners, &[0, 1, 2, 3]));
    let news: Vec<_> = miners[0].news_for(1).iter().map(|b| (b.creator(), b.index())).collect();
    assert_eq!(news, [(0, 1), (2, 1), (3, 1)]);
}

#[test]
fn a_miner_that_forgets_holds_as_much_after_ten_times_the_rounds() {
    let mut miners = group(Variant::EventualSynchrony);
    round(&mut miners, &[0, 1, 2, 3]);
    let mut held_after = |rounds| {
        for _ in 0..rounds {
            round(&mut miners, &[0, 1, 2]);
            for miner in &mut miners {
                miner.forget_output(miner.ordered());
                miner.forget(2);
            }
        }
        (miners[0].blocklace().len(), miners[0].ordered())
    };
    let (early, late) = (held_after(24), held_after(216));
    assert_eq!(early.0, late.0);
    assert!(late.1 > 700, "{late:?}");
}

#[test]
fn a_snapshot_of_another_agent_or_group_is_refused() {
    let saved = group(Variant::Asynchrony)[1].snapshot();
    assert!(Miner::restore(rules(Variant::Asynchrony), 1, saved.clone()).is_some());
    assert!(Miner::restore(rules(Variant::Asynchrony), 2, saved.clone()).is_none());
    assert!(Miner::restore(rules(Variant::EventualSynchrony), 1, saved).is_none());
}
