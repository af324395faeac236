//! The state of a group of actors.

use std::{
    any::{Any, TypeId, type_name},
    fmt,
    hash::{Hash, Hasher},
    sync::Arc,
};

use mts_core::Agent;

use crate::{
    Call, Event, Protocol,
    sight::{Lens, Part},
    tables::{Change, Id, Local, Tables, inbox_id, is_overfull, lock},
    words::Words,
    world::Handle,
};

/// The state of a group: each actor with its timers and what it has saved, the messages in flight,
/// and the clients' open requests. It is what a σ or a predicate is given.
///
/// Partial-order reduction notes what they read, and keeps the order of the steps that change it. So
/// read no more than is needed.
#[doc(alias("ActorModelState", "global state"))]
pub struct Configuration<P: Protocol> {
    pub(crate) handle: Arc<Handle<P>>,
    /// The sum of its parts' digests.
    digest: u64,
    /// Each actor's local state and inbox, and last the desk.
    words: Words,
}

impl<P: Protocol> Configuration<P> {
    /// Actor number `agent`, whose role is `A`.
    ///
    /// # Panics
    /// If there is no such actor, or it has another role.
    #[track_caller]
    pub fn actor<A: 'static>(&self, agent: Agent) -> &A {
        self.read(Part::Actor(agent));
        self.unread(agent)
    }

    /// Each actor whose role is `A`, with its number.
    pub fn actors<A: 'static>(&self) -> impl Iterator<Item = (Agent, &A)> {
        let of_role = |agent| Some((agent, self.local(agent).actor.downcast()?));
        (0..self.len()).filter_map(of_role).inspect(|it| self.read(Part::Actor(it.0)))
    }

    /// What `part` gives of actor number `agent`. Partial-order reduction then keeps the order of only
    /// those of its steps that change this part, where [`actor`](Self::actor) keeps all that change it.
    ///
    /// # Panics
    /// As `actor` does.
    #[track_caller]
    pub fn part<A: 'static, V: PartialEq + 'static>(&self, agent: Agent, part: fn(&A) -> V) -> V {
        if let Some(sight) = &self.handle.sight {
            let see = move |actor: &dyn Any| actor.downcast_ref().map(part);
            let lens = || -> Lens { Arc::new(move |one, other| see(one) != see(other)) };
            let key = (agent, TypeId::of::<fn(&A) -> V>(), part as usize);
            lock(sight).lenses.entry(key).or_insert_with(lens);
        }
        part(self.unread(agent))
    }

    /// The timers that `agent` has set, in no stated order.
    pub fn timers(&self, agent: Agent) -> impl Iterator<Item = &P::Timer> {
        self.read(Part::Timers(agent));
        self.local(agent).timers.iter().filter_map(|&it| match &self.tables().events[it].value.1 {
            Event::Timeout(timer) => Some(timer),
            _ => None,
        })
    }

    /// What `agent` has saved, by slot.
    pub fn saved(&self, agent: Agent) -> impl Iterator<Item = (u64, &P::Durable)> {
        self.read(Part::Saved(agent));
        self.local(agent).saved.iter().map(|(slot, value)| (*slot, value))
    }

    /// The messages in flight `from` one actor `to` another. Those of a queue come in its order.
    pub fn link(&self, from: Agent, to: Agent) -> impl Iterator<Item = &P::Message> {
        self.inbox(to).filter(move |it| it.0 == from).map(|it| it.2)
    }

    /// All messages in flight, each after its sender and its receiver.
    pub fn messages(&self) -> impl Iterator<Item = (Agent, Agent, &P::Message)> {
        (0..self.len()).flat_map(|to| self.inbox(to))
    }

    /// The requests whose clients have not got a reply yet.
    pub fn calls(&self) -> &[Call<P::Request, P::Reply>] {
        &self.tables().desks[self.desk()].value.calls
    }

    /// How many requests each client has made.
    pub fn requests_made(&self) -> &[usize] {
        &self.tables().desks[self.desk()].value.made
    }

    /// How many actors there are.
    #[expect(clippy::len_without_is_empty, reason = "a group has an actor")]
    #[inline]
    pub fn len(&self) -> usize {
        self.words.len() / 2
    }

    fn inbox(&self, to: Agent) -> impl Iterator<Item = (Agent, Agent, &P::Message)> {
        self.read(Part::Inbox(to));
        self.expect(to);
        self.tables().letters(self.inbox_word(to)).iter().map(|&it| self.tables().letter(it))
    }

    #[track_caller]
    fn unread<A: 'static>(&self, agent: Agent) -> &A {
        let actor = &self.local(agent).actor;
        let Some(actor) = actor.downcast() else {
            panic!("actor {agent} is `{actor:?}`, and not a {}", type_name::<A>())
        };
        actor
    }

    #[track_caller]
    fn expect(&self, agent: Agent) {
        assert!(agent < self.len(), "there is no actor {agent} in a group of {}", self.len());
    }

    #[inline]
    pub(crate) fn read(&self, part: Part) {
        if let Some(sight) = &self.handle.sight {
            std::hint::cold_path();
            lock(sight).parts.insert(part);
        }
    }
}

