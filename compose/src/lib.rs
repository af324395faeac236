//! All of [`mts_stack`] and the ready-made stacks of [`mts_compose`], under one name.
//!
//! Depend on it by `path` or `git` only: the crate of this name on crates.io is unrelated. For a
//! stack of your own, `mts-stack` is enough, and builds none of our protocols.
//!
//! ```
//! use compose::{Checker, Verdict, paper::{self, Values}};
//!
//! let report = paper::lcc(2, Values::of(["tea"])).check(&Checker::new().depth(2))?;
//! assert_eq!(report.verdict(), Verdict::Bounded);
//! # Ok::<(), compose::Error>(())
//! ```

pub use mts_compose::{cordial, files, grassroots, paper};
pub use mts_stack::*;

#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;

    #[doc = include_str!("../../docs/actors.md")]
    struct Actors;

    #[doc = include_str!("../../docs/verdicts.md")]
    struct Verdicts;

    #[doc = include_str!("../../docs/tla-and-stateright.md")]
    struct TlaAndStateright;

    #[doc = include_str!("../../docs/paper-stacks.md")]
    struct PaperStacks;

    #[doc = include_str!("../../docs/grassroots.md")]
    struct Grassroots;
}
