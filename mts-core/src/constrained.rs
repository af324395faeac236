//! A state constraint on a layer that was written without it.

use std::sync::Arc;

use crate::{
    Layer, Predicate, Quotient, Reduction, Scope, State, Steps, System, system::inherited,
};

/// A layer with one more [constraint](System::constraint). Its steps and its fairness are unchanged.
///
/// It does not inherit the symmetry, since the constraint may single out an agent.
///
/// ```
/// use mts_core::{Constrained, Steps, System};
///
/// struct Counter;
///
/// impl System for Counter {
///     type State = u64;
///     fn initial(&self) -> u64 {
///         0
///     }
///     fn steps(&self, count: &u64, out: &mut Steps<u64>) {
///         out.push("add", count + 1);
///     }
/// }
///
/// let small = Constrained::new(Counter, |count| *count <= 9);
/// assert!(small.allows(&9, &10) && !small.constraint(&10));
/// ```
pub struct Constrained<S> {
    layer: Layer<S>,
    inside: Predicate<S>,
}

impl<S: State> Constrained<S> {
    /// Keeps searches of `layer` to the states that are `inside`.
    pub fn new(
        layer: impl System<State = S>,
        inside: impl Fn(&S) -> bool + Send + Sync + 'static,
    ) -> Self {
        Constrained { layer: Arc::new(layer), inside: Arc::new(inside) }
    }
}

impl<S: State> System for Constrained<S> {
    type State = S;

    inherited!();

    fn steps(&self, from: &S, out: &mut Steps<S>) {
        self.layer.steps(from, out);
    }
    fn allows(&self, from: &S, to: &S) -> bool {
        self.layer.allows(from, to)
    }
    fn objection(&self, from: &S, to: &S) -> Option<String> {
        self.layer.objection(from, to)
    }
    fn constraint(&self, state: &S) -> bool {
        self.layer.constraint(state) && (self.inside)(state)
    }
    fn quotient(&self) -> Option<&dyn Quotient<S>> {
        self.layer.quotient()
    }
    fn reduction(&self, scope: &Scope) -> Option<Box<dyn Reduction<S>>> {
        self.layer.reduction(scope)
    }
}
