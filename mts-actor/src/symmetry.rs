//! Renaming actors, with no help from their types.
//!
//! A local state or a message comes from some reaction. Its renaming is what the renamed actor makes
//! in the renamed reaction. That defines the renaming the first time, and verifies it every later time.
//! Only swaps of neighbours are learnt, and other renamings are made of those.

use std::sync::{Arc, PoisonError, RwLock};

use foldhash::HashMap;
use mts_core::{Agent, Permutation, Symmetry, cancellation_point};
use smallvec::SmallVec;

use crate::{
    Configuration, Event, Protocol,
    sight::Part,
    tables::{Cause, Handler, Id, Reaction, Tables, lock},
    world::World,
};

pub(crate) struct Renamer<P: Protocol> {
    world: Arc<World<P>>,
    learnt: RwLock<Learnt>,
}

#[derive(Default)]
struct Learnt {
    /// Number `i` swaps the actors `i` and `i + 1`.
    swaps: Vec<Swap>,
    /// How much of the log of reactions they have taken in.
    read: usize,
    objection: Option<String>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Item {
    Local(Id),
    Letter(Id),
    Inbox(u32),
}

#[derive(Default)]
struct Swap {
    first: Agent,
    images: HashMap<Item, u32>,
    /// Causes that wait for the image of this item. One that only a fault leads to never gets it.
    waiting: HashMap<Item, Vec<Cause>>,
}

impl Swap {
    fn agent(&self, agent: Agent) -> Agent {
        match agent.checked_sub(self.first) {
            Some(0) => agent + 1,
            Some(1) => agent - 1,
            _ => agent,
        }
    }

    fn image(&self, item: Item) -> Result<u32, Item> {
        self.images.get(&item).copied().ok_or(item)
    }

    /// The renamed cause, or the item that it needs.
    fn cause<P: Protocol>(&self, tables: &Tables<P>, cause: Cause) -> Result<Cause, Item> {
        let local = self.image(Item::Local(cause.local))?;
        let event = match &tables.events[cause.event].value {
            (_, Event::Message(..)) => self.image(Item::Letter(cause.event))?,
            (agent, other) => tables.event(self.agent(*agent), other.clone()),
        };
        Ok(Cause { local, event, ..cause })
    }

    /// Takes in the reactions to `cause`, and to all that waited for them. It fails with a cause
    /// whose renaming does not fit.
    fn learn<P: Protocol>(&mut self, tables: &Tables<P>, cause: Cause) -> Result<(), Cause> {
        let mut work = vec![cause];
        while let Some(cause) = work.pop() {
            let renamed = match self.cause(tables, cause) {
                Ok(renamed) => renamed,
                Err(needed) => {
                    self.waiting.entry(needed).or_default().push(cause);
                    continue;
                }
            };
            let (ours, theirs) = (tables.reactions_to(cause), tables.reactions_to(renamed));
            if ours.len() != theirs.len() {
                return Err(cause);
            }
            let mut unmatched = Vec::from_iter(theirs);
            for reaction in ours {
                let fits = |(place, it): (_, &&_)| Some((place, self.pairs(tables, reaction, it)?));
                let (place, pairs) = unmatched.iter().enumerate().find_map(fits).ok_or(cause)?;
                unmatched.remove(place);
                for (item, image) in pairs {
                    self.images.insert(item, image);
                    work.extend(self.waiting.remove(&item).into_iter().flatten());
                }
            }
        }
        Ok(())
    }

    /// The images that make `theirs` the renaming of `ours`, unless they go against what is known.
    fn pairs<P: Protocol>(
        &self,
        tables: &Tables<P>,
        ours: &Reaction<P>,
        theirs: &Reaction<P>,
    ) -> Option<Vec<(Item, u32)>> {
        let timers = |it: &Reaction<P>| {
            let events = tables.locals[it.local.to].value.timers.iter();
            Vec::from_iter(events.map(|&it| &tables.events[it].value.1))
        };
        let (set, also_set) = (timers(ours), timers(theirs));
        let (mut sent, mut also_sent) = (ours.sends.clone(), theirs.sends.clone());
        sent.sort_by_key(|it| self.agent(it.0 as Agent));
        also_sent.sort_by_key(|it| it.0);
        let receivers = sent.iter().map(|it| self.agent(it.0 as Agent) as u32);
        let is_alike = ours.replies == theirs.replies
            && set.len() == also_set.len()
            && set.iter().all(|it| also_set.contains(it))
            && receivers.eq(also_sent.iter().map(|it| it.0));
        is_alike.then_some(())?;

        // A swap undoes itself.
        let both = |item: fn(Id) -> Item, one, other| [(item(one), other), (item(other), one)];
        let mut pairs = Vec::from(both(Item::Local, ours.local.to, theirs.local.to));
        pairs.extend(sent.iter().zip(also_sent).flat_map(|(a, b)| both(Item::Letter, a.1, b.1)));
        let agrees = |&(item, image): &(Item, u32)| {
            self.image(item).ok().is_none_or(|known| known == image)
                && pairs.iter().all(|other| other.0 != item || other.1 == image)
        };
        pairs.iter().all(agrees).then_some(pairs)
    }

