//! An audit of Shapiro's *Multiagent Transition Systems for Composing Fault-Resilient Protocol
//! Stacks*: each of its statements, put to the checker.
//!
//! [`claims`] lists them in the paper's order. Auditing a [`Claim`] runs its checks afresh and gives
//! a [`Row`]. A refuted row holds the counterexample, and a repaired statement that is checked too.
//!
//! ```
//! use mts_check::{Checker, Verdict};
//!
//! let claims = mts_claims::claims();
//! let claim = claims.iter().find(|claim| claim.id() == "observation:LC-MC").unwrap();
//! let row = claim.audit(&Checker::new())?;
//! assert_eq!(row.verdict, Verdict::Refuted);
//! assert!(row.repair.is_some() && row.as_documented);
//! # Ok::<(), mts_check::Error>(())
//! ```

mod claim;
mod grassroots;
mod paper;
mod row;
mod table;
mod trials;

pub use claim::{Claim, Evidence, audit};
pub use row::{Check, Role, Row};
pub use trials::trials;

/// Every claim, in the paper's order.
pub fn claims() -> Vec<Claim> {
    let sections = [paper::claims(), grassroots::claims()];
    sections.into_iter().flatten().collect()
}
