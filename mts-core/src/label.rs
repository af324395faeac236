//! What a layer says about each of its steps.

use std::{any::TypeId, collections::BTreeSet, fmt};

use smallvec::SmallVec;
use smol_str::{SmolStr, ToSmolStr};

use crate::{Agent, Detail, Set, Signal, State, fingerprint, linearizable::Event};

/// What a step is called, whose it is, and which liveness sets it is in.
#[derive(Clone, Debug)]
pub struct Label {
    action: SmolStr,
    agent: Option<Agent>,
    peer: Option<Agent>,
    /// Seldom kept, so out of line.
    texts: Option<Box<Texts>>,
    /// `None` until the layer says, which means the default set.
    sets: Option<SmallVec<[Set; 1]>>,
    faulty: bool,
}

#[derive(Clone, Debug, Default)]
struct Texts {
    words: Option<String>,
    shown: Option<SmolStr>,
    meaning: Option<(TypeId, u64)>,
    signals: Vec<Signal>,
}

impl Label {
    pub(crate) const BLANK: Label = Label {
        action: SmolStr::new_static(""),
        agent: None,
        peer: None,
        texts: None,
        sets: None,
        faulty: false,
    };

    #[inline]
    pub(crate) fn new(action: &str, unfair: bool) -> Label {
        let (action, sets) = (SmolStr::new(action), unfair.then(SmallVec::new));
        Label { action, agent: None, peer: None, texts: None, sets, faulty: false }
    }

    pub(crate) fn leave_default_set(&mut self) {
        self.sets.get_or_insert_default();
    }

    pub(crate) fn make_faulty(&mut self) {
        self.faulty = true;
        self.sets = Some(SmallVec::new());
    }

    /// The rule that made the step.
    pub fn action(&self) -> &str {
        &self.action
    }

    /// The agent that takes the step.
    #[inline]
    pub fn agent(&self) -> Option<Agent> {
        self.agent
    }

    /// The other agent that the step hears from.
    pub fn peer(&self) -> Option<Agent> {
        self.peer
    }

    /// The visible label that the step [shows](Labelling::shows), or `None` if it is hidden. It is
    /// kept under [`Detail::Visible`] and [`Detail::Words`].
    pub fn shown(&self) -> Option<&str> {
        self.texts.as_ref()?.shown.as_deref()
    }

    /// The type and the fingerprint of the value that the shown label [stands for](Labelling::meaning).
    pub fn meaning(&self) -> Option<(TypeId, u64)> {
        self.texts.as_ref()?.meaning
    }

    /// What the step [draws](Labelling::draws) on a sequence diagram. It is kept under
    /// [`Detail::Words`].
    pub fn signals(&self) -> &[Signal] {
        self.texts.as_ref().map_or(&[], |it| &it.signals)
    }

    /// Whether the step belongs to a safety fault.
    pub fn is_faulty(&self) -> bool {
        self.faulty
    }

    /// The liveness sets that the step is in.
    pub fn sets(&self) -> impl Iterator<Item = Set> {
        let default = self.sets.is_none().then(|| Set::default_for(self.agent));
        self.sets.iter().flatten().cloned().chain(default)
    }

    /// Those sets as the layer named them, or `None` if it left the step in the default set.
    #[inline]
    pub fn stated_sets(&self) -> Option<&[Set]> {
        self.sets.as_deref()
    }

    /// The steps of one transition in words, joined by "or". Those of a fault count only where
    /// there is no other.
    pub fn describe(labels: &[Label]) -> String {
        let correct = labels.iter().any(|label| !label.is_faulty());
        let shown = labels.iter().filter(|label| !(correct && label.is_faulty()));
        let mut met = BTreeSet::new();
        let words = shown.map(Label::to_string).filter(|words| met.insert(words.clone()));
        words.collect::<Vec<_>>().join(" or ")
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = self.texts.as_ref().and_then(|it| it.words.as_ref());
        match (words, self.agent) {
            (Some(words), _) => f.write_str(words),
            (None, Some(agent)) => write!(f, "{agent}: {}", self.action),
            (None, None) => f.write_str(&self.action),
        }
    }
}

/// Says more about the step just pushed. It costs nothing in a search that keeps only states.
#[derive(Debug)]
pub struct Labelling<'a> {
    label: Option<&'a mut Label>,
    detail: Detail,
    shown_only: bool,
}

