//! The definitions of Shapiro's multiagent transition systems, with no search and no I/O.
//!
//! A layer is a [`System`]. A refinement mapping σ from its states to those of the layer above is a
//! [`Sigma`], and the three together are an [`Implementation`]: the claim that one refines the
//! other. A [`Set`] of steps is a fairness constraint. A layer whose agents each have a state of
//! their own is written as a [`Distributed`] protocol, which a network node can run too.
//!
//! ```
//! use mts_core::{Implementation, Steps, System};
//!
//! /// Counts round a dial with this many marks.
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
//! let clock = Implementation::new(Dial(24), |hour: &u8| Some(hour % 12), Dial(12));
//! assert_eq!(clock.sigma().map(&13), Some(1));
//! assert!(clock.upper().allows(&11, &0));
//! ```

mod cancel;
pub mod compact;
mod constrained;
mod distributed;
mod erased;
mod fault;
mod fingerprint;
mod implementation;
mod instance;
mod label;
mod linearizable;
mod order;
mod pool;
mod protocol;
mod quotient;
mod reduction;
mod run;
mod set;
mod signal;
mod stated;
mod steps;
mod symmetry;
mod system;
mod transition;
mod view;

pub use cancel::{Cancellation, cancellation_point};
pub use constrained::Constrained;
pub use distributed::{Distributed, Group, Offers};
pub use erased::AnyState;
pub use fault::{Excuses, Fault, Faulty};
pub use fingerprint::{fingerprint, fingerprints};
pub use implementation::{Implementation, Path, Sigma, Step, Stride};
pub use instance::Instance;
pub use label::{Label, Labelling};
pub use linearizable::{AnySequential, InUse, Linearizable, Sequential};
pub use order::{Growth, Order, Pointwise, Prefix};
pub use protocol::{DistributedProtocol, LocalStates, Protocol, Subgroup};
pub use quotient::{Key, Quotient};
pub use reduction::{Reduction, Scope};
pub use run::Run;
pub use set::Set;
pub use signal::Signal;
pub use stated::{Formula, Predicate, Stated, StepPredicate};
pub use steps::{Detail, Steps};
pub use symmetry::{Permutation, Symmetry};
pub use system::{Agent, Layer, State, System};
pub use transition::{Transition, Wording, transitions};
pub use view::{BlockView, View, printable};
