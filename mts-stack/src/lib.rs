//! Chains refinement mappings into a protocol stack, and checks it link by link and end to end.
//!
//! ```
//! use mts_stack::Stack;
//! use mts_core::{Steps, System};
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
//! Stack::new(Dial(3))
//!     .invariant("stays on the dial", |mark| *mark < 3)
//!     .leads_to("comes round", |mark| *mark == 1, |mark| *mark == 0)
//!     .above(Dial(12), |mark: &u8| Some(mark % 3))
//!     .above(Dial(24), |mark: &u8| Some(mark % 12))
//!     .assert_correct();
//! ```

mod answer;
mod any_stack;
mod assert;
mod check;
mod claim;
mod error;
mod examiner;
mod measure;
mod obligations;
mod property;
mod report;
mod resilience;
mod side;
mod stack;
mod stated;
mod stating;
mod table;
mod then;
mod trace;
mod typed;
mod undecided;
mod vacuity;
mod walk;

pub use any_stack::AnyStack;
pub use error::Error;
pub use measure::Measure;
pub use mts_check::{Checker, Fairness, Verdict};
pub use obligations::{Obligation, Obligations};
pub use property::Property;
pub use report::{Check, LayerCount, NotChecked, Report};
pub use resilience::{Case, Cell, Resilience, Tolerance};
pub use stack::Stack;
pub use then::{identity, then};
pub use trace::{Trace, TraceStep};
pub use vacuity::FaultWatch;
pub use walk::{Violation, Walk};
