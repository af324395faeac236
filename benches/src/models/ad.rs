//! All-to-all block dissemination, with two agents and two values.

use std::collections::BTreeSet;

use stateright::{Model, Property};

/// A creator, an index, and a payload or ⊥.
type Block = (usize, usize, Option<u8>);

/// The model over `Vec` and `BTreeSet`, to this depth.
#[derive(Clone, Copy, Debug)]
pub struct Plain(pub usize);

impl Model for Plain {
    type State = Vec<BTreeSet<Block>>;
    type Action = (usize, Block);

    fn init_states(&self) -> Vec<Self::State> {
        vec![vec![BTreeSet::new(); 2]]
    }
    fn actions(&self, all: &Self::State, adds: &mut Vec<(usize, Block)>) {
        for (me, held) in all.iter().enumerate() {
            let index = 1 + held.iter().filter(|block| block.0 == me).count();
            if index <= self.0 {
                adds.extend([None, Some(0), Some(1)].map(|payload| (me, (me, index, payload))));
            }
            adds.extend(all[1 - me].difference(held).map(|block| (me, *block)));
        }
    }
    fn next_state(&self, all: &Self::State, (me, block): (usize, Block)) -> Option<Self::State> {
        let mut next = all.clone();
        next[me].insert(block);
        Some(next)
    }
    fn properties(&self) -> Vec<Property<Self>> {
        super::nothing_to_find()
    }
}

/// The model in one word, to a depth of up to 10. Each slot has two bits for its payload, if it is
/// filled, and one for whether the other agent holds it. An action is the next state.
#[derive(Clone, Copy, Debug)]
pub struct Packed(pub usize);

impl Model for Packed {
    type State = u64;
    type Action = u64;

    fn init_states(&self) -> Vec<u64> {
        vec![0]
    }
    fn actions(&self, &now: &u64, next: &mut Vec<u64>) {
        for first in [0, 32] {
            for at in (first..).step_by(3).take(self.0) {
                match now >> at & 7 {
                    0 => {
                        next.extend([1, 2, 3].map(|payload| now | payload << at));
                        break;
                    }
                    1..=3 => next.push(now | 4 << at),
                    _ => {}
                }
            }
        }
    }
    fn next_state(&self, _: &u64, next: u64) -> Option<u64> {
        Some(next)
    }
    fn properties(&self) -> Vec<Property<Self>> {
        super::nothing_to_find()
    }
}
