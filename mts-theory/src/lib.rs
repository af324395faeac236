//! The paper's further definitions, as checks that work on any layer. It knows no protocol.
//!
//! A [`Graph`] holds the states of one layer within the bounds, and answers questions about orders
//! and agents. [`Ordered`] does so for an implementation, and [`Conduct`] for one run. Each answer
//! is a verdict, with a counterexample if it is `refuted`.
//!
//! ```
//! use mts_check::{Checker, Verdict};
//! use mts_core::{Steps, System};
//! use mts_theory::Graph;
//!
//! /// Counts in twos and threes.
//! struct Strides;
//!
//! impl System for Strides {
//!     type State = usize;
//!     fn initial(&self) -> usize {
//!         0
//!     }
//!     fn steps(&self, count: &usize, out: &mut Steps<usize>) {
//!         for next in [count + 2, count + 3] {
//!             if out.within(next) {
//!                 out.push("stride", next);
//!             }
//!         }
//!     }
//! }
//!
//! let graph = Graph::explore(&Checker::new().depth(9), Strides)?;
//! assert_eq!(graph.monotonic(&usize::le)?.verdict(), Verdict::Bounded);
//! // Nothing leads from 2 to 3.
//! assert_eq!(graph.monotonically_complete(&usize::le)?.verdict(), Verdict::Refuted);
//! # Ok::<(), mts_check::Error>(())
//! ```

mod agents;
mod asynchrony;
mod classify;
mod conduct;
mod finding;
mod graph;
mod grassroots;
mod instance;
mod local;
mod monotonic;
mod ordered;

pub use classify::{classify, classify_implementation};
pub use conduct::Conduct;
pub use finding::{Conditions, Finding, ShownRun, ShownStep};
pub use graph::Graph;
pub use grassroots::Grassroots;
pub use instance::{can_implement, restrict};
pub use local::{locally_complete, locally_safe, productive};
pub use ordered::{Ordered, Route};

#[cfg(doctest)]
#[doc = include_str!("../../docs/paper-terms.md")]
struct Manual;
