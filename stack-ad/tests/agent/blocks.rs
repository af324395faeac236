//! `Blocks` against a plain set.

use std::{
    collections::BTreeSet,
    hash::{BuildHasher, BuildHasherDefault, DefaultHasher},
};

use quickcheck::{Gen, QuickCheck};
use stack_ad::{Block, Blocks, Held, Slot};

type Triple = (usize, usize, Option<u8>);

fn block((index, creator, payload): Triple) -> Block<u8> {
    Block { creator, index, payload }
}

fn hash(blocks: &Blocks<u8>) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(blocks)
}

fn built(agents: usize, forgotten: usize, triples: impl Iterator<Item = Triple>) -> Blocks<u8> {
    let mut blocks = Blocks::new(agents);
    blocks.forget(forgotten);
    triples.for_each(|triple| assert!(blocks.insert(block(triple))));
    blocks
}

fn assert_models(blocks: &Blocks<u8>, set: &BTreeSet<Triple>, forgotten: usize) {
    let agents = blocks.agents();
    let listed = blocks.iter().map(|it| (it.index, it.creator, it.payload.copied()));
    assert_eq!(&listed.collect::<BTreeSet<_>>(), set);
    assert_eq!(blocks.iter().count(), set.len());

    let mut frontier = None;
    let mut disputed = 0;
    for slot in (1..70).flat_map(|index| (0..agents).map(move |creator| Slot { index, creator })) {
        let (index, creator) = (slot.index, slot.creator);
        let here: Vec<_> = set.range((index, creator, None)..(index, creator + 1, None)).collect();
        let expected = match here[..] {
            [] if index <= forgotten => Held::Forgotten,
            [] => Held::Missing,
            [(_, _, payload)] => payload.as_ref().map_or(Held::Bottom, Held::Payload),
            _ => Held::Several,
        };
        assert_eq!(blocks.at(slot), expected);
        frontier = frontier.or(expected.is_missing().then_some(slot));
        disputed += usize::from(here.len() > 1);
    }
    assert_eq!(Some(blocks.frontier()), frontier);
    assert_eq!(blocks.equivocations().count(), disputed);
    for creator in 0..agents {
        let indices = set.iter().filter(|it| it.1 == creator).map(|it| it.0);
        assert_eq!(blocks.highest(creator), indices.max().unwrap_or(forgotten));
    }

    for twin in [
        built(agents, forgotten, set.iter().copied()),
        built(agents, forgotten, set.iter().rev().copied()),
    ] {
        assert_eq!((&twin, hash(&twin)), (blocks, hash(blocks)));
    }
}

#[test]
fn blocks_behave_as_a_set_with_one_form() {
    fn property(size: u8, operations: Vec<(u8, u8, u8, u8)>) {
        // The rounds fill the inline slots exactly, overhang them, or do not fit at all.
        let agents = [1, 2, 3, 5, 13][usize::from(size) % 5];
        let (mut blocks, mut set, mut forgotten) = (Blocks::new(agents), BTreeSet::new(), 0);
        for (kind, index, creator, payload) in operations {
            // Mostly near, so that slots collide, and sometimes beyond the grid's reach.
            let index = usize::from(index) % if kind % 3 == 0 { 60 } else { 4 } + 1;
            let triple = (index, usize::from(creator) % agents, (payload % 3).checked_sub(1));
            let (before, old) = (hash(&blocks), (set.clone(), forgotten));
            match kind % 23 {
                7 => {
                    blocks.forget(index / 2);
                    forgotten = forgotten.max(index / 2);
                    set.retain(|it: &Triple| it.0 > forgotten);
                }
                1..=3 => assert_eq!(blocks.remove(block(triple).as_ref()), set.remove(&triple)),
                _ => assert_eq!(
                    blocks.insert(block(triple)),
                    index > forgotten && set.insert(triple)
                ),
            }
            assert_models(&blocks, &set, forgotten);
            assert_eq!(hash(&blocks) == before, (set.clone(), forgotten) == old);
        }
    }
    let mut seeded = QuickCheck::new().rng(Gen::from_size_and_seed(40, 1)).tests(150);
    seeded.quickcheck(property as fn(_, _));
}

#[test]
fn a_far_index_is_held_without_a_grid_to_reach_it() {
    let mut blocks = Blocks::new(3);
    for index in [usize::MAX, usize::MAX - 1, 1 << 50] {
        assert!(blocks.insert(block((index, 2, Some(9)))));
        assert_eq!(blocks.at(Slot { index, creator: 2 }), Held::Payload(&9));
    }
    assert_eq!((blocks.highest(2), blocks.frontier()), (usize::MAX, Slot::FIRST));
    blocks.forget(usize::MAX - 2);
    assert_eq!(blocks.iter().map(|it| it.index).collect::<Vec<_>>(), [usize::MAX - 1, usize::MAX]);
}

#[test]
fn what_is_no_block_is_not_added() {
    let mut blocks = Blocks::new(3);
    assert!(!blocks.insert(block((0, 0, None))));
    assert!(!blocks.insert(block((1, 3, None))));
    assert_eq!(blocks, Blocks::new(3));
}
