//! `lcc-relay`: longest-chain consensus in which agents also pass on each other's elements.

use mts_core::{
    Agent, Distributed, Key, Offers, Permutation, Quotient, Set, State, Symmetry, View,
    compact::Chain,
};
use stack_chain::{Element, Values, appended};

use crate::chains::{Chains, has_junk, longest, normalise, permute, prefixes, spread, trunk};

/// `lcc-relay`: a step appends one element, any agent's. A longest chain may take any element, and
/// a shorter one only the next of a longest. Chains are compared up to their first junk.
///
/// Its liveness sets are L(q, p), "q appends an element of p".
///
/// ```
/// use mts_core::{Group, System};
/// use stack_lcc::{Element, Relay, Values};
///
/// let relay = Group::new(Relay::new(2, Values::of(['a', 'b'])));
/// let start = relay.initial();
/// let ahead = start.with(0, start[0].with(Element::new('a', 1)));
/// assert!(relay.allows(&start, &ahead));
/// assert!(relay.allows(&ahead, &ahead.with(1, ahead[0].clone())));
/// assert!(!relay.allows(&ahead, &ahead.with(1, start[1].with(Element::new('b', 1)))));
/// ```
#[derive(Clone)]
pub struct Relay<V> {
    agents: usize,
    values: Values<V>,
    set_per_mover: bool,
}

impl<V: State> Relay<V> {
    /// A chain over `values` for each of this many agents.
    pub fn new(agents: usize, values: Values<V>) -> Self {
        Relay { agents, values, set_per_mover: false }
    }

    /// The same steps with LCC's liveness sets, one for each mover. They are too weak: an agent can
    /// move for ever without any element of its own being appended.
    #[must_use]
    pub fn with_one_set_per_mover(self) -> Self {
        Relay { set_per_mover: true, ..self }
    }

    fn set(&self, mover: Agent, owner: Agent) -> Set {
        if self.set_per_mover {
            return Set::default_for(Some(mover));
        }
        Set::of("{} appends an element of {}", [mover, owner]).needing(owner)
    }

    /// Whether `element` can follow `chain`, whatever the other chains are.
    #[inline]
    fn fits(&self, chain: &[Element<V>], element: &Element<V>) -> bool {
        element.parts().is_some_and(|(value, owner)| {
            owner < self.agents
                && !has_junk(chain)
                && self.values.admits(Element::last_value(chain), Some(owner), value)
        })
    }
}

impl<V: State> Distributed for Relay<V> {
    type Local = Chain<Element<V>>;
    /// The element to append.
    type Event = Element<V>;

    fn agents(&self) -> usize {
        self.agents
    }

    fn initial(&self, _me: Agent) -> Self::Local {
        Chain::default()
    }

    fn offer(&self, me: Agent, all: &[Self::Local], out: &mut Offers<Self::Local, Element<V>>) {
        let mine = &all[me];
        if has_junk(mine) {
            return;
        }
        let length = longest(prefixes(all)).len();
        let words = |element: &Element<V>| self.values.element_words(element);
        if mine.len() == length {
            for owner in 0..self.agents {
                self.values.each(Element::last_value(mine), Some(owner), |value| {
                    if out.within(length + 1) {
                        let element = Element::new(value.clone(), owner);
                        let step = out
                            .push("extend", &element)
                            .owed(|| self.set(me, owner))
                            .says(|| format!("{me} appends {}", words(&element)));
                        if owner != me {
                            step.hearing(owner);
                        }
                    }
                });
            }
            return;
        }
        let mut offered = None;
        for (peer, theirs) in prefixes(all).enumerate() {
            if theirs.len() < length || !theirs.starts_with(mine) {
                continue;
            }
            let element = &theirs[mine.len()];
            if let Some(owner) = element.agent().filter(|_| offered != Some(element)) {
                offered = Some(element);
                out.push("copy", element)
                    .hearing(peer)
                    .owed(|| self.set(me, owner))
                    .says(|| format!("{me} copies {} from {peer}", words(element)));
            }
        }
    }

    fn apply(&self, _me: Agent, chain: &mut Self::Local, element: &Element<V>) -> bool {
        let fits = self.fits(chain, element);
        if fits {
            chain.push(element.clone());
        }
        fits
    }

    fn allows(&self, me: Agent, all: &[Self::Local], next: &Self::Local) -> Option<bool> {
        let mine = &all[me];
        let length = longest(prefixes(all)).len();
        let copies = || prefixes(all).any(|other| other.len() == length && other.starts_with(next));
        let fits = appended(mine, next).is_some_and(|element| self.fits(mine, element));
        Some(fits && (mine.len() == length || copies()))
    }

    fn objection(&self, me: Agent, all: &[Self::Local], next: &Self::Local) -> Option<String> {
        let mine = &all[me];
        Some(match next.strip_prefix(&mine[..]) {
            None | Some([]) => format!("{me}'s chain may only grow at its end"),
            Some([element]) => match element.parts().filter(|_| !has_junk(mine)) {
                None => "no correct step appends junk or builds on it".to_owned(),
                Some((_, owner)) if owner >= self.agents => format!("there is no agent {owner}"),
                Some((value, owner)) => {
                    let last = Element::last_value(mine);
                    self.values.objection(last, Some(owner), value).unwrap_or_else(|| {
                        format!(
                            "{me} is behind, so it may only take the longest chain's next element"
                        )
                    })
                }
            },
            Some(added) => format!("a step appends one element, and {me} appends {}", added.len()),
        })
    }

    fn name(&self) -> String {
        "lcc-relay".to_owned()
    }
    fn actions(&self) -> Vec<String> {
        ["extend", "copy"].map(String::from).into()
    }
    fn view(&self, chain: &Self::Local) -> View {
        self.values.view(chain)
    }
    fn quotient(&self) -> Option<&dyn Quotient<Chains<V>>> {
        Some(self)
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<Chains<V>>> {
        Some(self)
    }
}

/// What each agent has still to copy matters only through the owners of those elements.
impl<V: State> Quotient<Chains<V>> for Relay<V> {
    fn key(&self, all: &Chains<V>, stopped: &[Agent], key: &mut Key) {
        let Some(trunk) = trunk(prefixes(all)) else {
            key.add(false).add(all);
            return;
        };
        key.add(true);
        for (agent, chain) in all.iter().enumerate() {
            let junked = has_junk(chain);
            let mut missed = if junked { &[] } else { &trunk[chain.len()..] };
            if stopped.contains(&agent) {
                missed = &missed[..missed.len().min(1)];
            }
            key.add(junked).add(missed.len());
            for owner in missed.iter().filter_map(Element::agent) {
                key.add(owner);
            }
        }
        self.values.key(Element::last_value(trunk), key);
    }

    fn lag(&self, all: &Chains<V>, stopped: &[Agent]) -> usize {
        let moves = |agent: &Agent| !stopped.contains(agent) && !has_junk(&all[*agent]);
        let lag = spread((0..all.len()).filter(moves).map(|agent| all[agent].len()));
        lag.max(self.values.lag(Element::last_value(longest(prefixes(all)))))
    }
}

impl<V: State> Symmetry<Chains<V>> for Relay<V> {
    fn sizes(&self) -> (usize, usize) {
        self.values.symmetry(self.agents)
    }
    fn permute(&self, all: &Chains<V>, by: &Permutation) -> Chains<V> {
        permute(all, by, |element| self.values.permute_element(element, by))
    }
    fn normalise(&self, all: &Chains<V>) -> Option<Permutation> {
        Some(normalise(all, &self.values))
    }
}
