//! What a machine is given in one reaction, and what it does with it.

use std::{fmt, sync::Arc};

use mts_core::{Agent, AnyState, fingerprint};

use super::Machine;
use crate::{EffectOf, Effects, Event, EventOf, Protocol};

/// All that reaches a machine in one reaction.
pub(super) struct Input<P: Protocol> {
    /// What it takes back first.
    pub restored: Vec<P::Durable>,
    pub event: EventOf<P>,
    pub me: Agent,
    pub actors: usize,
    /// The option that each choice takes.
    pub choices: Vec<usize>,
}

impl<P: Protocol> Input<P> {
    fn parts(&self) -> (&EventOf<P>, &[P::Durable], &[usize], Agent, usize) {
        (&self.event, &self.restored, &self.choices, self.me, self.actors)
    }

    pub fn equals(&self, other: &Self) -> bool {
        self.parts() == other.parts()
    }

    pub fn digest(&self) -> u64 {
        fingerprint(&self.parts())
    }

    /// Gives `machine` this input again.
    pub fn repeat(&self, machine: &mut impl Machine<P>) -> Deeds<P> {
        let mut script = self.choices.clone().into_iter();
        let choose = move |_| script.next().unwrap_or(0);
        let mut out = Effects::new(self.me, self.actors).choosing(choose);
        feed(machine, self.restored.iter().cloned(), self.event.clone(), &mut out);
        Deeds { choices: out.choices().to_vec(), effects: out.into_list() }
    }
}

impl<P: Protocol> fmt::Debug for Input<P> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.event)?;
        if !self.restored.is_empty() {
            write!(f, " with {:?} saved", self.restored)?;
        }
        if !self.choices.is_empty() {
            write!(f, " with the choices {:?}", self.choices)?;
        }
        Ok(())
    }
}

pub(super) fn feed<P: Protocol>(
    machine: &mut impl Machine<P>,
    restored: impl IntoIterator<Item = P::Durable>,
    event: EventOf<P>,
    out: &mut Effects<P>,
) {
    restored.into_iter().for_each(|it| machine.restore(it));
    match event {
        Event::Start => machine.on_start(out),
        Event::Message(from, message) => machine.on_message(from, message, out),
        Event::Timeout(timer) => machine.on_timeout(timer, out),
        Event::Request(caller, request) => machine.on_request(caller, request, out),
    }
}

/// What a machine does in one reaction.
pub(super) struct Deeds<P: Protocol> {
    pub effects: Vec<EffectOf<P>>,
    /// Each choice, with the number of its options.
    pub choices: Vec<(usize, usize)>,
}

impl<P: Protocol> Deeds<P> {
    pub fn equals(&self, other: &Self) -> bool {
        (&self.effects, &self.choices) == (&other.effects, &other.choices)
    }

    /// These and the `look` that they leave, as the end of a sentence.
    pub fn words<V: fmt::Debug>(&self, look: &Look<V>) -> String {
        let options = Vec::from_iter(self.choices.iter().map(|it| it.1));
        let chooses = match &*options {
            [] => String::new(),
            _ => format!("chooses among {options:?} options, "),
        };
        let summary = look.summary.as_ref().map(|it| format!(" with the summary `{it:?}`"));
        let (effects, view, summary) = (&self.effects, &look.view, summary.unwrap_or_default());
        format!("{chooses}does {effects:?} and becomes `{view:?}`{summary}")
    }
}

/// What is seen of a machine between reactions.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Look<V> {
    /// Whose it is, since a machine may have kept that and not show it.
    pub me: Agent,
    pub actors: usize,
    pub view: V,
    pub summary: Option<AnyState>,
}

pub(super) type Summary<M> = Arc<dyn Fn(&M) -> AnyState + Send + Sync>;
