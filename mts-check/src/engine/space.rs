//! Where successors come from: the only part of a search that knows the type of the states.
//!
//! The rest is compiled once, however many layers a program checks. It calls this part for a batch
//! at a time, so the loops over states still run on their real type.

use std::{
    any::Any,
    cell::Cell,
    mem, slice,
    sync::{Arc, OnceLock},
};

use mts_core::{
    Agent, AnyState, Detail, Key, Label, Layer, Set, State, Steps, cancellation_point, fingerprints,
};

use crate::{
    Bound, Budget, Checker, Error, Limit,
    audit::{Audit, Auditor, Sample},
    coverage::cuts_of,
    fingerprint::LEAST_FINGERPRINT,
    reduction::{Reduced, Rounds},
    starts::Starts,
};

/// A layer with the type of its states hidden. Each `dyn Any` is one of those states.
pub(crate) trait Space: Send + Sync {
    /// The layer for work that is done seldom, such as replaying a counterexample.
    fn erased(&self) -> &Layer<AnyState>;
    /// The layer is asked once, so that all agree on their order.
    fn starts(&self) -> Result<&Starts<AnyState>, Error>;
    fn constraint(&self, state: &dyn Any, stopped: &[Agent]) -> bool;
    fn erase(&self, state: &dyn Any) -> AnyState;
    fn equal(&self, one: &dyn Any, other: &dyn Any) -> bool;
    fn fingerprint(&self, state: &dyn Any) -> u64;
    /// A row of this state, or of none.
    fn row(&self, state: Option<&dyn Any>) -> Box<dyn Row>;
    fn audit(&self) -> Box<dyn Sample>;
    /// One thread's generator. `audit` must be one of this space's.
    fn generator<'a>(
        &'a self,
        checker: &Checker,
        steps: (Option<usize>, Detail),
        audit: Option<&'a dyn Sample>,
    ) -> Box<dyn Generator + 'a>;
    /// The same states under partial-order reduction.
    fn reduced(&self, checker: &Checker) -> Result<ReducedSpace, Error>;

    /// The same states up to a key that forgets only their backlog, if they have any.
    fn without_backlog(&self) -> Box<dyn Space>;

    // That key, or else the layer's `Quotient`.
    fn has_key(&self) -> bool;
    fn key(&self, state: &dyn Any, stopped: &[Agent], key: &mut Key);
    fn lag(&self, state: &dyn Any, stopped: &[Agent]) -> usize;
    fn rename(&self, state: &dyn Any, set: Set) -> Option<Set>;
}

type ReducedSpace = (Box<dyn Space>, Arc<dyn Rounds>);

/// States side by side.
pub(crate) trait Row: Any + Send + Sync {
    fn len(&self) -> usize;
    fn get(&self, place: usize) -> &dyn Any;
    fn truncate(&mut self, len: usize);
    fn reserve(&mut self, capacity: usize);
    /// An empty row of the same type.
    fn another(&self) -> Box<dyn Row>;
}

/// What a [`Generator`] is to expand.
pub(crate) struct Work<'a> {
    pub sources: &'a dyn Row,
    /// The place of the state that is being expanded, or is next.
    pub at: &'a Cell<usize>,
    /// The number of steps that ends a batch.
    pub full: usize,
    pub budget: Option<&'a Budget>,
}

/// What a [`Generator`] tells of a batch. Steps are known by their indices in it.
#[derive(Default)]
pub(crate) struct Shape {
    /// Where each source's steps begin, and then where the last one's end.
    pub bounds: Vec<usize>,
    /// The fingerprint of each step's end, and then spare room.
    pub fingerprints: Vec<u64>,
    /// The sources of which a bound kept a step out.
    pub cut: Vec<u32>,
    /// Whether that bound is the length.
    pub is_last: bool,
}

