//! What a chain may take next.

use std::{collections::HashSet, sync::Arc};

use mts_core::{Agent, Key, Layer, Permutation, State, System, View};
use stack_generic::{may_move, moves};

use crate::Element;

/// The values of a chain layer, which select its instance.
///
/// The methods are for whoever writes such a layer. In them, `last` is the value that the chain
/// ends in, or `None` for the empty chain, and `agent` is `None` in a layer that names none.
///
/// ```
/// use stack_chain::Values;
///
/// assert!(!Values::of([1, 2]).admits(None, None, &3));
/// assert!(Values::any([1, 2]).admits(None, None, &3));
/// ```
#[derive(Clone)]
pub struct Values<V>(Source<V>);

#[derive(Clone)]
enum Source<V> {
    Free { list: Arc<[V]>, open: bool },
    Program { program: Layer<V>, initial: V },
}

impl<V: State> Values<V> {
    /// These values, in any order and from any agent.
    pub fn of(values: impl IntoIterator<Item = V>) -> Self {
        Values::free(values, false)
    }

    /// Any value at all is allowed, and `samples` are the ones that are enumerated.
    pub fn any(samples: impl IntoIterator<Item = V>) -> Self {
        Values::free(samples, true)
    }

    /// The states of `program`, so that each chain spells one of its runs after the initial state.
    pub fn running(program: impl System<State = V>) -> Self {
        Values(Source::Program { initial: program.initial(), program: Arc::new(program) })
    }

    fn free(values: impl IntoIterator<Item = V>, open: bool) -> Self {
        let mut seen = HashSet::new();
        let list = values.into_iter().filter(|value| seen.insert(value.clone())).collect();
        Values(Source::Free { list, open })
    }

    /// The program, if there is one.
    #[inline]
    pub fn program(&self) -> Option<&Layer<V>> {
        match &self.0 {
            Source::Free { .. } => None,
            Source::Program { program, .. } => Some(program),
        }
    }

    /// Visits each value that `agent` may put after `last`.
    #[inline]
    pub fn each(&self, last: Option<&V>, agent: Option<Agent>, visit: impl FnMut(&V)) {
        match &self.0 {
            Source::Free { list, .. } => list.iter().for_each(visit),
            Source::Program { program, initial } => {
                moves(program, agent, last.unwrap_or(initial)).iter().for_each(visit);
            }
        }
    }

    /// Whether `agent` may put `value` after `last`.
    #[inline]
    pub fn admits(&self, last: Option<&V>, agent: Option<Agent>, value: &V) -> bool {
        match &self.0 {
            Source::Free { list, open } => *open || list.iter().any(|listed| listed == value),
            Source::Program { program, initial } => {
                may_move(program, agent, last.unwrap_or(initial), value)
            }
        }
    }

    /// Says in a clause why `value` is not admitted, or nothing if it is.
    pub fn objection(&self, last: Option<&V>, agent: Option<Agent>, value: &V) -> Option<String> {
        (!self.admits(last, agent, value)).then(|| match &self.0 {
            Source::Free { .. } => format!("{} is not one of the values", self.words(value)),
            Source::Program { initial, .. } => {
                let (from, to) = (self.words(last.unwrap_or(initial)), self.words(value));
                let whose = agent.map_or(String::new(), |agent| format!(" of agent {agent}"));
                format!("the program has no step{whose} from {from} to {to}")
            }
        })
    }

    /// Writes all that the future of a chain depends on: the program's state, or nothing. A
    /// program's own key may vary in length, so write this last.
    pub fn key(&self, last: Option<&V>, key: &mut Key) {
        if let Source::Program { program, initial } = &self.0 {
            let state = last.unwrap_or(initial);
            match program.quotient() {
                // A stopped agent's steps may still be on their way, so none counts as stopped.
                Some(quotient) => quotient.key(state, &[], key),
                None => _ = key.add(state),
            }
        }
    }

    /// The lag of a program that has a key of its own, and otherwise 0.
    pub fn lag(&self, last: Option<&V>) -> usize {
        let Source::Program { program, initial } = &self.0 else { return 0 };
        program.quotient().map_or(0, |quotient| quotient.lag(last.unwrap_or(initial), &[]))
    }

    /// How many of `agents`, and how many values, may be renamed among themselves.
    pub fn symmetry(&self, agents: usize) -> (usize, usize) {
        match &self.0 {
            Source::Free { list, .. } => (agents, list.len()),
            Source::Program { program, .. } if program.agents() == 0 => (agents, 0),
            Source::Program { .. } => (0, 0),
        }
    }

    /// Renames a value by its position in the list.
    pub fn permute(&self, value: &V, by: &Permutation) -> V {
        let Source::Free { list, .. } = &self.0 else { return value.clone() };
        let position = list.iter().position(|listed| listed == value);
        position.and_then(|position| list.get(by.value(position))).unwrap_or(value).clone()
    }

    /// Renames an element's value and agent.
    pub fn permute_element(&self, element: &Element<V>, by: &Permutation) -> Element<V> {
        let rename = |(value, agent)| Element::new(self.permute(value, by), by.agent(agent));
        element.parts().map_or(Element::junk(), rename)
    }

    /// The renaming that numbers `agents` agents, and the values, in the order in which they first
    /// come up.
    pub fn by_first_mention<'a>(
        &self,
        agents: usize,
        mentioned_agents: impl IntoIterator<Item = Agent>,
        mentioned_values: impl IntoIterator<Item = &'a V>,
    ) -> Permutation {
        let list = match &self.0 {
            Source::Free { list, .. } => &list[..],
            Source::Program { .. } => &[],
        };
        let position = |value| list.iter().position(|listed| listed == value);
        let positions = mentioned_values.into_iter().filter_map(position);
        Permutation::new(ranks(agents, mentioned_agents), ranks(list.len(), positions))
    }

    /// A value as people should see it.
    pub fn words(&self, value: &V) -> String {
        match self.program().map(|program| program.view(value)) {
            Some(record @ View::Record(_)) => format!("({record})"),
            Some(view) => view.to_string(),
            None => format!("{value:?}"),
        }
    }

    /// An element as people should see it.
    pub fn element_words(&self, element: &Element<V>) -> String {
        let words = |(value, agent)| format!("({},{agent})", self.words(value));
        element.parts().map_or("junk".to_owned(), words)
    }

    /// A chain of elements as people should see it.
    pub fn view(&self, chain: &[Element<V>]) -> View {
        View::chain(chain.iter().map(|element| self.element_words(element)))
    }
}

/// The rank of each of `0..size` by its first mention. Those never mentioned come last.
fn ranks(size: usize, mentions: impl IntoIterator<Item = usize>) -> Vec<usize> {
    let (mut ranks, mut next) = (vec![usize::MAX; size], 0);
    for mention in mentions.into_iter().chain(0..size) {
        if let Some(rank @ &mut usize::MAX) = ranks.get_mut(mention) {
            *rank = next;
            next += 1;
        }
    }
    ranks
}
