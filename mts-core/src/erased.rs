//! States with their types erased, so that a stack of any height is one type.

use std::{
    any::{Any, type_name},
    fmt::{self, Debug},
    hash::{Hash, Hasher},
    sync::Arc,
};

use crate::{
    Agent, Fault, Implementation, Key, Layer, Path, Permutation, Quotient, Reduction, Scope, Set,
    Sigma, State, Stated, Step, Steps, Stride, Symmetry, System, View,
};

trait Object: Any + Debug + Send + Sync {
    fn equals(&self, other: &dyn Any) -> bool;
    fn digest(&self) -> u64;
}

impl<S: State> Object for S {
    fn equals(&self, other: &dyn Any) -> bool {
        other.downcast_ref() == Some(self)
    }
    fn digest(&self) -> u64 {
        crate::fingerprint(self)
    }
}

/// A state of any type. It is cheap to clone.
#[derive(Clone)]
pub struct AnyState(Arc<dyn Object>);

impl AnyState {
    /// Erases the type of `state`.
    pub fn new<S: State>(state: S) -> Self {
        AnyState(Arc::new(state))
    }

    /// The state, if it is an `S`.
    pub fn downcast<S: State>(&self) -> Option<&S> {
        self.as_any().downcast_ref()
    }

    /// The state itself, as `Any`.
    pub fn as_any(&self) -> &dyn Any {
        &*self.0
    }

    /// The state as an `S`.
    ///
    /// # Panics
    /// If it is not one, as when a state of one layer is given to another.
    pub fn typed<S: State>(&self) -> &S {
        self.downcast().unwrap_or_else(|| panic!("{self:?} is not a {}", type_name::<S>()))
    }

    /// The same layer over erased states.
    pub fn layer<S: State>(layer: Layer<S>) -> Layer<AnyState> {
        Arc::new(ErasedLayer(layer))
    }

    /// The same fault over erased states.
    pub fn fault<S: State>(fault: &Fault<S>) -> Fault<AnyState> {
        fault.erased()
    }

    /// The same implementation over erased states.
    pub fn implementation<L: State, U: State>(
        typed: &Implementation<L, U>,
    ) -> Implementation<AnyState, AnyState> {
        let sigma = ErasedSigma(typed.sigma().clone());
        let (lower, upper) = (typed.lower().clone(), typed.upper().clone());
        Implementation::new(ErasedLayer(lower), sigma, ErasedLayer(upper))
            .with_stride(typed.stride())
    }
}

impl PartialEq for AnyState {
    fn eq(&self, other: &Self) -> bool {
        self.0.equals(&*other.0 as &dyn Any)
    }
}

impl Eq for AnyState {}

impl Hash for AnyState {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u64(self.0.digest());
    }
}

impl Debug for AnyState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

struct ErasedLayer<S>(Layer<S>);

impl<S: State> System for ErasedLayer<S> {
    type State = AnyState;

