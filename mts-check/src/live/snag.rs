//! Why liveness cannot be decided.

use mts_core::{Implementation, State};

use crate::{Coverage, Error, Outcome, Verdict, enumeration::confirm, safety::Question};

#[derive(Debug, thiserror::Error)]
pub(super) enum Snag<L> {
    /// `run` ends with the unsafe step. Whoever knows the way there puts it in front.
    #[error("σ is not safe on a step from `{state}`: {why}")]
    Unsafe { run: Vec<L>, state: String, why: String },
    #[error("{0}")]
    Undecided(String),
    #[error("{layer} allows a step from `{state}` that it does not list, so its sets are unknown")]
    Unlisted { layer: String, state: String },
    #[error("{layer} has no key, and depth {depth} cuts steps that are owed")]
    NoKey { layer: String, depth: usize },
    #[error("from `{state}` the steps that are owed lead out of the window of {window}")]
    Trapped { state: String, window: usize },
    #[error("its key merges `{one}` with `{other}`, whose futures differ")]
    Key { one: String, other: String },
    #[error("a lasso that is live under its key is not live in fact, as it starves \"{0}\"")]
    Renamed(String),
}

impl<L: State> Snag<L> {
    /// The same snag, met at the end of the run that `start` gives, or one step further.
    pub fn after(mut self, start: impl FnOnce() -> Vec<L>) -> Self {
        if let Snag::Unsafe { run, .. } = &mut self {
            run.splice(..0, start());
            run.dedup();
        }
        self
    }

    /// The verdict, given what the check of safety said.
    pub fn conclude<U: State>(
        self,
        implementation: &Implementation<L, U>,
        coverage: Coverage,
        safe: Verdict,
    ) -> Result<Outcome<L>, Error> {
        let (lower, why) = (implementation.lower(), self.to_string());
        match self {
            Snag::Unsafe { .. } if safe == Verdict::Holds => {
                let cause = format!(
                    "it passed as safe, yet {why}. Ask for an exact check, and see that `steps` and σ \
                     always give the same answers"
                );
                Err(Error::inconsistent(lower.name(), cause))
            }
            Snag::Unsafe { run, .. } => {
                run.windows(2).try_for_each(|step| confirm(lower, &step[0], &step[1]))?;
                Ok(implementation.conclude(run, coverage)?.for_want_of_safety().noting(Some(why)))
            }
            // The layers do not say enough for the question to have a meaning.
            Snag::Unlisted { .. } | Snag::NoKey { .. } => Ok(Outcome::unknown(coverage, why)),
            _ => Ok(Outcome::given_up(coverage, why)),
        }
    }
}