    fn learn_inbox<P: Protocol>(&mut self, tables: &Tables<P>, inbox: u32) -> Result<(), Item> {
        let renamed = tables.letters(inbox).iter().map(|&it| self.image(Item::Letter(it)));
        let mut letters = renamed.collect::<Result<Vec<_>, _>>()?;
        letters.sort_by_key(|&it| tables.rank(it));
        let agent = self.agent(tables.inboxes[crate::tables::inbox_id(inbox)].value.agent);
        self.images.insert(Item::Inbox(inbox), tables.inbox(agent, letters));
        Ok(())
    }
}

type Words = SmallVec<[(Id, u32); 8]>;

impl Learnt {
    /// The words of `state` under the renaming `by`, or the swap and the item whose image is missing.
    fn permute<P: Protocol>(
        &self,
        state: &Configuration<P>,
        by: &Permutation,
    ) -> Result<Words, (usize, Item)> {
        let agents = 0..state.len();
        let mut words: Words =
            agents.map(|it| (state.local_id(it), state.inbox_word(it))).collect();
        let mut goals: SmallVec<[Agent; 8]> =
            (0..=self.swaps.len()).map(|it| by.agent(it)).collect();
        while let Some(first) = goals.windows(2).position(|it| it[0] > it[1]) {
            let image = |item| self.swaps[first].image(item).map_err(|item| (first, item));
            for (local, inbox) in &mut words {
                (*local, *inbox) = (image(Item::Local(*local))?, image(Item::Inbox(*inbox))?);
            }
            words.swap(first, first + 1);
            goals.swap(first, first + 1);
        }
        Ok(words)
    }

    /// Takes in the reactions that have been worked out since the last call.
    fn catch_up<P: Protocol>(&mut self, tables: &Tables<P>) {
        if self.swaps.is_empty() {
            self.begin(tables);
        }
        while self.objection.is_none() {
            cancellation_point();
            let Some(cause) = lock(&tables.reactions.log).get(self.read).copied() else { return };
            for swap in self.swaps.iter_mut().filter(|_| cause.handler == Handler::Correct) {
                if let Err(misfit) = swap.learn(tables, cause) {
                    let (one, other) = (swap.first, swap.first + 1);
                    self.objection = Some(format!(
                        "{} in a way that changes when {one} and {other} trade places. It may compare \
                         actors' numbers, or have one in a timer, a request or a reply",
                        tables.reacts(misfit)
                    ));
                }
            }
            self.read += 1;
        }
    }

    fn begin<P: Protocol>(&mut self, tables: &Tables<P>) {
        let (alike, actors) = (tables.setup.symmetric, tables.actors());
        let swap = |first| {
            let mut swap = Swap { first, ..Swap::default() };
            for agent in 0..actors {
                let image = tables.unstarted(swap.agent(agent));
                swap.images.insert(Item::Local(tables.unstarted(agent)), image);
            }
            swap
        };
        self.swaps = (0..alike.saturating_sub(1)).map(swap).collect();
        let prefers = |client: &crate::Client<_>| {
            let targets = client.targets(actors);
            (1..alike).any(|it| targets.contains(&it) != targets.contains(&0))
        };
        let partial = tables.setup.clients.iter().position(prefers);
        self.objection = partial.map(|it| format!("client {it} asks at only some of the actors"));
    }
}

impl<P: Protocol> Renamer<P> {
    pub fn new(world: &Arc<World<P>>) -> Self {
        Renamer { world: world.clone(), learnt: RwLock::default() }
    }

    fn caught_up(&self) -> std::sync::RwLockWriteGuard<'_, Learnt> {
        let mut learnt = self.learnt.write().unwrap_or_else(PoisonError::into_inner);
        learnt.catch_up(&self.world.tables);
        learnt
    }

    /// What `cause` becomes under each swap that can rename it.
    pub fn swapped(&self, cause: Cause) -> Vec<Cause> {
        let learnt = self.caught_up();
        learnt.swaps.iter().filter_map(|it| it.cause(&self.world.tables, cause).ok()).collect()
    }

    #[cold]
    fn learn_to_permute(&self, state: &Configuration<P>, by: &Permutation) -> Option<Words> {
        let mut learnt = self.caught_up();
        while learnt.objection.is_none() {
            match learnt.permute(state, by) {
                Ok(words) => return Some(words),
                Err((swap, Item::Inbox(inbox)))
                    if learnt.swaps[swap].learn_inbox(&self.world.tables, inbox).is_ok() => {}
                Err(_) => panic!("only a fault leads to {state:?}, so it has no renaming"),
            }
        }
        None
    }
}

impl<P: Protocol> Symmetry<Configuration<P>> for Renamer<P> {
    fn sizes(&self) -> (usize, usize) {
        (self.world.tables.setup.symmetric, 0)
    }

    /// Once the actors turn out not to be symmetric, this may give `state` itself.
    fn permute(&self, state: &Configuration<P>, by: &Permutation) -> Configuration<P> {
        state.read(Part::Everything);
        let known = self.learnt.read().unwrap_or_else(PoisonError::into_inner);
        let words = (!known.swaps.is_empty()).then(|| known.permute(state, by).ok()).flatten();
        drop(known);
        match words.or_else(|| self.learn_to_permute(state, by)) {
            Some(words) => Configuration::of(self.world.handle(), &words, state.desk()),
            None => state.clone(),
        }
    }

    fn verify(&self) -> Option<Result<(), String>> {
        Some(self.caught_up().objection.clone().map_or(Ok(()), Err))
    }
}
