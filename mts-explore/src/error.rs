//! What can keep a stack from being shown.

use mts_check::Limit;

/// A request that cannot be met, or a defect in a layer.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A layer panicked.
    #[error(transparent)]
    Check(#[from] mts_check::Error),
    /// The explorer's port is taken or forbidden.
    #[error("cannot listen on 127.0.0.1:{port}: {cause}")]
    #[non_exhaustive]
    Listen {
        /// The port asked for.
        port: u16,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The graph is past the size limit of its format.
    #[error("{layer} has more than {most} within the bounds, which is the limit for {format}")]
    #[non_exhaustive]
    TooLarge {
        /// The layer.
        layer: String,
        /// The limit, with its unit.
        most: String,
        /// The format.
        format: crate::Format,
    },
    /// One of the checker's limits stopped the search for the graph.
    #[error("the graph is not complete: {0}")]
    Stopped(Limit),
    /// The report comes from another stack.
    #[error("the report is not about the stack {0}")]
    OtherStack(String),
}
