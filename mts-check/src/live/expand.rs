//! The steps out of one concrete state, labelled with the liveness sets of both layers.

use std::rc::Rc;

use foldhash::{HashMap, fast::FixedState};
use indexmap::IndexSet;
use mts_core::{
    Agent, Detail, Excuses, Implementation, Key, Label, Quotient, Set, State, transitions,
};

use crate::{Breach, Checker, enumeration::successors, step::image_of_step};

/// What the image of a live run must do.
pub(super) enum Duty<'a, U> {
    /// Be live for the upper layer's sets.
    Sets,
    /// Follow each `cause` by an `effect`. It is read as one set, which is enabled while a cause is
    /// unanswered and is taken by an effect.
    LeadsTo { name: &'a str, cause: &'a dyn Fn(&U) -> bool, effect: &'a dyn Fn(&U) -> bool },
}

/// Why liveness cannot be decided.
#[derive(Debug, thiserror::Error)]
pub(super) enum Snag {
    #[error("σ is not safe on a step from `{state}`: {why}")]
    Unsafe { state: String, why: String, sure: bool },
    #[error("{layer} allows a step from `{state}` that it does not list, so its sets are unknown")]
    Unlisted { layer: String, state: String },
    #[error("{layer} has no key, and depth {depth} cuts steps that are owed")]
    NoKey { layer: String, depth: usize },
    #[error("from `{state}` the steps that are owed lead out of the window of {window}")]
    Trapped { state: String, window: usize },
    #[error("its key merges `{one}` with `{other}`, whose futures differ")]
    Key { one: String, other: String },
    #[error("a lasso that is live under its key is not live in fact, as it starves \"{0}\"")]
    Renamed(String),
}

/// The number of a sorted list of set numbers. 0 is the empty list.
pub(super) type List = u32;

/// What a step does to the liveness sets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Effect {
    /// The lower sets that it is in.
    pub takes: List,
    /// The upper sets that its image takes.
    pub serves: List,
    /// The upper sets that are enabled on the way, inside a path of many steps.
    pub offers: List,
    /// Whether some live run may have to take it.
    pub owed: bool,
    /// Whether it is no step, but an excused agent stopping for good.
    pub halt: bool,
}

/// What is owed at a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Debts {
    pub lower: List,
    pub upper: List,
    /// Whether a live run may end here.
    pub may_end: bool,
}

/// Numbers for sets, lists of sets and effects.
#[derive(Default)]
pub(super) struct Names {
    pub sets: IndexSet<Set, FixedState>,
    lists: IndexSet<Vec<u32>, FixedState>,
    pub effects: IndexSet<Effect, FixedState>,
    scratch: Vec<u32>,
}

impl Names {
    pub fn members(&self, list: List) -> &[u32] {
        list.checked_sub(1).map_or(&[], |place| &self.lists[place as usize])
    }

    fn list(&mut self, sets: impl IntoIterator<Item = Set>) -> List {
        self.scratch.clear();
        self.scratch.extend(sets.into_iter().map(|set| self.sets.insert_full(set).0 as u32));
        self.finish_list()
    }

    fn union(&mut self, one: List, other: List) -> List {
        if one == 0 || other == 0 {
            return one.max(other);
        }
        self.scratch = [self.members(one), self.members(other)].concat();
        self.finish_list()
    }

    fn finish_list(&mut self) -> List {
        if self.scratch.is_empty() {
            return 0;
        }
        self.scratch.sort_unstable();
        self.scratch.dedup();
        let known = self.lists.get_index_of(&self.scratch);
        known.unwrap_or_else(|| self.lists.insert_full(self.scratch.clone()).0) as List + 1
    }
}

/// A concrete state, with what the checker remembers of the run that led to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place<L> {
    pub state: L,
    /// The number of the list of stopped agents.
    stopped: u32,
    /// Whether a cause is unanswered.
    pending: bool,
}

