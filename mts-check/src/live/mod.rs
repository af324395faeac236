//! Liveness under weak and strong fairness: no live lower run may starve what the upper layer is owed.
//!
//! | stage | files |
//! |---|---|
//! | what is asked | `obligation`, `refined`, `temporal` |
//! | labelling each state's steps, on all cores | `labeller`, `lower`, `above`, `labels` |
//! | recording one graph of numbers for all obligations | `record`, `graph`, `keyed` |
//! | finding fair cycles, and a short lasso | `fair`, `ways`, `lasso`, `tour` |
//! | confirming it on the real layers | `replay`, `probe` |
//! | testing what the layer declares | `key`, `rename` |
//! | the verdicts | `analysis`, `pass`, `quotient`, `backlog`, `inconclusive`, `vacuity`, `fairness` |

mod above;
mod analysis;
mod backlog;
mod context;
mod fair;
mod fairness;
mod graph;
mod inconclusive;
mod key;
mod keyed;
mod labeller;
mod labels;
mod lasso;
mod lower;
mod obligation;
mod pass;
mod probe;
mod quotient;
mod record;
mod refined;
mod rename;
mod replay;
mod temporal;
mod tour;
mod vacuity;
mod ways;

pub use self::fairness::Fairness;
pub(crate) use self::{
    analysis::Liveness,
    backlog::look_behind_the_stopped,
    obligation::Obligation,
    quotient::{test_key, up_to_key},
    refined::Refined,
    temporal::{OwnTemporal, Temporal, TemporalKind},
};
