//! Liveness under strong fairness: no live lower run may starve what the upper layer is owed.
//!
//! `expand` labels the steps of one state, `graph` collects them, `fair` finds the cycles that a
//! live run can stay in, `lasso` picks a short one, and `replay` confirms it on the real layers.

mod expand;
mod fair;
mod graph;
mod key;
mod lasso;
mod names;
mod rename;
mod replay;
mod snag;
mod vacuity;

use mts_core::{Implementation, State};

use self::{
    expand::{Duty, Expander},
    graph::Graph,
    lasso::Starvation,
    snag::Snag,
};
use crate::{
    Breach, Budget, Checker, Counterexample, Coverage, Error, Limit, Outcome, Verdict, guard,
    safety::Question,
};

impl Checker {
    /// Checks that no safe and live lower run has an image that starves an upper liveness set. A
    /// counterexample is a lasso, or a run that ends.
    ///
    /// A lower layer with a [key](mts_core::Quotient) is explored up to that key within the window,
    /// and any other within the depth. The verdict is `unknown` where σ is not safe, and where a
    /// bound would make a pass vacuous. An unsafe run that it meets is kept as the outcome's
    /// [`unsafe_run`](Outcome::unsafe_run).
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
            if implementation.initial().is_some() {
                return Ok(implementation.wrong_start(Coverage::default()).for_want_of_safety());
            }
            if safe == Verdict::Refuted {
                return Ok(Outcome::unknown(Coverage::default(), "σ is not safe"));
            }
            let budget = self.budget(format!("live {implementation:?}"));
            let mut expander = Expander::new(self, implementation, duty);
            let outcome = self.explore(&mut expander, &budget, safe)?;
            let Some(renames) =
                expander.renames.without_needless().filter(|_| outcome.verdict().passed())
            else {
                return Ok(outcome);
            };
            let mut plain = Expander::new(self, implementation, duty);
            plain.renames = renames;
            let second = self.explore(&mut plain, &budget, Verdict::Unknown)?;
            if let Some(hidden) = second.counterexample() {
                let cause = format!("its `rename` hides a live run. {}", hidden.reason());
                return Err(Error::inconsistent(implementation.lower().name(), cause));
            }
            Ok(if second.coverage().limit.is_some() { second } else { outcome })
        })?
    }

    fn explore<L: State, U: State>(
        &self,
        expander: &mut Expander<'_, L, U>,
        budget: &Budget,
        safe: Verdict,
    ) -> Result<Outcome<L>, Error> {
        let (implementation, mut graph) = (expander.implementation, Graph::new(expander));
        let ending = budget.enforce(|| self.search(&mut graph, expander, budget));
        let mut coverage = Coverage {
            states: graph.states() as u64,
            transitions: graph.edges.len() as u64,
            finished: graph.is_finished(),
            // A key is only tested, so even one that has merged nothing leaves a pass `bounded`.
            cut: expander.cut || expander.has_key(),
            ..Coverage::default()
        };
        budget.discard(graph);
        match ending.unwrap_or_else(|limit| Ok(Ok(Ending::Stopped(limit))))? {
            Ok(Ending::Starves(found)) => return Ok(Outcome::refuted(coverage, found)),
            Ok(Ending::Stopped(limit)) => coverage.limit = Some(limit),
            Ok(Ending::Live) => {}
            Err(snag) => return snag.conclude(implementation, coverage, safe),
        }
        let outcome = Outcome::unrefuted(coverage, || match (expander.has_key(), expander.cut) {
            (true, true) => format!("up to its key, with a lag of at most {}", self.window),
            (true, false) => "up to its key".to_owned(),
            (false, _) => format!("runs that stay within depth {}", self.depth),
        });
        let renames = if expander.renames.changed_any() { " and `rename`" } else { "" };
        let key = format!("the key{renames} of {}", implementation.lower().name());
        let outcome = outcome.assuming(expander.has_key().then_some(key));
        Ok(expander.witnessed.qualify(outcome, expander.duty, implementation.upper()))
    }

    fn search<L: State, U: State>(
        &self,
        graph: &mut Graph<L>,
        expander: &mut Expander<'_, L, U>,
        budget: &Budget,
    ) -> Result<Result<Ending<L>, Snag<L>>, Error> {
        // Looking at a growing part of the graph refutes early, for a third more work at most.
        let mut size = 1 << 12;
        loop {
            let limit = match graph.grow(expander, size, budget) {
                Ok(limit) => limit,
                Err(snag) => return Ok(Err(snag)),
            };
            if let Some(starvation) = Starvation::find(graph, &expander.names) {
                return Ok(replay::confirm(graph, expander, &starvation)?.map(Ending::Starves));
            }
            match limit {
                Some(limit) => return Ok(Ok(Ending::Stopped(limit))),
                None if graph.is_finished() => return Ok(self.vet(graph, expander, budget)),
                None => size *= 4,
            }
        }
    }

    /// Looks for a reason not to trust a finished graph in which nothing starves.
    fn vet<L: State, U: State>(
        &self,
        graph: &Graph<L>,
        expander: &mut Expander<'_, L, U>,
        budget: &Budget,
    ) -> Result<Ending<L>, Snag<L>> {
        let (lower, upper) = (expander.implementation.lower(), expander.implementation.upper());
        if expander.names.effects.iter().any(|effect| effect.undecided) {
            return Err(Snag::Undecided(Breach::Undecided.explain(upper)));
        }
        if expander.owed_cut && !expander.has_key() {
            return Err(Snag::NoKey { layer: lower.name(), depth: self.depth });
        }
        if expander.cut
            && let Some(node) = fair::trapped(graph, &expander.names)
        {
            let state = lower.view(&graph.places[node as usize].state).to_string();
            return Err(Snag::Trapped { state, window: self.window });
        }
        Ok(graph.test_key(expander, budget)?.map_or(Ending::Live, Ending::Stopped))
    }
}

/// How a search for a starving run ends, unless it meets a snag.
enum Ending<L> {
    Starves(Counterexample<L>),
    Live,
    Stopped(Limit),
}