/// What tells the nodes of the graph apart.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(super) enum Identity<L> {
    Key(Key),
    Place(Place<L>),
}

pub(super) struct Expansion<L> {
    pub debts: Debts,
    /// Each step's end, and the number of its effect.
    pub moves: Vec<(Place<L>, u32)>,
}

/// An upper state's enabled sets, and its transitions with theirs.
struct Above<U> {
    enabled: List,
    next: HashMap<U, List>,
}

pub(super) struct Expander<'a, L, U> {
    pub implementation: &'a Implementation<L, U>,
    pub duty: Duty<'a, U>,
    pub excuses: &'a Excuses,
    pub window: usize,
    pub names: Names,
    /// Whether the window or the depth has kept a step out.
    pub cut: bool,
    /// Whether such a step was owed.
    pub owed_cut: bool,
    quotient: Option<&'a dyn Quotient<L>>,
    depth: usize,
    stopped: IndexSet<Vec<Agent>, FixedState>,
    above: HashMap<U, Rc<Above<U>>>,
}

impl<'a, L: State, U: State> Expander<'a, L, U> {
    /// How many upper states are remembered before all are forgotten.
    const REMEMBERED: usize = 1 << 14;

    pub fn new(
        checker: &'a Checker,
        implementation: &'a Implementation<L, U>,
        duty: Duty<'a, U>,
    ) -> Self {
        Expander {
            implementation,
            duty,
            excuses: &checker.excuses,
            window: checker.window,
            names: Names::default(),
            cut: false,
            owed_cut: false,
            quotient: implementation.lower().quotient(),
            depth: checker.depth,
            stopped: [Vec::new()].into_iter().collect(),
            above: HashMap::default(),
        }
    }

    pub fn has_key(&self) -> bool {
        self.quotient.is_some()
    }

    pub fn start(&self) -> Place<L> {
        let pending = match &self.duty {
            Duty::Sets => false,
            Duty::LeadsTo { cause, effect, .. } => {
                let image = self.implementation.upper().initial();
                cause(&image) && !effect(&image)
            }
        };
        Place { state: self.implementation.lower().initial(), stopped: 0, pending }
    }

    pub fn identity(&self, place: &Place<L>) -> Identity<L> {
        let Some(quotient) = self.quotient else { return Identity::Place(place.clone()) };
        let mut key = Key::default();
        key.add((place.stopped as usize) << 1 | usize::from(place.pending));
        quotient.key(&place.state, &self.stopped[place.stopped as usize], &mut key);
        Identity::Key(key)
    }

    /// The snag of a key that merged these two places.
    pub fn merged(&self, one: &Place<L>, other: &Place<L>) -> Snag {
        let view = |place: &Place<L>| self.implementation.lower().view(&place.state).to_string();
        Snag::Key { one: view(one), other: view(other) }
    }

