//! LC: the longest chain.

use mts_core::{
    Agent, Distributed, Key, Offers, Permutation, Quotient, Set, State, Symmetry, View,
    compact::{Chain, PerAgent},
};
use stack_chain::{Values, appended};

use crate::chains::{by_length, longest, permute, spread, trunk};

/// The longest-chain system `lc`: a chain x becomes x·s if it is a longest one, or if x·s is a
/// prefix of another.
///
/// The chains are numbered like agents, so that one can stop. The values have no owners, and all
/// steps form one liveness set.
///
/// ```
/// use mts_core::{Group, System, compact::PerAgent};
/// use stack_lcc::{Lc, Values};
///
/// let lc = Group::new(Lc::new(2, Values::of(['a', 'b'])));
/// let chains = |words: [&str; 2]| PerAgent::from_iter(words.map(|it| it.chars().collect()));
/// assert!(lc.allows(&chains(["ab", ""]), &chains(["ab", "a"])));
/// assert!(!lc.allows(&chains(["ab", ""]), &chains(["ab", "b"])));
/// ```
#[derive(Clone)]
pub struct Lc<V> {
    chains: usize,
    values: Values<V>,
}

impl<V: State> Lc<V> {
    /// This many chains over `values`.
    pub fn new(chains: usize, values: Values<V>) -> Self {
        Lc { chains, values }
    }
}

fn slices<V>(all: &[Chain<V>]) -> impl Iterator<Item = &[V]> + Clone {
    all.iter().map(|chain| &chain[..])
}

impl<V: State> Distributed for Lc<V> {
    type Local = Chain<V>;
    /// The value to append.
    type Event = V;

    fn agents(&self) -> usize {
        self.chains
    }

    fn initial(&self, _me: Agent) -> Chain<V> {
        Chain::default()
    }

    fn offer(&self, me: Agent, all: &[Chain<V>], out: &mut Offers<Chain<V>, V>) {
        let mine = &all[me];
        if mine.len() == longest(slices(all)).len() {
            self.values.each(mine.last(), None, |value| {
                if out.within(mine.len() + 1) {
                    out.push("extend", value)
                        .owed(|| Set::default_for(None))
                        .says(|| format!("{me} appends {}", self.values.words(value)));
                }
            });
        }
        let mut offered = None;
        for (peer, theirs) in all.iter().enumerate() {
            let next = theirs.strip_prefix(&mine[..]).and_then(<[V]>::first);
            if let Some(value) = next.filter(|_| next != offered) {
                offered = next;
                out.push("copy", value)
                    .hearing(peer)
                    .owed(|| Set::default_for(None))
                    .says(|| format!("{me} copies {} from {peer}", self.values.words(value)));
            }
        }
    }

    fn apply(&self, _me: Agent, chain: &mut Chain<V>, value: &V) -> bool {
        let admitted = self.values.admits(chain.last(), None, value);
        if admitted {
            chain.push(value.clone());
        }
        admitted
    }

    fn allows(&self, me: Agent, all: &[Chain<V>], next: &Chain<V>) -> Option<bool> {
        let mine = &all[me];
        Some(appended(mine, next).is_some_and(|value| {
            let leads = all.iter().all(|other| other.len() <= mine.len());
            (leads || all.iter().any(|other| other.starts_with(next)))
                && self.values.admits(mine.last(), None, value)
        }))
    }

    fn objection(&self, me: Agent, all: &[Chain<V>], next: &Chain<V>) -> Option<String> {
        let Some(value) = appended(&all[me], next) else {
            return Some("a step appends exactly one value to a chain".to_owned());
        };
        let behind = || format!("chain {me} is not a longest one, so it may only copy another");
        Some(self.values.objection(all[me].last(), None, value).unwrap_or_else(behind))
    }

    fn name(&self) -> String {
        "lc".to_owned()
    }
    fn actions(&self) -> Vec<String> {
        ["extend", "copy"].map(String::from).into()
    }
    fn view(&self, chain: &Chain<V>) -> View {
        View::chain(chain.iter().map(|value| self.values.words(value)))
    }
    fn quotient(&self) -> Option<&dyn Quotient<PerAgent<Chain<V>>>> {
        Some(self)
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<PerAgent<Chain<V>>>> {
        Some(self)
    }
}

/// Copying does not depend on what is copied, so it is enough to know how far behind each chain is.
impl<V: State> Quotient<PerAgent<Chain<V>>> for Lc<V> {
    fn key(&self, all: &PerAgent<Chain<V>>, stopped: &[Agent], key: &mut Key) {
        let Some(trunk) = trunk(slices(all)) else {
            key.add(false).add(all);
            return;
        };
        key.add(true);
        for (agent, chain) in all.iter().enumerate() {
            let behind = trunk.len() - chain.len();
            key.add(if stopped.contains(&agent) { behind.min(1) } else { behind });
        }
        self.values.key(trunk.last(), key);
    }

    fn lag(&self, all: &PerAgent<Chain<V>>, stopped: &[Agent]) -> usize {
        let moving = (0..all.len()).filter(|agent| !stopped.contains(agent));
        let lag = spread(moving.map(|agent| all[agent].len()));
        lag.max(self.values.lag(longest(slices(all)).last()))
    }
}

impl<V: State> Symmetry<PerAgent<Chain<V>>> for Lc<V> {
    fn sizes(&self) -> (usize, usize) {
        (self.chains, self.values.symmetry(0).1)
    }
    fn permute(&self, all: &PerAgent<Chain<V>>, by: &Permutation) -> PerAgent<Chain<V>> {
        permute(all, by, |value| self.values.permute(value, by))
    }
    fn normalise(&self, all: &PerAgent<Chain<V>>) -> Option<Permutation> {
        Some(self.values.by_first_mention(self.chains, by_length(all), longest(slices(all))))
    }
}
