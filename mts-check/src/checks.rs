//! Each question by itself.

use mts_core::{AnyState, Implementation, Layer, State};
use send_wrapper::SendWrapper;

use crate::{
    Checker, Coverage, Error, Outcome, Query, Refinement, Verdict, assertion::Assertion, guard,
    live, query::typed_outcome, starts::Starts,
};

impl Checker {
    /// Counts the states and transitions of `layer` within the depth.
    pub fn count<S: State>(&self, layer: &Layer<S>) -> Result<Coverage, Error> {
        Ok(self.answer_erased(&Query::new(layer))?.coverage.unwrap_or_default())
    }

    /// Checks that the refinement mapping σ maps each initial state to an initial state, and each
    /// reachable transition to a stutter or to correct steps. A counterexample is a shortest run.
    #[doc(alias = "refines", alias = "refinement")]
    pub fn safe<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
    ) -> Result<Outcome<L>, Error> {
        let mut refinement = Refinement::new(implementation);
        refinement.upper().safe();
        self.only(refinement)
    }

    /// Checks `first` and `whole` in one search. `whole` must be `first` followed by `rest`, as
    /// `mts_stack::then` gives it: a step of the middle layer is taken up the stack only once.
    pub fn safe_through<L: State, M: State, T: State>(
        &self,
        first: &Implementation<L, M>,
        rest: &Implementation<M, T>,
        whole: &Implementation<L, T>,
    ) -> Result<(Outcome<L>, Outcome<L>), Error> {
        let mut refinement = Refinement::new(first);
        refinement.upper().safe();
        refinement
            .through(&AnyState::implementation(rest), &AnyState::implementation(whole))
            .safe();
        let mut both = self.answer(&refinement.into_query())?.outcomes;
        Ok((both.remove(0), both.remove(0)))
    }

    /// Checks that `holds` is true of every upper state that a lower run passes through.
    ///
    /// Symmetry is not used, since the invariant may single out an agent.
    pub fn invariant<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
        name: &str,
        holds: &(dyn Fn(&U) -> bool + Sync),
    ) -> Result<Outcome<L>, Error> {
        let mut refinement = Refinement::new(implementation);
        refinement.upper().invariant(name, holds);
        self.only(refinement)
    }

    /// Checks that no safe and live lower run has an image that starves an upper liveness set: the
    /// lower layer's fairness constraints imply the upper one's. A counterexample is a lasso, or a
    /// run that ends.
    ///
    /// A lower layer with a [key](mts_core::Quotient) is explored up to that key within the window,
    /// and any other within the depth. The verdict is `unknown` where σ is not safe, and where a
    /// bound would make a pass vacuous. An unsafe run that it meets is kept as the outcome's
    /// [`unsafe_run`](Outcome::unsafe_run).
    #[doc(alias = "liveness", alias = "fairness")]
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
        let mut refinement = Refinement::new(implementation);
        refinement.upper().live();
        let live = || Ok(self.answer_erased(&refinement.into_query())?.outcomes.remove(0));
        self.given_safety(&AnyState::implementation(implementation), safe, Box::new(live))
            .map(typed_outcome)
    }

    /// Checks that in the image of every live lower run, each state that satisfies `cause` is
    /// followed, then or later, by one that satisfies `effect`. It explores as [`live`](Self::live)
    /// does, so a key must not forget what the two ask about.
    ///
    /// The two need not be `Sync`, so this uses one thread. A [`Query`] uses all.
    pub fn leads_to<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
        name: &str,
        cause: &dyn Fn(&U) -> bool,
        effect: &dyn Fn(&U) -> bool,
    ) -> Result<Outcome<L>, Error> {
        let (cause, effect) = (SendWrapper::new(cause), SendWrapper::new(effect));
        let mut refinement = Refinement::new(implementation);
        refinement.upper().leads_to(name, move |it| cause(it), move |it| effect(it));
        self.clone().threads(1).only(refinement)
    }

    /// Tests that the lower layer's key, its view, merges only states with the same future, in both
    /// layers.
    ///
    /// Among the first 20,000 concrete states within the window, those with one key must enable the
    /// same sets, and step to the same keys through the same sets. Excuse an agent to test the key
    /// with that agent stopped. If the layer renames sets and has no more keys than that, the new
    /// names are tested as [`live`](Self::live) tests them. A layer with no key passes.
    #[doc(alias = "view", alias = "abstraction")]
    pub fn check_key<L: State, U: State>(
        &self,
        implementation: &Implementation<L, U>,
    ) -> Result<(), Error> {
        let mut refinement = Refinement::new(implementation);
        refinement.upper().live();
        let questions = refinement.into_query().questions;
        live::test_key(self, &*questions.space, &questions.obligations())
    }

    /// The outcome of its one question.
    fn only<L: State, U: State>(&self, refinement: Refinement<L, U>) -> Result<Outcome<L>, Error> {
        Ok(typed_outcome(self.answer_erased(&refinement.into_query())?.outcomes.remove(0)))
    }

    fn given_safety(
        &self,
        link: &Implementation<AnyState, AnyState>,
        safe: Verdict,
        live: Box<dyn FnOnce() -> Result<Outcome<AnyState>, Error> + '_>,
    ) -> Result<Outcome<AnyState>, Error> {
        let doing = || format!("checking that {link:?} is live");
        let starts_wrong =
            || Starts::of(link.lower()).map(|it| link.at_start(&it.states).is_some());
        if self.symmetry || self.reduce || guard(doing, starts_wrong)?? {
            return live();
        }
        let outcome = if safe == Verdict::Refuted { Outcome::not_safe() } else { live()? };
        match outcome.note() {
            Some(why) if safe == Verdict::Holds && outcome.unsafe_run().is_some() => {
                let cause = format!(
                    "it passed as safe, yet {why}. Ask for an exact check, and see that `steps` and σ \
                     always give the same answers"
                );
                Err(Error::inconsistent(link.lower().name(), cause))
            }
            _ => Ok(outcome),
        }
    }
}
