//! Building a stack from the top down.

use std::{fmt, ops::Deref, sync::Arc};

use mts_core::{AnyState, Fault, Implementation, Layer, Sigma, State, Stride, System};

use crate::{
    AnyStack, Property,
    any_stack::Level,
    side::Side,
    typed::{self, Beside},
};

/// A protocol stack whose lowest layer has states `S`. It derefs to [`AnyStack`], which checks it.
///
/// Each layer is given once, with a refinement mapping σ into the layer above it, so a σ that does not fit between
/// its two layers is a compile error:
///
/// ```compile_fail,E0631
/// # use mts_core::Layer;
/// fn build(top: Layer<u8>, lower: Layer<String>) {
///     mts_stack::Stack::new(top).above(lower, |number: &u32| Some(*number as u8));
/// }
/// ```
#[derive(Clone)]
pub struct Stack<S> {
    pub(crate) lowest: Layer<S>,
    pub(crate) any: AnyStack,
}

impl<S: State> Stack<S> {
    /// The stack of one layer: the specification.
    pub fn new(top: impl System<State = S>) -> Self {
        let lowest: Layer<S> = Arc::new(top);
        Stack { any: AnyStack::new(Level::new(&lowest)), lowest }
    }

    /// Puts the stack above `lower`, which refines its lowest layer by the refinement mapping
    /// `sigma`. Faults that were switched on in the old lowest layer are switched off.
    #[doc(alias = "refine", alias = "refined_by")]
    pub fn above<L: State>(
        self,
        lower: impl System<State = L>,
        sigma: impl Sigma<L, S>,
    ) -> Stack<L> {
        let link = Implementation::new(lower, sigma, self.lowest);
        let lowest = link.lower().clone();
        let mut level = Level::new(&lowest);
        level.link = Some(AnyState::implementation(&link));
        level.search = Arc::new(link);
        Stack { any: self.any.on(level), lowest }
    }

    /// States that the present lowest layer also refines `specification`, by `sigma`. It is checked
    /// in the same search as the link above: for safety and the properties that come
    /// [with it](System::stated) in any case, and for `live` and `complete` if the stack declares those.
    #[must_use]
    pub fn also_refining<U: State>(
        self,
        specification: impl System<State = U>,
        sigma: impl Sigma<S, U>,
    ) -> Self {
        let link = Implementation::new(self.lowest.clone(), sigma, specification);
        let (level, erased) = (Level::new(link.upper()), AnyState::implementation(&link));
        let side = Side { level, sigma: Some((erased, Arc::new(Beside::new(link)))) };
        Stack { any: self.any.beside(side), ..self }
    }

    /// States that `specification` can show every finite sequence of
    /// [labels](mts_core::Labelling::shows) that the present lowest layer shows. It needs no σ.
    /// Whichever layer ends up lowest is held to it as well.
    ///
    /// With a [`Linearizable`](mts_core::Linearizable) specification, this is linearizability.
    #[doc(alias("trace inclusion", "linearizable"))]
    #[must_use]
    pub fn refining_traces_of<U: State>(mut self, specification: impl System<State = U>) -> Self {
        self.any.levels[0].traces = Some(typed::traces(self.lowest.clone()));
        Stack { any: self.any.refining_traces_of(&Stack::new(specification)), ..self }
    }

    /// Names a figure of the present lowest layer, which a simulation takes at the end of each run.
    /// Choose one that is 0 where nothing has happened, so that a vacuous pass shows.
    #[must_use]
    pub fn measuring(mut self, name: &str, of: impl Fn(&S) -> u64 + Send + Sync + 'static) -> Self {
        let of = Arc::new(move |state: &AnyState| of(state.typed()));
        self.any.levels[0].measures.push(crate::Measure { name: name.to_owned(), of });
        self
    }

    /// Lists a fault of the present lowest layer, for [`AnyStack::switch_on`] and `--fault`.
    #[must_use]
    pub fn offering(mut self, fault: Fault<S>) -> Self {
        self.any.levels[0].offers.push(AnyState::fault(&fault));
        self
    }

    /// Switches a fault of the lowest layer on.
    #[must_use]
    pub fn with_fault(self, fault: Fault<S>) -> Self {
        Stack { any: self.any.with_fault(AnyState::fault(&fault)), ..self }
    }

    /// See [`AnyStack::with_stride`].
    #[must_use]
    pub fn with_stride(self, stride: Stride) -> Self {
        Stack { any: self.any.with_stride(stride), ..self }
    }

    /// See [`AnyStack::declaring`].
    #[must_use]
    pub fn declaring(self, properties: &[Property]) -> Self {
        Stack { any: self.any.declaring(properties), ..self }
    }

    /// Gives the agents `0..n` names, by which `stop:NAME` finds them.
    #[must_use]
    pub fn naming_agents(mut self, names: impl IntoIterator<Item = String>) -> Self {
        self.any.agent_names = names.into_iter().collect();
        self
    }

    /// The lowest layer, without its faults.
    pub fn lowest(&self) -> &Layer<S> {
        &self.lowest
    }

    /// The same stack as one type whatever its states.
    pub fn erase(self) -> AnyStack {
        self.any
    }
}

impl<L: State, U: State> From<Implementation<L, U>> for Stack<L> {
    fn from(link: Implementation<L, U>) -> Self {
        let top = Stack::new(link.upper().clone());
        top.above(link.lower().clone(), link.sigma().clone()).with_stride(link.stride())
    }
}

impl<S> From<Stack<S>> for AnyStack {
    fn from(stack: Stack<S>) -> Self {
        stack.any
    }
}

impl<S> Deref for Stack<S> {
    type Target = AnyStack;

    fn deref(&self) -> &AnyStack {
        &self.any
    }
}

impl<S> fmt::Debug for Stack<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.any, f)
    }
}
