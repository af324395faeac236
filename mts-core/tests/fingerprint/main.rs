//! Fingerprints collide only by chance, whatever the type of a state.

mod shapes;

use std::{
    collections::BTreeSet,
    hash::{BuildHasher, Hash, Hasher},
};

use fastrand::Rng;
use mts_core::{compact::Digest, fingerprint};

use crate::shapes::{Shape, Value};

const TYPES: u64 = 150;
const VALUES: usize = 4000;
/// Collisions of 64 bits are too rare to count, so those of a part this wide are counted too.
const PART: u32 = 22;

/// The pairs of `hashes` that are equal.
fn collisions(hashes: impl Iterator<Item = u64>) -> usize {
    let mut hashes: Vec<u64> = hashes.collect();
    hashes.sort_unstable();
    hashes.chunk_by(u64::eq).map(|same| same.len() * (same.len() - 1) / 2).sum()
}

/// Whether the hashes of distinct values collide more than chance explains.
fn collide_by_structure(hashes: &[u64]) -> bool {
    let expected = (hashes.len() as f64).powi(2) / 2.0 / f64::from(1 << PART);
    let part = |shift: u32| collisions(hashes.iter().map(|hash| hash >> shift & ((1 << PART) - 1)));
    let too_many = |count| count as f64 > expected + 6.0 * expected.sqrt() + 6.0;
    collisions(hashes.iter().copied()) > 0 || [0, 21, 64 - PART].map(part).into_iter().any(too_many)
}

/// The types on which `hash` collides by structure.
fn failing_types(hash: impl Fn(&Value) -> u64) -> Vec<Shape> {
    let mut tested = 0;
    let fails = |seed| {
        let rng = &mut Rng::with_seed(seed);
        let shape = Shape::draw(rng, 1 + seed as u32 % 3);
        let values: BTreeSet<Value> = (0..VALUES).map(|_| shape.value(rng)).collect();
        tested += values.len();
        collide_by_structure(&Vec::from_iter(values.iter().map(&hash))).then_some(shape)
    };
    let failing = (0..TYPES).filter_map(fails).collect();
    assert!(tested > 100_000, "only {tested} values differ");
    failing
}

#[test]
fn no_type_makes_fingerprints_collide() {
    let failing = failing_types(fingerprint);
    assert!(failing.is_empty(), "{failing:#?}");
}

#[test]
fn a_hash_that_is_made_for_tables_fails_the_same_test() {
    let state = foldhash::quality::FixedState::with_seed(0x6d74_735f_7365_6564);
    let failing = failing_types(|value| state.hash_one(value));
    assert!(failing.len() >= 5, "{failing:#?}");
}

#[test]
fn each_byte_of_a_long_state_counts() {
    let mut states = Vec::new();
    for length in (0..=9).chain([56, 57, 58, 59, 223, 224, 225, 231, 254, 255, 256, 449, 1000]) {
        let set = |place| (0..length).map(|it| u8::from(it == place)).collect::<Vec<_>>();
        states.extend((0..=length).map(set));
    }
    let words = |bytes: &Vec<u8>| fingerprint(&Vec::from_iter(bytes.iter().map(|&it| (it, 0u16))));
    assert!(!collide_by_structure(&Vec::from_iter(states.iter().map(fingerprint))));
    assert!(!collide_by_structure(&Vec::from_iter(states.iter().map(words))));
}

#[test]
fn runs_of_bytes_are_kept_apart() {
    struct Raw(&'static str, &'static str);

    impl Hash for Raw {
        fn hash<H: Hasher>(&self, hasher: &mut H) {
            hasher.write(self.0.as_bytes());
            hasher.write(self.1.as_bytes());
        }
    }

    assert_ne!(fingerprint(&Raw("ab", "c")), fingerprint(&Raw("a", "bc")));
}

#[test]
fn narrow_zeros_count_even_with_no_length() {
    struct Zeros(usize);

    impl Hash for Zeros {
        fn hash<H: Hasher>(&self, hasher: &mut H) {
            (0..self.0).for_each(|_| hasher.write_u8(0));
        }
    }

    assert_eq!(collisions((0..500).map(|count| fingerprint(&Zeros(count)))), 0);
}

#[test]
fn digests_of_sets_collide_only_by_chance() {
    /// The digests of all sets of `members`.
    fn all_sets<T: Hash>(members: impl Iterator<Item = T>) -> Vec<u64> {
        let digests = members.fold(vec![Digest::default()], |mut digests, member| {
            let without = digests.len();
            digests.extend_from_within(..);
            digests[without..].iter_mut().for_each(|digest| digest.add(&member));
            digests
        });
        digests.iter().map(fingerprint).collect()
    }

    let grid = || (0..16usize).map(|it| (it / 4, it % 4));
    let texts = ["", "1", "b", "11"].map(Some);
    assert!(!collide_by_structure(&all_sets(grid().map(|(a, b)| (a, 0u64, b, 0u64)))));
    assert!(!collide_by_structure(&all_sets(grid().map(|(a, b)| (a as u128, b as u8)))));
    assert!(!collide_by_structure(&all_sets(grid().map(|(a, b)| (a as u8, b as u8)))));
    assert!(!collide_by_structure(&all_sets((0..16).map(|bit| 1u64 << (4 * bit)))));
    let optional = |(a, b): (usize, usize)| (texts[a], texts[b].filter(|_| b < 3));
    assert!(!collide_by_structure(&all_sets(grid().map(optional))));
}
