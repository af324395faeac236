//! A social feed over GD: posts, responses and echoes.
//!
//! Following is GD's own [`Payload::Follow`]. A response reaches only those who follow the
//! responder, so an author *echoes* it to show it to the author's own followers.
//!
//! ```
//! use stack_grassroots::social::{Feed, Item, Place};
//!
//! let (post, response) = (Place::new("ann", 1), Place::new("bob", 1));
//! let mut ann = Feed::default();
//! ann.add(post, Item::Post("tea?"));
//! ann.add(response, ann.respond(&post, "yes").unwrap());
//!
//! // This reader follows only Ann.
//! let mut reader = Feed::default();
//! reader.add(post, Item::Post("tea?"));
//! reader.add(Place::new("ann", 2), ann.echo(&response).unwrap());
//! let shown: Vec<_> = reader.threads().iter().map(|(depth, it)| (*depth, *it.text())).collect();
//! assert_eq!(shown, [(0, "tea?"), (1, "yes")]);
//! ```

use std::collections::{BTreeMap, BTreeSet};

use mts_core::{Agent, State};
use stack_ad::Blocks;

use crate::Payload;

/// Names a block. `A` names an author: an agent's number in a model, and its key on a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Place<A> {
    /// Who created the block.
    pub author: A,
    /// Its place among its author's blocks, from 1.
    pub index: usize,
}

impl<A> Place<A> {
    /// Block `index` of `author`.
    pub fn new(author: A, index: usize) -> Self {
        Place { author, index }
    }
}

/// The feed's values for GD, with texts of type `T`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Item<A, T> {
    /// A text that stands alone.
    Post(T),
    /// A text that answers another block's.
    Response {
        /// The block that it answers.
        to: Place<A>,
        /// The answer.
        text: T,
    },
    /// A copy of a post or a response, for those who do not follow its author.
    Echo {
        /// The block that is copied.
        of: Place<A>,
        /// What that block answers, if it is a response.
        to: Option<Place<A>>,
        /// That block's text.
        text: T,
    },
}

/// A post or a response, as a [`Feed`] shows it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message<A, T> {
    place: Place<A>,
    to: Option<Place<A>>,
    text: T,
    echoed_by: Option<A>,
}

impl<A, T> Message<A, T> {
    /// The block in which its author wrote it.
    pub fn place(&self) -> &Place<A> {
        &self.place
    }

    /// What it answers, if it is a response.
    pub fn responds_to(&self) -> Option<&Place<A>> {
        self.to.as_ref()
    }

    /// What it says.
    pub fn text(&self) -> &T {
        &self.text
    }

    /// Whose echo it is known from, unless the author's own block is held.
    pub fn echoed_by(&self) -> Option<&A> {
        self.echoed_by.as_ref()
    }
}

/// What one agent's blocks say. See the [module](self) for an example.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Feed<A, T> {
    messages: BTreeMap<Place<A>, Message<A, T>>,
}

impl<A, T> Default for Feed<A, T> {
    fn default() -> Self {
        Feed { messages: BTreeMap::new() }
    }
}

impl<T: State> Feed<Agent, T> {
    /// The feed of a GD agent that holds `blocks`.
    pub fn of(blocks: &Blocks<Payload<Item<Agent, T>>>) -> Self {
        let mut feed = Feed::default();
        for block in blocks.iter() {
            if let Some(Payload::Value(item)) = block.payload {
                feed.add(Place::new(block.creator, block.index), item.clone());
            }
        }
        feed
    }
}

impl<A: Clone + Ord, T: Clone> Feed<A, T> {
    /// Takes in the block at `place`. An author's own block replaces an echo of it, and otherwise
    /// the first account of a place stands.
    pub fn add(&mut self, place: Place<A>, item: Item<A, T>) {
        let message = match item {
            Item::Post(text) => Message { place, to: None, text, echoed_by: None },
            Item::Response { to, text } => Message { place, to: Some(to), text, echoed_by: None },
            Item::Echo { of, to, text } => {
                Message { place: of, to, text, echoed_by: Some(place.author) }
            }
        };
        let replaces = |old: &Message<A, T>| old.echoed_by.is_some() && message.echoed_by.is_none();
        if self.get(&message.place).is_none_or(replaces) {
            self.messages.insert(message.place.clone(), message);
        }
    }

    /// The message at `place`.
    pub fn get(&self, place: &Place<A>) -> Option<&Message<A, T>> {
        self.messages.get(place)
    }

    /// The item that answers the message at `to`, if the feed has one there.
    pub fn respond(&self, to: &Place<A>, text: T) -> Option<Item<A, T>> {
        self.get(to).map(|_| Item::Response { to: to.clone(), text })
    }

    /// The item that echoes the message at `of`, if the feed has one there.
    pub fn echo(&self, of: &Place<A>) -> Option<Item<A, T>> {
        let Message { place, to, text, .. } = self.get(of)?.clone();
        Some(Item::Echo { of: place, to, text })
    }

    /// Every message once, with its depth in its thread: by author and index, and each followed by
    /// its responses. A response to something that the feed lacks starts a thread.
    pub fn threads(&self) -> Vec<(usize, &Message<A, T>)> {
        let mut responses: BTreeMap<Option<&Place<A>>, Vec<&Message<A, T>>> = BTreeMap::new();
        for message in self.messages.values() {
            let parent = message.to.as_ref().filter(|to| self.messages.contains_key(to));
            responses.entry(parent).or_default().push(message);
        }
        // Responses that answer each other in a ring have no root, and come last.
        let roots = responses.remove(&None).into_iter().flatten().chain(self.messages.values());
        let (mut shown, mut seen) = (Vec::new(), BTreeSet::new());
        for root in roots {
            let mut open = vec![(0, root)];
            while let Some((depth, message)) = open.pop() {
                if seen.insert(&message.place) {
                    shown.push((depth, message));
                    let below = responses.remove(&Some(&message.place)).unwrap_or_default();
                    open.extend(below.into_iter().rev().map(|response| (depth + 1, response)));
                }
            }
        }
        shown
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_authors_own_block_outranks_an_echo_in_either_order() {
        let place = Place::new(0, 1);
        let own = (place, Item::Post("said"));
        let echo = (Place::new(1, 1), Item::Echo { of: place, to: None, text: "misquoted" });
        for blocks in [[own.clone(), echo.clone()], [echo, own]] {
            let mut feed = Feed::default();
            blocks.into_iter().for_each(|(place, item)| feed.add(place, item));
            let message = feed.get(&place).unwrap();
            assert_eq!((*message.text(), message.echoed_by()), ("said", None));
        }
    }

    #[test]
    fn orphans_and_rings_of_responses_are_each_shown_once() {
        let mut feed = Feed::default();
        for (index, to) in [(1, 2), (2, 1), (3, 3), (4, 99)] {
            feed.add(Place::new(0, index), Item::Response { to: Place::new(0, to), text: index });
        }
        let shown: Vec<_> = feed.threads().iter().map(|(depth, it)| (*depth, it.text)).collect();
        assert_eq!(shown, [(0, 4), (0, 1), (1, 2), (0, 3)]);
        assert_eq!(feed.respond(&Place::new(0, 99), 0), None);
    }
}