/// Holds the ends of one batch of steps.
pub(crate) trait Generator: Send {
    /// Makes the steps out of some sources the batch.
    fn expand(&mut self, work: &Work, shape: &mut Shape) -> Result<(), Limit>;
    /// Adds a step to `state`, and gives its index.
    fn append(&mut self, state: &dyn Any) -> u32;
    fn end(&self, step: u32) -> &dyn Any;
    fn have_one_end(&self, one: usize, other: usize) -> bool;
    fn labels(&self) -> &[Label];
    /// Compares the ends of these `steps` with earlier states of their fingerprints.
    fn audit(&mut self, steps: &[u32], fingerprints: &[u64]);
    /// Writes the ends of these `steps` over a row from `place` on, and leaves any states for them.
    /// After the `last` steps of a batch, none of its ends may be read.
    fn move_ends(&mut self, steps: &[u32], row: &mut dyn Row, place: usize, last: bool);
    /// Copies `state` over the last one tested, and gives the copy if it is not equal. A user may
    /// write `clone_from`, and successors are made with it.
    fn miscopy(&mut self, state: &dyn Any) -> Option<&dyn Any>;
    /// Those of the `depth` and the constraint that have kept a step out.
    fn cuts(&self, depth: usize) -> Vec<Bound>;
    fn unfired(&self) -> Vec<String>;
}

/// The state itself.
#[inline]
pub(crate) fn typed<S: 'static>(state: &dyn Any) -> &S {
    state.downcast_ref().expect("a search keeps the states of its layers apart")
}

pub(crate) struct Typed<S> {
    layer: Layer<S>,
    erased: Layer<AnyState>,
    starts: OnceLock<Result<Starts<AnyState>, Error>>,
    forgets_backlog: bool,
}

impl<S: State> Typed<S> {
    pub fn new(layer: &Layer<S>) -> Self {
        Typed {
            layer: layer.clone(),
            erased: AnyState::layer(layer.clone()),
            starts: OnceLock::new(),
            forgets_backlog: false,
        }
    }

    fn cleared(&self, state: &dyn Any, stopped: &[Agent]) -> Option<S> {
        self.forgets_backlog.then(|| self.layer.without_backlog(typed(state), stopped))?
    }
}

impl<S: State> Space for Typed<S> {
    fn erased(&self) -> &Layer<AnyState> {
        &self.erased
    }

    fn starts(&self) -> Result<&Starts<AnyState>, Error> {
        self.starts.get_or_init(|| Starts::of(&self.erased)).as_ref().map_err(Error::clone)
    }

    fn constraint(&self, state: &dyn Any, stopped: &[Agent]) -> bool {
        self.layer.constraint(self.cleared(state, stopped).as_ref().unwrap_or(typed(state)))
    }

    fn erase(&self, state: &dyn Any) -> AnyState {
        AnyState::new(typed::<S>(state).clone())
    }

    fn equal(&self, one: &dyn Any, other: &dyn Any) -> bool {
        typed::<S>(one) == typed(other)
    }

    fn fingerprint(&self, state: &dyn Any) -> u64 {
        let mut hash = Vec::new();
        hash_all(slice::from_ref(typed::<S>(state)), &mut hash);
        hash[0].max(LEAST_FINGERPRINT)
    }

    fn row(&self, state: Option<&dyn Any>) -> Box<dyn Row> {
        let mut row = Vec::new();
        if let Some(state) = state {
            row.push(typed::<S>(state).clone());
        }
        Box::new(row)
    }

    fn audit(&self) -> Box<dyn Sample> {
        Box::new(Audit::<S>::new())
    }

    fn generator<'a>(
        &'a self,
        checker: &Checker,
        (depth, detail): (Option<usize>, Detail),
        audit: Option<&'a dyn Sample>,
    ) -> Box<dyn Generator + 'a> {
        let mut steps = Steps::new(depth, detail);
        steps.watch(self.layer.actions());
        let auditor = audit.map(|audit| Auditor::new(checker, typed(audit)));
        Box::new(Successors { layer: &self.layer, steps, auditor, copy: None })
    }

    fn reduced(&self, checker: &Checker) -> Result<ReducedSpace, Error> {
        let reduced = Reduced::new(&self.layer, checker)?;
        Ok((Box::new(Typed::new(&(reduced.clone() as Layer<S>))), reduced))
    }

    fn without_backlog(&self) -> Box<dyn Space> {
        Box::new(Typed { forgets_backlog: true, ..Typed::new(&self.layer) })
    }

    fn has_key(&self) -> bool {
        self.forgets_backlog || self.layer.quotient().is_some()
    }

    fn key(&self, state: &dyn Any, stopped: &[Agent], key: &mut Key) {
        if self.forgets_backlog {
            key.add(self.cleared(state, stopped).as_ref().unwrap_or(typed::<S>(state)));
        } else if let Some(quotient) = self.layer.quotient() {
            quotient.key(typed(state), stopped, key);
        }
    }

    fn lag(&self, state: &dyn Any, stopped: &[Agent]) -> usize {
        self.layer.quotient().map_or(0, |it| it.lag(typed(state), stopped))
    }

    fn rename(&self, state: &dyn Any, set: Set) -> Option<Set> {
        match self.layer.quotient() {
            Some(quotient) => quotient.rename(typed(state), set),
            None => Some(set),
        }
    }
}