    pub fn expand(&mut self, place: &Place<L>) -> Result<Expansion<L>, Snag> {
        let (implementation, excuses, quotient) =
            (self.implementation, self.excuses, self.quotient);
        let (lower, from) = (implementation.lower(), &place.state);
        let image = implementation.sigma().map(from);
        let image = image.ok_or_else(|| self.unsafe_at(from, &Breach::Undefined))?;
        let stopped = self.stopped[place.stopped as usize].clone();
        let runs = |label: &&Label| label.agent().is_none_or(|agent| !stopped.contains(&agent));
        let rename = |set| match quotient {
            Some(quotient) => quotient.rename(from, set),
            None => Some(set),
        };

        // Enabled sets are read with no bound, so a step that a bound keeps out is still owed.
        let all = transitions(lower, from, None, Detail::Labels);
        let within = quotient.is_none().then(|| successors(lower, from, Some(self.depth)));
        let (mut enabled, mut moves) = (Vec::new(), Vec::with_capacity(all.len()));
        for transition in all {
            let labels = || transition.labels().iter().filter(runs);
            if labels().next().is_none() {
                continue;
            }
            let before = enabled.len();
            enabled.extend(labels().flat_map(|label| excuses.owed(label)));
            let owed = enabled.len() > before;
            let inside = match (&within, quotient) {
                (Some(within), _) => within.contains(transition.to()),
                (_, quotient) => {
                    quotient.is_some_and(|it| it.lag(transition.to(), &stopped) <= self.window)
                }
            };
            if !inside {
                self.cut = true;
                self.owed_cut |= owed;
                continue;
            }
            let takes = self.names.list(transition.sets().filter_map(rename));
            let mut next = Place { state: transition.into_state(), ..*place };
            let effect = Effect { takes, owed, ..self.lift(from, &image, &mut next)? };
            moves.push((next, self.names.effects.insert_full(effect).0 as u32));
        }
        // Without a key, excusing an agent's sets already covers the runs in which it stops.
        for agent in excuses.agents().filter(|it| quotient.is_some() && !stopped.contains(it)) {
            let mut more = [&stopped[..], &[agent]].concat();
            more.sort_unstable();
            let next = Place { stopped: self.stopped.insert_full(more).0 as u32, ..place.clone() };
            let halt = Effect { owed: true, halt: true, ..Effect::default() };
            moves.push((next, self.names.effects.insert_full(halt).0 as u32));
        }
        let debts = Debts {
            may_end: enabled.is_empty(),
            lower: self.names.list(enabled.into_iter().filter_map(rename)),
            upper: match self.duty {
                Duty::Sets => self.above(&image).enabled,
                Duty::LeadsTo { name, .. } => {
                    self.names.list(place.pending.then(|| Set::named(name)))
                }
            },
        };
        Ok(Expansion { debts, moves })
    }

    /// What the step from `from`, whose image is `image`, does in the upper layer.
    fn lift(&mut self, from: &L, image: &U, next: &mut Place<L>) -> Result<Effect, Snag> {
        let upper = self.implementation.upper();
        let path = image_of_step(self.implementation, (from, &next.state), image)
            .map_err(|breach| self.unsafe_at(from, &breach))?;
        let mut done = Effect::default();
        for (number, (before, after)) in [image].into_iter().chain(&path).zip(&path).enumerate() {
            if let Duty::LeadsTo { name, cause, effect } = self.duty {
                next.pending = !effect(after) && (next.pending || cause(after));
                if effect(after) {
                    done.serves = self.names.list([Set::named(name)]);
                }
                continue;
            }
            let above = self.above(before);
            let Some(&serves) = above.next.get(after) else {
                return Err(if upper.allows(before, after) {
                    Snag::Unlisted { layer: upper.name(), state: upper.view(before).to_string() }
                } else {
                    self.unsafe_at(from, &Breach::Forbidden(before.clone(), after.clone()))
                });
            };
            done.serves = self.names.union(done.serves, serves);
            if number > 0 {
                done.offers = self.names.union(done.offers, above.enabled);
            }
        }
        Ok(done)
    }

    fn above(&mut self, image: &U) -> Rc<Above<U>> {
        if let Some(known) = self.above.get(image) {
            return known.clone();
        }
        if self.above.len() >= Self::REMEMBERED {
            self.above.clear();
        }
        let all = transitions(self.implementation.upper(), image, None, Detail::Labels);
        let labels = all.iter().flat_map(|transition| transition.labels());
        let enabled = self.names.list(labels.flat_map(|label| self.excuses.owed(label)));
        let next = all.into_iter().map(|transition| {
            let sets = self.names.list(transition.sets());
            (transition.into_state(), sets)
        });
        let above = Rc::new(Above { enabled, next: next.collect() });
        self.above.insert(image.clone(), above.clone());
        above
    }

    fn unsafe_at(&self, from: &L, breach: &Breach<U>) -> Snag {
        let state = self.implementation.lower().view(from).to_string();
        let sure = *breach != Breach::Undecided;
        Snag::Unsafe { state, why: breach.explain(self.implementation.upper()), sure }
    }
}