/// Its numbers. None of these counts as reading it.
impl<P: Protocol> Configuration<P> {
    /// The configuration of these local states, each with its inbox, and this `desk`.
    pub(crate) fn of(handle: &Arc<Handle<P>>, actors: &[(Id, u32)], desk: Id) -> Self {
        let tables = &handle.tables;
        let digests = actors.iter().flat_map(|&(local, inbox)| {
            [tables.locals[local].digest, tables.inboxes[inbox_id(inbox)].digest]
        });
        let digest = digests.fold(tables.desks[desk].digest, u64::wrapping_add);
        let words = actors.iter().flat_map(|it| [it.0, it.1]).chain([desk]).collect();
        Configuration { handle: handle.clone(), digest, words }
    }

    /// An equal configuration with another `handle` to the same tables.
    #[inline]
    pub(crate) fn through(&self, handle: &Arc<Handle<P>>) -> Self {
        let words = self.words.clone();
        Configuration { handle: handle.clone(), digest: self.digest, words }
    }

    #[inline]
    pub(crate) fn tables(&self) -> &Tables<P> {
        &self.handle.tables
    }

    #[track_caller]
    pub(crate) fn local(&self, agent: Agent) -> &Local<P> {
        self.expect(agent);
        &self.tables().locals[self.local_id(agent)].value
    }

    #[inline]
    pub(crate) fn local_id(&self, agent: Agent) -> Id {
        self.words[2 * agent]
    }

    #[inline]
    pub(crate) fn inbox_word(&self, agent: Agent) -> u32 {
        self.words[2 * agent + 1]
    }

    #[inline]
    pub(crate) fn desk(&self) -> Id {
        self.words[self.words.len() - 1]
    }

    /// Only the word of an inbox can have the mark.
    #[inline]
    pub(crate) fn is_within_capacity(&self) -> bool {
        !is_overfull(self.words.iter().fold(0, |all, it| all | it))
    }

    #[inline]
    pub(crate) fn change_local(&mut self, agent: Agent, change: Change) {
        self.change(2 * agent, change);
    }

    #[inline]
    pub(crate) fn change_inbox(&mut self, agent: Agent, change: Change) {
        self.change(2 * agent + 1, change);
    }

    #[inline]
    pub(crate) fn change_desk(&mut self, change: Change) {
        self.change(self.words.len() - 1, change);
    }

    #[inline]
    fn change(&mut self, place: usize, Change { to, by }: Change) {
        self.words[place] = to;
        self.digest = self.digest.wrapping_add(by);
    }

    /// Whether it equals a configuration that another group has numbered.
    #[cold]
    fn is_like(&self, other: &Self) -> bool {
        let same_local = |agent| {
            let (ours, theirs) = (self.local(agent), other.local(agent));
            (&ours.actor, &ours.saved) == (&theirs.actor, &theirs.saved)
                && self.timers(agent).eq(other.timers(agent))
        };
        self.len() == other.len()
            && (0..self.len()).all(same_local)
            && self.messages().eq(other.messages())
            && (self.calls(), self.requests_made()) == (other.calls(), other.requests_made())
    }
}

impl<P: Protocol> Clone for Configuration<P> {
    #[inline]
    fn clone(&self) -> Self {
        self.read(Part::Everything);
        self.through(&self.handle)
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        if Arc::ptr_eq(&self.handle, &source.handle) {
            source.read(Part::Everything);
            self.digest = source.digest;
            self.words.clone_from(&source.words);
        } else {
            *self = source.clone();
        }
    }
}

impl<P: Protocol> PartialEq for Configuration<P> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.read(Part::Everything);
        other.read(Part::Everything);
        self.digest == other.digest
            && match Arc::ptr_eq(&self.handle.tables, &other.handle.tables) {
                true => *self.words == *other.words,
                false => self.is_like(other),
            }
    }
}

impl<P: Protocol> Eq for Configuration<P> {}

impl<P: Protocol> Hash for Configuration<P> {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.read(Part::Everything);
        hasher.write_u64(self.digest);
    }
}

impl<P: Protocol> fmt::Debug for Configuration<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{{{}}}", self.view())
    }
}