impl<S: State> Row for Vec<S> {
    fn len(&self) -> usize {
        Vec::len(self)
    }

    fn get(&self, place: usize) -> &dyn Any {
        &self[place]
    }

    fn truncate(&mut self, len: usize) {
        Vec::truncate(self, len);
    }

    fn reserve(&mut self, capacity: usize) {
        self.reserve_exact(capacity.saturating_sub(Vec::len(self)));
    }

    fn another(&self) -> Box<dyn Row> {
        Box::new(Vec::<S>::new())
    }
}

struct Successors<'a, S> {
    layer: &'a Layer<S>,
    steps: Steps<S>,
    auditor: Option<Auditor<'a, S>>,
    copy: Option<S>,
}

impl<S: State> Generator for Successors<'_, S> {
    fn expand(&mut self, work: &Work, shape: &mut Shape) -> Result<(), Limit> {
        let (layer, first) = (&**self.layer, work.at.get());
        let sources = &typed::<Vec<S>>(work.sources)[first..];
        self.steps.recycle();
        let mut count = 0;
        while count < sources.len() && self.steps.gathered().len() < work.full {
            if let Some(limit) = work.budget.and_then(Budget::reached) {
                return Err(limit);
            }
            work.at.set(first + count);
            let cuts = self.steps.cuts();
            self.steps.set_aside();
            layer.steps_inside(&sources[count], &mut self.steps);
            shape.bounds.push(self.steps.gathered().len());
            if self.steps.cuts() != cuts {
                shape.cut.push(count as u32);
            }
            count += 1;
        }
        hash_all(self.steps.gathered(), &mut shape.fingerprints);
        Ok(())
    }

    fn append(&mut self, state: &dyn Any) -> u32 {
        self.steps.push("", typed::<S>(state).clone());
        self.steps.gathered().len() as u32 - 1
    }

    fn end(&self, step: u32) -> &dyn Any {
        &self.steps.gathered()[step as usize]
    }

    fn have_one_end(&self, one: usize, other: usize) -> bool {
        self.steps.gathered()[one] == self.steps.gathered()[other]
    }

    fn labels(&self) -> &[Label] {
        self.steps.gathered_labels()
    }

    fn audit(&mut self, steps: &[u32], fingerprints: &[u64]) {
        let Some(auditor) = &mut self.auditor else { return };
        for &step in steps {
            auditor.compare(&self.steps.gathered()[step as usize], fingerprints[step as usize]);
        }
    }

    fn move_ends(&mut self, steps: &[u32], row: &mut dyn Row, place: usize, last: bool) {
        /// Apart from the caller, the compiler knows that the two do not overlap, and moves vectors.
        #[inline(never)]
        fn swap<S>(one: &mut S, other: &mut S) {
            mem::swap(one, other);
        }
        let row: &mut Vec<S> =
            (row as &mut dyn Any).downcast_mut().expect("the row is this layer's");
        let (ends, old) = (self.steps.gathered_mut(), &mut row[place..]);
        let more = steps.get(old.len()..).unwrap_or_default();
        old.iter_mut().zip(steps).for_each(|(old, &step)| swap(old, &mut ends[step as usize]));
        // A copy of a state on the heap costs as much as the step that made it.
        if mem::needs_drop::<S>() && last && more.is_sorted() {
            return self.steps.take_into(more, row);
        }
        for &step in more {
            cancellation_point();
            row.push(ends[step as usize].clone());
        }
    }

    fn miscopy(&mut self, state: &dyn Any) -> Option<&dyn Any> {
        let state: &S = typed(state);
        let copy = self.copy.get_or_insert_with(|| state.clone());
        copy.clone_from(state);
        if copy == state { None } else { Some(copy) }
    }

    fn cuts(&self, depth: usize) -> Vec<Bound> {
        cuts_of(&self.steps, depth)
    }

    fn unfired(&self) -> Vec<String> {
        self.steps.unfired().map(String::from).collect()
    }
}

#[inline(never)]
fn hash_all<S: State>(states: &[S], hashes: &mut Vec<u64>) {
    if hashes.len() < states.len() {
        hashes.resize(states.len(), 0);
    }
    fingerprints(states, hashes);
}
