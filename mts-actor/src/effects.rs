//! What a reaction does, as data.

use std::{fmt, sync::Arc, time::Duration};

use mts_core::Agent;
use serde::{Deserialize, Serialize};

use crate::{Caller, Protocol, replay::Findings};

/// One thing that a reaction asks for.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Effect<M, T, Y, D> {
    /// Send this actor a message.
    Send(Agent, M),
    /// Set a timer to fire after this long.
    SetTimer(T, Duration),
    /// Cancel a timer.
    CancelTimer(T),
    /// Answer a request.
    Reply(Caller, Y),
    /// Save a value in this slot.
    Save(u64, D),
    /// Empty this slot.
    Erase(u64),
}

/// An [`Effect`] of the protocol `P`.
pub type EffectOf<P> = Effect<
    <P as Protocol>::Message,
    <P as Protocol>::Timer,
    <P as Protocol>::Reply,
    <P as Protocol>::Durable,
>;

/// Collects the effects of one reaction. They take hold together, and what it saves is durable before
/// its messages and replies leave.
///
/// A handler can be tested alone:
///
/// ```
/// use mts_actor::{Effect, Effects, Protocol};
///
/// struct Greeting;
///
/// impl Protocol for Greeting {
///     type Message = &'static str;
///     type Timer = ();
///     type Request = ();
///     type Reply = ();
///     type Durable = ();
/// }
///
/// let mut out = Effects::<Greeting>::new(1, 3);
/// out.broadcast("hello");
/// assert_eq!(out.into_list(), [Effect::Send(0, "hello"), Effect::Send(2, "hello")]);
/// ```
pub struct Effects<P: Protocol> {
    me: Agent,
    actors: usize,
    pub(crate) list: Vec<EffectOf<P>>,
    choose: Box<dyn FnMut(usize) -> usize>,
    /// Each choice so far, with the number of its options.
    choices: Vec<(usize, usize)>,
    /// Each option that was taken, in words, if those are wanted.
    pub(crate) chosen: Option<Vec<String>>,
    hosted: bool,
    /// Whether the driver follows one run, and copies a state only to look at it.
    pub(crate) is_followed: bool,
    /// Where a replayed machine tells its group what its verdicts rest on.
    pub(crate) findings: Option<Arc<Findings>>,
}

/// For handlers.
impl<P: Protocol> Effects<P> {
    /// The number of the actor that reacts. Actors are numbered from 0 as they join their group.
    pub fn me(&self) -> Agent {
        self.me
    }

    /// How many actors the group has, of all roles.
    pub fn actors(&self) -> usize {
        self.actors
    }

    /// Whether the reaction runs on a host, which never goes back to an earlier state. An actor may
    /// then leave out what only a check needs. What it does must not depend on this.
    pub fn is_hosted(&self) -> bool {
        self.hosted
    }

    /// Sends `message` to an actor, which may be this one.
    ///
    /// # Panics
    /// If there is no such actor.
    #[track_caller]
    pub fn send(&mut self, to: Agent, message: P::Message) {
        let (me, actors) = (self.me, self.actors);
        assert!(to < actors, "actor {me} sends {message:?} to {to}, in a group of {actors}");
        self.list.push(Effect::Send(to, message));
    }

    /// Sends `message` to every other actor.
    pub fn broadcast(&mut self, message: P::Message) {
        let others = (0..self.actors).filter(|to| *to != self.me);
        self.list.extend(others.map(|to| Effect::Send(to, message.clone())));
    }

    /// Sets `timer` to fire once, in place of an equal one. In a check it may fire at any time,
    /// whatever `after` is.
    pub fn set_timer(&mut self, timer: P::Timer, after: Duration) {
        self.list.push(Effect::SetTimer(timer, after));
    }

    /// Cancels `timer`, if it is set.
    pub fn cancel_timer(&mut self, timer: P::Timer) {
        self.list.push(Effect::CancelTimer(timer));
    }

    /// Answers a request. A client takes only the first reply to it.
    pub fn reply(&mut self, caller: Caller, reply: P::Reply) {
        self.list.push(Effect::Reply(caller, reply));
    }

    /// Makes `value` durable, in place of the last. It is [`save_at`](Self::save_at) slot 0.
    #[doc(alias("persist", "durable"))]
    pub fn save(&mut self, value: P::Durable) {
        self.save_at(0, value);
    }

    /// Makes `value` durable, in place of what `slot` held. Give each entry of a log its own slot,
    /// so that saving costs no more as the log grows.
    pub fn save_at(&mut self, slot: u64, value: P::Durable) {
        self.list.push(Effect::Save(slot, value));
    }

    /// Empties `slot`.
    pub fn erase(&mut self, slot: u64) {
        self.list.push(Effect::Erase(slot));
    }

    /// Any one of `options`. The checker tries each, and is fair to none.
    ///
    /// # Panics
    /// If there is none.
    #[doc(alias("random", "nondeterminism"))]
    #[track_caller]
    pub fn choose<T: fmt::Debug>(&mut self, options: impl IntoIterator<Item = T>) -> T {
        let mut options = Vec::from_iter(options);
        assert!(!options.is_empty(), "actor {} chooses among no options", self.me);
        let choice = (self.choose)(options.len()).min(options.len() - 1);
        self.choices.push((choice, options.len()));
        self.chosen.iter_mut().for_each(|it| it.push(format!("{:?}", options[choice])));
        options.swap_remove(choice)
    }
}

/// For whoever drives an actor.
impl<P: Protocol> Effects<P> {
    /// No effect yet, of actor `me` among so many `actors`. Each choice takes its first option.
    pub fn new(me: Agent, actors: usize) -> Self {
        let (list, choices, choose) = (Vec::new(), Vec::new(), Box::new(|_| 0));
        Effects {
            me,
            actors,
            list,
            choose,
            choices,
            chosen: None,
            hosted: false,
            is_followed: false,
            findings: None,
        }
    }

    /// Marks the reaction as running on a host. The driver marks all of an actor's reactions so, its
    /// start included, and never clones, compares or hashes its state.
    #[must_use]
    pub fn hosted(self) -> Self {
        Effects { hosted: true, ..self }
    }

    /// Has `choose` make each choice: from the number of options, the place of one.
    #[must_use]
    pub fn choosing(self, choose: impl FnMut(usize) -> usize + 'static) -> Self {
        Effects { choose: Box::new(choose), ..self }
    }

    /// The place of the option that each choice took, with the number of its options.
    pub fn choices(&self) -> &[(usize, usize)] {
        &self.choices
    }

    /// The effects in the order asked for.
    pub fn into_list(self) -> Vec<EffectOf<P>> {
        self.list
    }
}

impl<P: Protocol> fmt::Debug for Effects<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.list.fmt(f)
    }
}
