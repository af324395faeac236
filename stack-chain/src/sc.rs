//! SC: the single chain.

use mts_core::{
    Agent, Key, Permutation, Quotient, State, Steps, Symmetry, System, View, compact::Chain,
};

use crate::{Values, appended};

/// The single-chain system `sc`: x → x·s. All steps form one liveness set.
///
/// ```
/// use mts_core::System;
/// use stack_chain::{Sc, Values};
///
/// let sc = Sc::new(Values::of('a'..='z'));
/// assert!(sc.allows(&"ca".chars().collect(), &"cat".chars().collect()));
/// assert!(!sc.allows(&"ca".chars().collect(), &"cot".chars().collect()));
/// ```
#[derive(Clone)]
pub struct Sc<V> {
    values: Values<V>,
}

impl<V: State> Sc<V> {
    /// The single chain over `values`.
    pub fn new(values: Values<V>) -> Self {
        Sc { values }
    }
}

impl<V: State> System for Sc<V> {
    type State = Chain<V>;

    fn initial(&self) -> Chain<V> {
        Chain::default()
    }

    fn steps(&self, chain: &Chain<V>, out: &mut Steps<Chain<V>>) {
        self.values.each(chain.last(), None, |value| {
            if out.within(chain.len() + 1) {
                out.push("append", chain.with(value.clone()))
                    .says(|| format!("append {}", self.values.words(value)));
            }
        });
    }

    fn allows(&self, from: &Chain<V>, to: &Chain<V>) -> bool {
        appended(from, to).is_some_and(|value| self.values.admits(from.last(), None, value))
    }

    fn objection(&self, from: &Chain<V>, to: &Chain<V>) -> Option<String> {
        match appended(from, to) {
            Some(value) => self.values.objection(from.last(), None, value),
            None => Some("a step appends exactly one value to the chain".to_owned()),
        }
    }

    fn name(&self) -> String {
        "sc".to_owned()
    }
    fn actions(&self) -> Vec<String> {
        vec!["append".to_owned()]
    }
    fn view(&self, chain: &Chain<V>) -> View {
        View::chain(chain.iter().map(|value| self.values.words(value)))
    }
    fn quotient(&self) -> Option<&dyn Quotient<Chain<V>>> {
        Some(self)
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<Chain<V>>> {
        Some(self)
    }
}

impl<V: State> Quotient<Chain<V>> for Sc<V> {
    fn key(&self, chain: &Chain<V>, _stopped: &[Agent], key: &mut Key) {
        self.values.key(chain.last(), key);
    }
    fn lag(&self, chain: &Chain<V>, _stopped: &[Agent]) -> usize {
        self.values.lag(chain.last())
    }
}

impl<V: State> Symmetry<Chain<V>> for Sc<V> {
    fn sizes(&self) -> (usize, usize) {
        self.values.symmetry(0)
    }
    fn permute(&self, chain: &Chain<V>, by: &Permutation) -> Chain<V> {
        chain.iter().map(|value| self.values.permute(value, by)).collect()
    }
    fn normalise(&self, chain: &Chain<V>) -> Option<Permutation> {
        Some(self.values.by_first_mention(0, [], chain))
    }
}
