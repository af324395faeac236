//! Refinement by visible labels, with no σ.
//!
//! The search pairs each lower state with the set of upper states that show the same labels. It keeps
//! an antichain: a pair is dropped if its lower state was met with a subset of its upper ones, since
//! whatever refutes the later pair refutes the earlier, and no later (De Wulf, Doyen, Henzinger and
//! Raskin, 2006). Where that prunes little of a large layer, the engine searches the pairs instead.

mod monitor;
mod paired;
mod replay;
mod search;

use std::{any::TypeId, collections::BTreeSet, sync::Arc};

use foldhash::{HashMap, fast::FixedState};
use indexmap::IndexSet;
use mts_core::{AnyState, Label, Layer, State, Steps};

pub use self::monitor::{Monitor, Refusal};
use crate::{Checker, Error, Outcome, guard};

impl Checker {
    /// Checks that `upper` can show every finite sequence of [labels](mts_core::Labelling::shows)
    /// that `lower` shows. Loops and parallel steps count. A counterexample is a lower run of the
    /// fewest steps, hidden ones included.
    ///
    /// The bounds cut only `lower`.
    #[doc(alias("trace inclusion", "trace refinement", "linearizability"))]
    pub fn traces<L: State, U: State>(
        &self,
        lower: &Layer<L>,
        upper: &Layer<U>,
    ) -> Result<Outcome<L>, Error> {
        self.compare_traces(lower, &AnyState::layer(upper.clone()))
    }

    /// Like [`traces`](Self::traces), for layers that are [erased](AnyState::layer) already.
    pub fn traces_erased(
        &self,
        lower: &Layer<AnyState>,
        upper: &Layer<AnyState>,
    ) -> Result<Outcome<AnyState>, Error> {
        self.compare_traces(lower, upper)
    }

    fn compare_traces<L: State>(
        &self,
        lower: &Layer<L>,
        upper: &Layer<AnyState>,
    ) -> Result<Outcome<L>, Error> {
        if self.symmetry {
            return Err(Error::Symmetry("labels may name agents and values".to_owned()));
        }
        let doing = || format!("comparing the traces of {} and {}", lower.name(), upper.name());
        let checker = &self.clone().started();
        let search = |lower: &Layer<L>| {
            let run =
                |on_trial| search::run(checker, &checker.budget(doing()), (lower, upper), on_trial);
            let found = match run(checker.length.is_none())? {
                None => paired::run(checker, lower, upper)?,
                found => found,
            };
            found.map_or_else(|| Ok(run(false)?.expect("only a search on trial hands over")), Ok)
        };
        guard(doing, || match self.reduce {
            true => checker.reduced_traces(&checker.budget(doing()), lower, &search),
            false => search(lower),
        })?
    }
}

fn shows_no_label<L: State>(layer: &Layer<L>) -> String {
    format!("{} shows no label", layer.name())
}

/// The number of the label of a hidden step.
const HIDDEN: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Move {
    label: u32,
    to: u32,
}

/// The visible labels of both layers, by number.
struct Labels {
    names: IndexSet<Box<str>, FixedState>,
    hidden: BTreeSet<String>,
    /// The fingerprint of the value of each type that a label was first made of.
    meanings: HashMap<(u32, TypeId), u64>,
    /// A label that was made of unequal values.
    ambiguous: Option<u32>,
}

impl Labels {
    fn new(checker: &Checker) -> Self {
        Labels {
            names: IndexSet::default(),
            hidden: checker.hidden.clone(),
            meanings: HashMap::default(),
            ambiguous: None,
        }
    }

    fn number(&mut self, label: Option<&str>) -> u32 {
        let Some(label) = label.filter(|it| !self.hidden.contains(*it)) else { return HIDDEN };
        let known = self.names.get_index_of(label);
        known.unwrap_or_else(|| self.names.insert_full(label.into()).0) as u32
    }

    /// The number of what a step shows.
    fn shown_by(&mut self, step: &Label) -> u32 {
        let number = self.number(step.shown());
        if let Some((kind, value)) = step.meaning().filter(|_| number != HIDDEN)
            && *self.meanings.entry((number, kind)).or_insert(value) != value
        {
            self.ambiguous.get_or_insert(number);
        }
        number
    }

    /// Fails if a label has stood for two values, since a wrong one may then have passed.
    fn vet(&self, layer: String) -> Result<(), Error> {
        let Some(label) = self.ambiguous.and_then(|it| self.name(it)) else { return Ok(()) };
        let cause = format!(
            "the label \"{label}\" stands for unequal values, so give their type a `Debug` that shows \
             all that `Eq` compares"
        );
        Err(Error::inconsistent(layer, cause))
    }

    fn name(&self, number: u32) -> Option<&str> {
        self.names.get_index(number as usize).map(|it| &**it)
    }

    /// Takes the `steps` out, in order, and numbers their ends among the `states`.
    fn moves<S: State>(
        &mut self,
        steps: &mut Steps<S>,
        states: &mut IndexSet<S, FixedState>,
    ) -> Arc<[Move]> {
        let labels: Vec<u32> = steps.labels().iter().map(|it| self.shown_by(it)).collect();
        let ends = steps.drain().map(|to| states.insert_full(to).0 as u32);
        labels.into_iter().zip(ends).map(|(label, to)| Move { label, to }).collect()
    }
}
