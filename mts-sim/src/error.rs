//! What can keep a simulation from giving a verdict.

/// A defect in a layer, or a replay that does not fit the stack.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A layer or a σ panicked.
    #[error(transparent)]
    Check(#[from] mts_check::Error),
    /// The lowest layer enumerates a step that it does not allow.
    #[error("the lowest layer contradicts itself: it enumerates a step, and yet {0}")]
    Inconsistent(String),
    /// A saved run is of another stack, or one of its steps is not possible.
    #[error("{0}")]
    Mismatch(String),
}
