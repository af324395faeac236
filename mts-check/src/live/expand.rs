//! The steps out of one concrete state, labelled with the liveness sets of both layers.

use std::rc::Rc;

use foldhash::{HashMap, fast::FixedState};
use indexmap::IndexSet;
use itertools::Itertools;
use mts_core::{
    Agent, Detail, Excuses, Implementation, Key, Label, Quotient, Set, State, transitions,
};

use super::{
    names::{Debts, Effect, List, Names},
    rename::Renames,
    snag::Snag,
    vacuity::Witnessed,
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

impl<U> Clone for Duty<'_, U> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<U> Copy for Duty<'_, U> {}

/// A concrete state, with what the checker remembers of the run that led to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Place<L> {
    pub state: L,
    /// The number of the list of stopped agents.
    stopped: u32,
    /// Whether a cause is unanswered.
    pending: bool,
}

impl<L: State> Place<L> {
    /// The run through these `places`. An agent's stopping is no step of it.
    pub fn run<'a>(places: impl IntoIterator<Item = &'a Place<L>>) -> Vec<L> {
        places.into_iter().map(|place| &place.state).dedup().cloned().collect()
    }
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
    pub renames: Renames,
    pub witnessed: Witnessed,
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
            renames: Renames::default(),
            witnessed: Witnessed::new(&checker.excuses),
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
        let pending = self.is_unanswered(&self.implementation.upper().initial());
        Place { state: self.implementation.lower().initial(), stopped: 0, pending }
    }

    /// Whether `image` is a cause, and not itself the effect.
    fn is_unanswered(&self, image: &U) -> bool {
        matches!(self.duty, Duty::LeadsTo { cause, effect, .. } if cause(image) && !effect(image))
    }

    pub fn identity(&self, place: &Place<L>) -> Identity<L> {
        let Some(quotient) = self.quotient else { return Identity::Place(place.clone()) };
        let mut key = Key::default();
        key.add((place.stopped as usize) << 1 | usize::from(place.pending));
        quotient.key(&place.state, &self.stopped[place.stopped as usize], &mut key);
        Identity::Key(key)
    }

    /// The snag of a key that merged these two places.
    pub fn merged(&self, one: &Place<L>, other: &Place<L>) -> Snag<L> {
        let view = |place: &Place<L>| self.implementation.lower().view(&place.state).to_string();
        Snag::Key { one: view(one), other: view(other) }
    }

    pub fn expand(&mut self, place: &Place<L>) -> Result<Expansion<L>, Snag<L>> {
        let (implementation, excuses, quotient) =
            (self.implementation, self.excuses, self.quotient);
        let (lower, from) = (implementation.lower(), &place.state);
        let image = implementation.sigma().map(from);
        let image = image.ok_or_else(|| self.unsafe_at([from], &Breach::Undefined))?;
        if let Duty::LeadsTo { cause, .. } = self.duty {
            self.witnessed.obligation = self.witnessed.obligation || cause(&image);
        }
        let stopped = self.stopped[place.stopped as usize].clone();
        let runs = |label: &&Label| label.agent().is_none_or(|agent| !stopped.contains(&agent));

        // Enabled sets are read with no bound, so a step that a bound keeps out is still owed.
        let all = transitions(lower, from, None, Detail::Labels);
        let within = quotient.is_none().then(|| successors(lower, from, Some(self.depth)));
        let (mut enabled, mut moves) = (Vec::new(), Vec::with_capacity(all.len()));
        for transition in all {
            self.witnessed.lower(transition.labels());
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
            let takes = self.renamed(from, transition.sets());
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
            lower: self.renamed(from, enabled),
            upper: match self.duty {
                Duty::Sets => self.above(&image).enabled,
                Duty::LeadsTo { name, .. } => {
                    self.names.list(place.pending.then(|| Set::named(name)))
                }
            },
        };
        self.witnessed.obligation |= debts.upper != 0;
        Ok(Expansion { debts, moves })
    }

    /// The list of these lower `sets` at `state`, under the names that the key gives them.
    fn renamed(&mut self, state: &L, sets: impl IntoIterator<Item = Set>) -> List {
        let Some(quotient) = self.quotient else { return self.names.list(sets) };
        let renames = &mut self.renames;
        self.names.list(sets.into_iter().filter_map(|set| renames.apply(quotient, state, set)))
    }

    /// What the step from `from`, whose image is `image`, does in the upper layer.
    fn lift(&mut self, from: &L, image: &U, next: &mut Place<L>) -> Result<Effect, Snag<L>> {
        let upper = self.implementation.upper();
        let path = match image_of_step(self.implementation, (from, &next.state), image) {
            Ok(path) => path,
            Err(Breach::Undecided) => return Ok(Effect { undecided: true, ..Effect::default() }),
            Err(breach) => return Err(self.unsafe_at([from, &next.state], &breach)),
        };
        let mut done = Effect::default();
        for (number, (before, after)) in [image].into_iter().chain(&path).zip(&path).enumerate() {
            if let Duty::LeadsTo { name, cause, effect } = self.duty {
                self.witnessed.obligation = self.witnessed.obligation || cause(after);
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
                    let breach = Breach::Forbidden(before.clone(), after.clone());
                    self.unsafe_at([from, &next.state], &breach)
                });
            };
            done.serves = self.names.union(done.serves, serves);
            if number > 0 {
                done.offers = self.names.union(done.offers, above.enabled);
                self.witnessed.obligation |= above.enabled != 0;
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
        all.iter().for_each(|transition| self.witnessed.upper(transition.labels()));
        let enabled = self.names.list(labels.flat_map(|label| self.excuses.owed(label)));
        let next = all.into_iter().map(|transition| {
            let sets = self.names.list(transition.sets());
            (transition.into_state(), sets)
        });
        let above = Rc::new(Above { enabled, next: next.collect() });
        self.above.insert(image.clone(), above.clone());
        above
    }

    /// The snag of a `run`, of a state or a step, that ends in `breach`.
    fn unsafe_at<const N: usize>(&self, run: [&L; N], breach: &Breach<U>) -> Snag<L> {
        let state = self.implementation.lower().view(run[0]).to_string();
        let why = breach.explain(self.implementation.upper());
        Snag::Unsafe { run: run.map(L::clone).into(), state, why }
    }
}
