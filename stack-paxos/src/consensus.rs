//! Consensus: the specification.

use mts_core::{Permutation, Steps, Symmetry, System, View, compact::Bits};

use crate::Size;

/// The layer `consensus`. Its state is the set of chosen values, and its only step chooses one
/// value when none is chosen.
///
/// ```
/// use mts_core::System;
/// use stack_paxos::{Consensus, Size};
///
/// let consensus = Consensus::new(Size::new(3, 2, 2));
/// let one = consensus.initial().with(1);
/// assert!(consensus.allows(&consensus.initial(), &one));
/// assert!(!consensus.allows(&one, &one.with(0)));
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Consensus {
    size: Size,
}

impl Consensus {
    /// Consensus on one of the values of `size`.
    pub fn new(size: Size) -> Consensus {
        Consensus { size }
    }
}

impl System for Consensus {
    type State = Bits;

    fn initial(&self) -> Bits {
        Bits::default()
    }

    fn steps(&self, chosen: &Bits, out: &mut Steps<Bits>) {
        if chosen.is_empty() {
            for value in 0..self.size.values {
                out.push("choose", chosen.with(value.into())).says(|| format!("choose v{value}"));
            }
        }
    }

    fn allows(&self, from: &Bits, to: &Bits) -> bool {
        from.is_empty() && to.len() == 1
    }

    fn objection(&self, _: &Bits, _: &Bits) -> Option<String> {
        Some("only one value may be chosen, once and for all".to_owned())
    }

    fn name(&self) -> String {
        "consensus".to_owned()
    }

    fn actions(&self) -> Vec<String> {
        vec!["choose".to_owned()]
    }

    fn view(&self, chosen: &Bits) -> View {
        View::record([("chosen", View::set(chosen.iter().map(|value| format!("v{value}"))))])
    }

    fn symmetry(&self) -> Option<&dyn Symmetry<Bits>> {
        Some(self)
    }
}

impl Symmetry<Bits> for Consensus {
    fn sizes(&self) -> (usize, usize) {
        (self.size.acceptors(), self.size.values.into())
    }

    fn permute(&self, chosen: &Bits, by: &Permutation) -> Bits {
        chosen.iter().map(|value| by.value(value)).collect()
    }

    fn normalise(&self, chosen: &Bits) -> Option<Permutation> {
        Some(self.size.sorting(chosen.iter().map(|value| value as u8), |_, _| ()))
    }
}
