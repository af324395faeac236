//! Following a sequence of labels through a specification: the subset construction, made lazily.

use std::sync::Arc;

use foldhash::{HashMap, fast::FixedState};
use indexmap::IndexSet;
use mts_core::{AnyState, Detail, Layer, Steps};

use super::{HIDDEN, Labels, Move};
use crate::{Bfs, Checker, Limit};

/// The most states that a specification may reach by hidden steps alone, after one sequence.
pub(super) const MOST_IN_SUBSET: usize = 2_000_000;

/// The states in which a specification may be after some labels, by the number of that set.
pub(super) type Subset = u32;

/// A specification's states and their subsets, by number. It is asked with no bound.
pub(super) struct Subsets {
    layer: Layer<AnyState>,
    pub labels: Labels,
    states: IndexSet<AnyState, FixedState>,
    moves: Vec<Option<Arc<[Move]>>>,
    /// Each is sorted, and closed under hidden steps.
    subsets: IndexSet<Arc<[u32]>, FixedState>,
    after: HashMap<(Subset, u32), Option<Subset>>,
    /// Whether the specification gave its steps up to a summary.
    pub summarised: bool,
}

impl Subsets {
    pub fn new(checker: &Checker, layer: &Layer<AnyState>) -> Self {
        let (states, moves, subsets, after) = Default::default();
        Subsets {
            layer: layer.clone(),
            labels: Labels::new(checker),
            states,
            moves,
            subsets,
            after,
            summarised: false,
        }
    }

    /// It fails with [`Limit::States`] if the subset is too large, as [`after`](Self::after) does.
    pub fn start(&mut self) -> Result<Subset, Limit> {
        let starts = self.layer.initial_states().into_iter();
        let starts = starts.map(|it| self.states.insert_full(it).0 as u32).collect();
        self.close(starts)
    }

    /// Where showing `label` leads, if the specification can show it.
    pub fn after(&mut self, subset: Subset, label: u32) -> Result<Option<Subset>, Limit> {
        if label == HIDDEN {
            return Ok(Some(subset));
        }
        if let Some(&known) = self.after.get(&(subset, label)) {
            return Ok(known);
        }
        let ends: Vec<u32> =
            self.moves_in(subset).filter(|it| it.label == label).map(|it| it.to).collect();
        let next = if ends.is_empty() { None } else { Some(self.close(ends)?) };
        self.after.insert((subset, label), next);
        Ok(next)
    }

    pub fn is_within(&self, inner: Subset, outer: Subset) -> bool {
        let [inner, outer] = [inner, outer].map(|it| &self.subsets[it as usize]);
        let mut rest = outer.iter();
        inner.len() <= outer.len()
            && inner.iter().all(|it| rest.find(|other| *other >= it) == Some(it))
    }

    /// The labels that it can show next, in order.
    pub fn offers(&self, subset: Subset) -> Vec<&str> {
        let mut labels: Vec<_> =
            self.moves_in(subset).filter_map(|it| self.labels.name(it.label)).collect();
        labels.sort_unstable();
        labels.dedup();
        labels
    }

    pub fn states(&self) -> usize {
        self.states.len()
    }

    fn moves_in(&self, subset: Subset) -> impl Iterator<Item = &Move> {
        let members = self.subsets[subset as usize].iter();
        members.filter_map(|&state| self.moves[state as usize].as_deref()).flatten()
    }

    fn moves(&mut self, state: u32) -> Arc<[Move]> {
        self.moves.resize(self.states.len(), None);
        let Subsets { layer, labels, states, moves, summarised, .. } = self;
        let list = || {
            let mut steps = Steps::new(None, Detail::Visible);
            layer.steps(&states[state as usize], &mut steps);
            *summarised |= steps.was_summarised();
            labels.moves(&mut steps, states)
        };
        moves[state as usize].get_or_insert_with(list).clone()
    }

    fn close(&mut self, states: Vec<u32>) -> Result<Subset, Limit> {
        let mut closure = Bfs::new(states);
        closure.run_nested::<()>(MOST_IN_SUBSET, |closure, at| {
            let moves = self.moves(closure[at]);
            closure.add_all(moves.iter().filter(|it| it.label == HIDDEN).map(|it| it.to))?;
            Ok(None)
        })?;
        let mut members = closure.into_nodes();
        members.sort_unstable();
        Ok(self.subsets.insert_full(members.into()).0 as Subset)
    }
}

/// Follows the labels of one run through a specification, for a tool that does not search.
///
/// ```
/// use std::sync::Arc;
///
/// use mts_check::{Checker, Monitor, Refusal};
/// use mts_core::{AnyState, Steps, System};
///
/// struct Lamp;
///
/// impl System for Lamp {
///     type State = bool;
///     fn initial(&self) -> bool {
///         false
///     }
///     fn steps(&self, on: &bool, out: &mut Steps<bool>) {
///         out.push("switch", !on).shows(if *on { "off" } else { "on" });
///     }
/// }
///
/// let mut monitor = Monitor::new(&Checker::new(), &AnyState::layer(Arc::new(Lamp)));
/// assert_eq!(monitor.show("on"), Ok(()));
/// assert!(matches!(monitor.show("on"), Err(Refusal::Forbidden(_))));
/// ```
pub struct Monitor {
    subsets: Subsets,
    /// `None` before the first label.
    at: Option<Subset>,
}

/// Why a [`Monitor`] does not take a label. Each holds a clause that says so.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Refusal {
    /// The specification cannot show it here.
    #[error("{0}")]
    Forbidden(String),
    /// The specification reaches too many states by hidden steps to tell.
    #[error("{0}")]
    Undecided(String),
}

impl Monitor {
    /// A monitor at the start of `specification`, which hides what `checker` does.
    pub fn new(checker: &Checker, specification: &Layer<AnyState>) -> Self {
        Monitor { subsets: Subsets::new(checker, specification), at: None }
    }

    /// Moves on by `label`. After a refusal it is where it was.
    pub fn show(&mut self, label: &str) -> Result<(), Refusal> {
        const MOST_SHOWN: usize = 8;
        let (layer, subsets) = (self.subsets.layer.clone(), &mut self.subsets);
        let undecided = |_| Refusal::Undecided(too_many(&layer.name()));
        let at = self.at.map_or_else(|| subsets.start(), Ok).map_err(undecided)?;
        let number = subsets.labels.number(Some(label));
        let next = subsets.after(at, number).map_err(undecided)?;
        self.at = next.or(Some(at));
        if next.is_some() {
            return Ok(());
        }
        let (name, offers) = (layer.name(), subsets.offers(at));
        let mut shown: Vec<_> =
            offers.iter().take(MOST_SHOWN).map(|it| format!("\"{it}\"")).collect();
        shown.extend(
            (offers.len() > MOST_SHOWN).then(|| format!("{} more", offers.len() - MOST_SHOWN)),
        );
        let instead = match shown.is_empty() {
            true => "nor any other label".to_owned(),
            false => format!("only {}", shown.join(", ")),
        };
        Err(Refusal::Forbidden(format!("{name} cannot show \"{label}\" there, {instead}")))
    }
}

pub(super) fn too_many(layer: &str) -> String {
    format!("{layer} reaches more than {MOST_IN_SUBSET} states by hidden steps alone")
}