    fn initial(&self) -> AnyState {
        AnyState::new(self.0.initial())
    }
    fn initial_states(&self) -> Vec<AnyState> {
        self.0.initial_states().into_iter().map(AnyState::new).collect()
    }
    fn constraint(&self, state: &AnyState) -> bool {
        self.0.constraint(state.typed())
    }
    fn without_backlog(&self, state: &AnyState, stopped: &[Agent]) -> Option<AnyState> {
        self.0.without_backlog(state.typed(), stopped).map(AnyState::new)
    }
    fn is_final(&self, state: &AnyState) -> bool {
        self.0.is_final(state.typed())
    }
    fn stated(&self) -> Vec<Stated<AnyState>> {
        self.0.stated().iter().map(|it| it.of_part(AnyState::typed)).collect()
    }
    fn steps(&self, from: &AnyState, out: &mut Steps<AnyState>) {
        out.include(|inner| self.0.steps(from.typed(), inner), |to| Some(AnyState::new(to)));
    }
    fn allows(&self, from: &AnyState, to: &AnyState) -> bool {
        self.0.allows(from.typed(), to.typed())
    }
    fn objection(&self, from: &AnyState, to: &AnyState) -> Option<String> {
        self.0.objection(from.typed(), to.typed())
    }
    fn name(&self) -> String {
        self.0.name()
    }
    fn agents(&self) -> usize {
        self.0.agents()
    }
    fn actions(&self) -> Vec<String> {
        self.0.actions()
    }
    fn view(&self, state: &AnyState) -> View {
        self.0.view(state.typed())
    }
    fn itf_values(&self, state: &AnyState) -> Option<String> {
        self.0.itf_values(state.typed())
    }
    fn quotient(&self) -> Option<&dyn Quotient<AnyState>> {
        self.0.quotient().map(|_| self as _)
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<AnyState>> {
        self.0.symmetry().map(|_| self as _)
    }
    fn faults(&self) -> Vec<Fault<AnyState>> {
        self.0.faults().iter().map(AnyState::fault).collect()
    }
    fn reduction(&self, scope: &Scope) -> Option<Box<dyn Reduction<AnyState>>> {
        Some(Box::new(ErasedReduction(self.0.reduction(scope)?)))
    }
    fn sequential(&self) -> Option<crate::AnySequential> {
        self.0.sequential()
    }
}

struct ErasedReduction<S>(Box<dyn Reduction<S>>);

impl<S: State> Reduction<AnyState> for ErasedReduction<S> {
    fn explore(&self, inside: &dyn Fn(&AnyState) -> bool) {
        self.0.explore(&|state| inside(&AnyState::new(state.clone())));
    }
    fn ample(&self, from: &AnyState) -> Option<Vec<AnyState>> {
        Some(self.0.ample(from.typed())?.into_iter().map(AnyState::new).collect())
    }
    fn probe(&self, state: &AnyState) -> AnyState {
        AnyState::new(self.0.probe(state.typed()))
    }
    fn revise(&self) -> bool {
        self.0.revise()
    }
}

impl<S: State> Quotient<AnyState> for ErasedLayer<S> {
    fn key(&self, state: &AnyState, stopped: &[Agent], key: &mut Key) {
        if let Some(quotient) = self.0.quotient() {
            quotient.key(state.typed(), stopped, key);
        }
    }
    fn lag(&self, state: &AnyState, stopped: &[Agent]) -> usize {
        self.0.quotient().map_or(0, |quotient| quotient.lag(state.typed(), stopped))
    }
    fn rename(&self, state: &AnyState, set: Set) -> Option<Set> {
        self.0.quotient()?.rename(state.typed(), set)
    }
}

impl<S: State> Symmetry<AnyState> for ErasedLayer<S> {
    fn sizes(&self) -> (usize, usize) {
        self.0.symmetry().map_or((0, 0), Symmetry::sizes)
    }
    fn permute(&self, state: &AnyState, by: &Permutation) -> AnyState {
        match self.0.symmetry() {
            Some(symmetry) => AnyState::new(symmetry.permute(state.typed(), by)),
            None => state.clone(),
        }
    }
    fn normalise(&self, state: &AnyState) -> Option<Permutation> {
        self.0.symmetry()?.normalise(state.typed())
    }
    fn verify(&self) -> Option<Result<(), String>> {
        self.0.symmetry()?.verify()
    }
}

struct ErasedSigma<L, U>(Arc<dyn Sigma<L, U>>);

impl<L: State, U: State> Sigma<AnyState, AnyState> for ErasedSigma<L, U> {
    fn map(&self, lower: &AnyState) -> Option<AnyState> {
        self.0.map(lower.typed()).map(AnyState::new)
    }
    fn stride(&self) -> Stride {
        self.0.stride()
    }
    fn path(&self, step: &Step<AnyState>, image: (&AnyState, &AnyState)) -> Path<AnyState> {
        let (from, to) = step.ends();
        match self.0.path(&Step::new(from.typed(), to.typed()), (image.0.typed(), image.1.typed()))
        {
            Path::Via(states) => Path::Via(states.into_iter().map(AnyState::new).collect()),
            Path::Shortest => Path::Shortest,
            Path::Undefined => Path::Undefined,
            Path::Undecided => Path::Undecided,
        }
    }
    fn lower_depth(&self, depth: usize) -> Option<usize> {
        self.0.lower_depth(depth)
    }
    fn realise(&self, from: &AnyState, to: &AnyState) -> Option<Vec<AnyState>> {
        Some(self.0.realise(from.typed(), to.typed())?.into_iter().map(AnyState::new).collect())
    }
    fn symmetric(&self) -> bool {
        self.0.symmetric()
    }
}
