//! Liveness under strong fairness: no live lower run may starve what the upper layer is owed.
//!
//! `expand` labels the steps of one state, `graph` collects them, `fair` finds the cycles that a
//! live run can stay in, `lasso` picks a short one, and `replay` confirms it on the real layers.

mod expand;
mod fair;
mod graph;
mod key;
mod lasso;
mod replay;

use mts_core::{Implementation, State};

use self::{
    expand::{Duty, Expander, Snag},
    graph::Graph,
    lasso::Starvation,
};
use crate::{Checker, Coverage, Error, Outcome, Verdict, guard, safety::Question};

impl Checker {
    /// Checks that no safe and live lower run has an image that starves an upper liveness set. A
    /// counterexample is a lasso, or a run that ends.
    ///
    /// A lower layer with a [key](mts_core::Quotient) is explored up to that key within the window,
    /// and any other within the depth. The verdict is `unknown` where σ is not safe, and where a
    /// bound would make a pass vacuous.
    pub fn live<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
    ) -> Result<Outcome<L>, Error> {
        self.live_given(implementation, Verdict::Unknown)
    }

    /// Like [`live`](Self::live), given what [`safe`](Self::safe) said of the same implementation.
    /// If safety held and this search meets an unsafe step, that is an error: neither can be trusted.
    pub fn live_given<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
        safe: Verdict,
    ) -> Result<Outcome<L>, Error> {
        self.liveness(implementation, Duty::Sets, safe)
    }

    /// Checks that in the image of every live lower run, each state that satisfies `cause` is
    /// followed, then or later, by one that satisfies `effect`. It explores as [`live`](Self::live)
    /// does, so a key must not forget what the two ask about.
    pub fn leads_to<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
        name: &str,
        cause: &dyn Fn(&U) -> bool,
        effect: &dyn Fn(&U) -> bool,
    ) -> Result<Outcome<L>, Error> {
        self.liveness(implementation, Duty::LeadsTo { name, cause, effect }, Verdict::Unknown)
    }

    fn liveness<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
        duty: Duty<'_, U>,
        safe: Verdict,
    ) -> Result<Outcome<L>, Error> {
        if self.symmetry {
            return Err(Error::Symmetry("it is unsound for liveness".to_owned()));
        }
        let doing = || format!("checking that {implementation:?} is live");
        guard(doing, || {
            if safe == Verdict::Refuted || implementation.initial().is_some() {
                return Ok(Outcome::unknown(Coverage::default(), "σ is not safe"));
            }
            self.explore(Expander::new(self, implementation, duty), safe)
        })?
    }

    fn explore<L: State, U: State>(
        &self,
        mut expander: Expander<'_, L, U>,
        safe: Verdict,
    ) -> Result<Outcome<L>, Error> {
        let lower = expander.implementation.lower();
        let stuck = |coverage, snag: Snag| match snag {
            Snag::Unsafe { sure: true, .. } if safe == Verdict::Holds => {
                let cause = format!(
                    "it passed as safe, yet {snag}. See that `Hash` and `Clone` cover all that `Eq` \
                     compares, and that `steps` and σ always give the same answers"
                );
                Err(Error::inconsistent(lower.name(), cause))
            }
            _ => Ok(Outcome::unknown(coverage, snag.to_string())),
        };
        let budget = self.budget(format!("live {:?}", expander.implementation));
        let mut graph = Graph::new(&mut expander);
        let mut coverage = Coverage::default();
        // Looking at a growing part of the graph refutes early, for a third more work at most.
        let mut size = 1 << 12;
        let starvation = loop {
            let grown = graph.grow(&mut expander, size, &budget);
            coverage.states = graph.states() as u64;
            coverage.transitions = graph.edges.len() as u64;
            coverage.finished = graph.is_finished();
            match grown {
                Ok(limit) => coverage.limit = limit,
                Err(snag) => return stuck(coverage, snag),
            }
            let last = coverage.finished || coverage.limit.is_some();
            match Starvation::find(&graph, &expander.names) {
                None if !last => size *= 4,
                found => break found,
            }
        };
        coverage.cut = expander.cut || graph.has_twins();
        if let Some(starvation) = starvation {
            coverage.limit = None;
            return match replay::confirm(&graph, &mut expander, &starvation)? {
                Ok(counterexample) => Ok(Outcome::refuted(coverage, counterexample)),
                Err(snag) => stuck(coverage, snag),
            };
        }
        if coverage.finished {
            match self.vet(&graph, &mut expander, &budget) {
                Ok(limit) => coverage.limit = limit,
                Err(snag) => return stuck(coverage, snag),
            }
        }
        Ok(Outcome::unrefuted(coverage, || match (expander.has_key(), expander.cut) {
            (true, true) => format!("up to its key, with a lag of at most {}", self.window),
            (true, false) => "up to its key".to_owned(),
            (false, _) => format!("runs that stay within depth {}", self.depth),
        }))
    }

    /// Looks for a reason not to trust a finished graph in which nothing starves.
    fn vet<L: State, U: State>(
        &self,
        graph: &Graph<L>,
        expander: &mut Expander<'_, L, U>,
        budget: &crate::Budget,
    ) -> Result<Option<crate::Limit>, Snag> {
        let lower = expander.implementation.lower();
        if expander.owed_cut && !expander.has_key() {
            return Err(Snag::NoKey { layer: lower.name(), depth: self.depth });
        }
        if expander.cut
            && let Some(node) = fair::trapped(graph, &expander.names)
        {
            let state = lower.view(&graph.places[node as usize].state).to_string();
            return Err(Snag::Trapped { state, window: self.window });
        }
        graph.test_key(expander, budget)
    }
}
