//! Instances: subsets of a transition system.

use std::sync::Arc;

use crate::{Layer, State, Steps, System, system::inherited};

type Keep<S> = Box<dyn Fn(&S, &S) -> bool + Send + Sync>;

/// A restriction: a system with only some of another's transitions, and its liveness sets
/// restricted to those.
///
/// It inherits no key, symmetry or partial-order reduction, since the choice may depend on what they
/// forget.
#[doc(alias = "restriction")]
pub struct Instance<S> {
    layer: Layer<S>,
    keep: Keep<S>,
}

impl<S: State> Instance<S> {
    /// Keeps the transitions that `keep` accepts.
    pub fn of_transitions(
        layer: impl System<State = S>,
        keep: impl Fn(&S, &S) -> bool + Send + Sync + 'static,
    ) -> Self {
        Instance { layer: Arc::new(layer), keep: Box::new(keep) }
    }

    /// Keeps the transitions among the states that `keep` accepts.
    pub fn of_states(
        layer: impl System<State = S>,
        keep: impl Fn(&S) -> bool + Send + Sync + 'static,
    ) -> Self {
        Instance::of_transitions(layer, move |from, to| keep(from) && keep(to))
    }
}

impl<S: State> System for Instance<S> {
    type State = S;

    inherited!();

    fn steps(&self, from: &S, out: &mut Steps<S>) {
        let kept = |to| (self.keep)(from, &to).then_some(to);
        out.include(|inner| self.layer.steps(from, inner), kept);
    }
    fn allows(&self, from: &S, to: &S) -> bool {
        self.layer.allows(from, to) && (self.keep)(from, to)
    }
    fn objection(&self, from: &S, to: &S) -> Option<String> {
        if self.layer.allows(from, to) {
            return Some("the instance leaves this transition out".to_owned());
        }
        self.layer.objection(from, to)
    }
    fn constraint(&self, state: &S) -> bool {
        self.layer.constraint(state)
    }
}
