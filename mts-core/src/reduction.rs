//! Partial-order reduction: a layer's offer to put off steps whose order cannot matter.

use std::{any::Any, sync::Arc};

/// What a layer needs to know of a search, to reduce it.
#[derive(Clone, Debug, Default)]
pub struct Scope {
    pub(crate) faults: Vec<Arc<dyn Any + Send + Sync>>,
    symmetric: bool,
}

impl Scope {
    /// The scope of a search that may be up to the layer's symmetry.
    pub fn new(symmetric: bool) -> Self {
        Scope { faults: Vec::new(), symmetric }
    }

    /// The [tag](crate::Fault::tagged) of each safety fault that is switched on.
    pub fn faults(&self) -> impl Iterator<Item = &dyn Any> {
        self.faults.iter().map(|tag| &**tag as _)
    }

    /// Whether a state stands for all of its renamings.
    pub fn is_symmetric(&self) -> bool {
        self.symmetric
    }
}

/// The partial-order reduction of one search.
///
/// It may rest on guesses about the layer and about what is observed of it. The checker repeats the
/// search until the search itself has [borne them out](Reduction::revise).
#[doc(alias("partial-order reduction", "ample set", "stubborn set"))]
pub trait Reduction<S>: Send + Sync {
    /// Looks round before the first search, to guess better. It asks of each state that it visits
    /// whether that is `inside` the constraint, and goes on only from those that are.
    fn explore(&self, _inside: &dyn Fn(&S) -> bool) {}

    /// The ends of the steps that are enough to take out of `from`, or `None` if all are needed.
    /// The answer may change only in `revise`.
    fn ample(&self, from: &S) -> Option<Vec<S>>;

    /// An equal state that records which of its parts are read. The checker gives one to every σ
    /// and predicate, at every state.
    fn probe(&self, state: &S) -> S;

    /// Takes in what was seen since the last call, and says whether any of it was new.
    fn revise(&self) -> bool;
}
