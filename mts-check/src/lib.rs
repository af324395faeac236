//! The search behind every verdict. It knows no protocol.
//!
//! A [`Checker`] holds the bounds and limits, and has one method for each question. Each answer is
//! an [`Outcome`]: a [`Verdict`], what was covered, and any counterexample, which has been replayed
//! on the real layers. A [`Query`] asks several questions in one search. To check a whole stack of
//! refinement mappings, use the crate `mts-stack`.
//!
//! ```
//! use mts_check::{Checker, Verdict};
//! use mts_core::{Implementation, Steps, System};
//!
//! struct Dial(u8);
//!
//! impl System for Dial {
//!     type State = u8;
//!     fn initial(&self) -> u8 {
//!         0
//!     }
//!     fn steps(&self, mark: &u8, out: &mut Steps<u8>) {
//!         out.push("tick", (mark + 1) % self.0);
//!     }
//! }
//!
//! let onto_twelve = |marks| Implementation::new(Dial(marks), |n: &u8| Some(n % 12), Dial(12));
//! let checker = Checker::new();
//! assert_eq!(checker.safe(&onto_twelve(24))?.verdict(), Verdict::Holds);
//! assert_eq!(checker.live(&onto_twelve(24))?.verdict(), Verdict::Holds);
//!
//! let outcome = checker.safe(&onto_twelve(20))?;
//! assert_eq!(outcome.counterexample().unwrap().run().states().len(), 21);
//! # Ok::<(), mts_check::Error>(())
//! ```

mod assertion;
mod audit;
mod bfs;
mod budget;
mod cache;
mod checker;
mod checks;
mod complete;
mod counterexample;
mod cover;
mod coverage;
mod engine;
mod enumeration;
mod error;
mod export;
mod fingerprint;
mod live;
mod modes;
mod orbits;
mod outcome;
mod passes;
mod prefetch;
mod query;
mod question;
mod reduction;
mod starts;
mod step;
mod symmetry;
mod sync;
mod traces;

pub use bfs::Bfs;
pub use budget::{Budget, Limit, Progress};
pub use checker::Checker;
pub use counterexample::Counterexample;
pub use coverage::{Bound, Coverage};
pub use error::{Error, guard};
pub use export::Edge;
pub use live::Fairness;
pub use outcome::{Outcome, Verdict};
pub use query::{Answers, Query, Refinement, Specification};
pub use step::{Breach, check_step, lift, witness};
pub use traces::{Monitor, Refusal};