impl<'a> Labelling<'a> {
    pub(crate) const NONE: Self =
        Labelling { label: None, detail: Detail::States, shown_only: false };

    pub(crate) fn of(label: &'a mut Label, detail: Detail, shown_only: bool) -> Self {
        Labelling { label: Some(label), detail, shown_only }
    }

    #[inline]
    fn edit(mut self, edit: impl FnOnce(&mut Label)) -> Self {
        if let Some(label) = self.label.as_mut().filter(|_| !self.shown_only) {
            edit(label);
        }
        self
    }

    /// Names the agent that takes the step. By default each agent's steps are a liveness set.
    #[inline]
    pub fn by(self, agent: Agent) -> Self {
        self.edit(|label| label.agent = Some(agent))
    }

    /// Names the agent that the step hears from, so that a simulated partition can delay it.
    #[inline]
    pub fn hearing(self, peer: Agent) -> Self {
        self.edit(|label| label.peer = Some(peer))
    }

    /// Puts the step in a liveness set (a fairness constraint), in place of the default. Repeat it
    /// for several sets.
    #[doc(alias = "fair action", alias = "fairness")]
    #[inline]
    pub fn owed(self, set: impl FnOnce() -> Set) -> Self {
        self.edit(|label| label.sets.get_or_insert_default().push(set()))
    }

    /// Puts the step in the weakly fair set of this name, in place of the default. All steps with
    /// that name are one action `A` of TLA+'s `WF(A)`. For a set for each agent, pass
    /// `format_args!("{agent} sends")`.
    #[doc(alias = "WF")]
    #[inline]
    pub fn weakly_fair(self, name: impl fmt::Display) -> Self {
        self.owed(|| Set::worded(name.to_smolstr()).weak())
    }

    /// Like [`weakly_fair`](Self::weakly_fair), for a strongly fair set.
    #[doc(alias = "SF")]
    #[inline]
    pub fn strongly_fair(self, name: impl fmt::Display) -> Self {
        self.owed(|| Set::worded(name.to_smolstr()))
    }

    /// Puts the step in no liveness set: nobody ever has to take it.
    #[doc(alias = "unfair")]
    #[inline]
    pub fn unowed(self) -> Self {
        self.edit(|label| label.sets = Some(SmallVec::new()))
    }

    /// Words the step for a counterexample, in place of its agent and action.
    #[inline]
    pub fn says(self, words: impl FnOnce() -> String) -> Self {
        match self.detail {
            Detail::Words => self.edit(|it| it.texts.get_or_insert_default().words = Some(words())),
            _ => self,
        }
    }

    /// Says what the step does on a sequence diagram, in order.
    #[inline]
    pub fn draws(self, signals: impl FnOnce() -> Vec<Signal>) -> Self {
        match self.detail {
            Detail::Words => self.edit(|it| it.texts.get_or_insert_default().signals = signals()),
            _ => self,
        }
    }

    /// Makes the step visible as `label`, for refinement by traces. Other steps are hidden.
    #[inline]
    pub fn shows(mut self, label: impl fmt::Display) -> Self {
        if let (Some(it), Detail::Visible | Detail::Words) = (&mut self.label, self.detail) {
            it.texts.get_or_insert_default().shown = Some(label.to_smolstr());
        }
        self
    }

    /// Says which value the label that the step has shown was made of. A check of traces fails if unequal
    /// values of one type are shown alike, as when a `Debug` leaves a field out.
    #[inline]
    pub fn meaning<T: State>(mut self, value: &T) -> Self {
        if let Some(texts) = self.label.as_mut().and_then(|it| it.texts.as_mut()) {
            texts.meaning = Some((TypeId::of::<T>(), fingerprint(value)));
        }
        self
    }

    /// Shows that `client` calls an operation of a [`Linearizable`](crate::Linearizable) object.
    /// Operations are told apart by their `Debug` forms, as replies are.
    #[inline]
    pub fn calls(self, client: Agent, operation: &impl fmt::Debug) -> Self {
        self.shows(Event(client, "calls", operation))
    }

    /// Shows that the operation of `client` returns `reply`.
    #[inline]
    pub fn returns(self, client: Agent, reply: &impl fmt::Debug) -> Self {
        self.shows(Event(client, "gets", reply))
    }
}
