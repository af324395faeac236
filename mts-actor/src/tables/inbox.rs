//! The messages on their way to one actor.

use mts_core::{Agent, fingerprint};

use super::{Change, Id, Tables};
use crate::Protocol;

/// In the word for an inbox, marks that one of its links is over capacity.
const OVERFULL: u32 = 1 << 31;

#[inline]
pub(crate) fn inbox_id(word: u32) -> Id {
    word & !OVERFULL
}

#[inline]
pub(crate) fn is_overfull(word: u32) -> bool {
    word & OVERFULL != 0
}

#[derive(PartialEq)]
pub(crate) struct Inbox {
    pub agent: Agent,
    /// Events, by sender. Those of a queue are then in its order, and others by their digests.
    pub letters: Box<[Id]>,
}

/// A message that can leave an inbox.
pub(crate) struct Take {
    pub event: Id,
    /// Whether it can be delivered, and not only lost.
    pub arrives: bool,
    pub rest: Change,
}

impl<P: Protocol> Tables<P> {
    /// The word for the inbox with these `letters`, which are in order.
    pub fn inbox(&self, agent: Agent, letters: Vec<Id>) -> u32 {
        let overfull = self.links(&letters).any(|link| link.len() > self.setup.capacity);
        let digest = fingerprint(&("inbox", agent, self.digests(&letters)));
        let id = self.inboxes.intern(Inbox { agent, letters: letters.into() }, digest);
        if overfull { id | OVERFULL } else { id }
    }

    pub fn letters(&self, inbox: u32) -> &[Id] {
        &self.inboxes[inbox_id(inbox)].value.letters
    }

    /// The letters of each sender that has any.
    pub fn links<'a>(&self, letters: &'a [Id]) -> impl Iterator<Item = &'a [Id]> {
        letters.chunk_by(|&one, &other| self.letter(one).0 == self.letter(other).0)
    }

    /// The letters in `inbox` that are from `sender`.
    pub fn link(&self, inbox: u32, sender: Agent) -> &[Id] {
        let mut links = self.links(self.letters(inbox));
        links.find(|link| self.letter(link[0]).0 == sender).unwrap_or_default()
    }

    /// What orders the letters of an inbox. Those of one queue tie.
    pub fn rank(&self, event: Id) -> (Agent, u64) {
        let within = if self.setup.network.is_ordered() { 0 } else { self.events[event].digest };
        (self.letter(event).0, within)
    }

    /// Adds a message to `inbox`.
    pub fn post(&self, inbox: u32, event: Id) -> Change {
        let mut letters = self.letters(inbox).to_vec();
        if !(self.setup.network.duplicates() && letters.contains(&event)) {
            let place = letters.partition_point(|&it| self.rank(it) <= self.rank(event));
            letters.insert(place, event);
        }
        self.refill(inbox, letters)
    }

    pub fn refill(&self, inbox: u32, letters: Vec<Id>) -> Change {
        let to = self.inbox(self.inboxes[inbox_id(inbox)].value.agent, letters);
        Change { to, ..self.inboxes.change(inbox_id(inbox), inbox_id(to)) }
    }

    #[inline]
    pub fn takes(&self, inbox: u32) -> &[Take] {
        self.inboxes[inbox_id(inbox)].derived.get_or_init(|| self.list_takes(inbox))
    }

    #[cold]
    fn list_takes(&self, inbox: u32) -> Box<[Take]> {
        let (letters, network) = (self.letters(inbox), self.setup.network);
        let takes = letters.iter().enumerate().filter_map(|(place, &event)| {
            let before = place.checked_sub(1).map(|it| letters[it]);
            let is_first = before.is_none_or(|it| self.letter(it).0 != self.letter(event).0);
            let arrives = is_first || !network.is_ordered();
            (before != Some(event) && (arrives || network.loses())).then(|| {
                let mut rest = letters.to_vec();
                if !network.duplicates() {
                    rest.remove(place);
                }
                Take { event, arrives, rest: self.refill(inbox, rest) }
            })
        });
        takes.collect()
    }
}
