//! Seeded random runs of any stack, under a hostile scheduler, checked at every layer.
//!
//! A simulation follows each step through the refinement mappings, and can refute safety and
//! invariants. It cannot prove them, so its best verdict is `bounded`. Further runs turn fair, and what
//! they starve is [suspected](Progress). The result depends on the seed, and not on the number of threads.
//!
//! ```
//! use mts_stack::{Checker, Stack, Verdict};
//! use mts_core::{Steps, System};
//! use mts_sim::Simulator;
//!
//! struct Counter;
//!
//! impl System for Counter {
//!     type State = u64;
//!     fn initial(&self) -> u64 {
//!         0
//!     }
//!     fn steps(&self, count: &u64, out: &mut Steps<u64>) {
//!         out.push("count", count + 1);
//!         out.push("reset", 0);
//!     }
//! }
//!
//! let stack = Stack::new(Counter).invariant("stays small", |count| *count < 20);
//! let simulation = Simulator::new().seed(7).run(&stack, &Checker::new())?;
//! assert_eq!(simulation.verdict(), Verdict::Refuted);
//! assert_eq!(simulation.replay().unwrap().steps(), 20);
//! # Ok::<(), mts_sim::Error>(())
//! ```

mod cursor;
mod error;
mod fair;
mod progress;
mod replay;
mod report;
mod scheduler;
mod shrink;
mod simulator;
mod tally;
mod text;

pub use error::Error;
pub use progress::{Outcome, Progress, Suspicion};
pub use replay::Replay;
pub use report::{Figure, Finding, LayerFigures, Simulation};
pub use simulator::Simulator;

#[cfg(doctest)]
#[doc = include_str!("../../docs/simulate.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../../docs/cordial.md")]
struct CordialManual;
