//! Transition systems.

use std::{fmt::Debug, hash::Hash, sync::Arc};

use crate::{
    AnySequential, Detail, Fault, Quotient, Reduction, Scope, Stated, Steps, Symmetry, View,
};

/// An agent. Those of a system with `n` agents are `0..n`.
pub type Agent = usize;

/// Plain data that can be a state. Every type with these bounds is one.
///
/// A large search tells states apart by their [`fingerprint`](crate::fingerprint), and goes on
/// exactly if it finds unequal states whose `Hash` writes the same. A hand-written `clone_from` must
/// copy all that `Eq` compares. Both are tested on every state of a small search, and on a sample
/// of a large one.
pub trait State: Clone + Eq + Hash + Debug + Send + Sync + 'static {}

impl<T: Clone + Eq + Hash + Debug + Send + Sync + 'static> State for T {}

/// A system behind a shared pointer: the form in which layers refer to each other.
pub type Layer<S> = Arc<dyn System<State = S>>;

/// A transition system: initial states, the correct transitions, and their liveness sets.
///
/// Only [`initial`](System::initial) and [`steps`](System::steps) are required. The system is
/// multiagent if each step says [whose it is](crate::Labelling::by).
///
/// ```
/// use mts_core::{Steps, System};
///
/// /// Two agents append their own names to one word, for ever.
/// struct Word;
///
/// impl System for Word {
///     type State = Vec<usize>;
///     fn initial(&self) -> Vec<usize> {
///         Vec::new()
///     }
///     fn steps(&self, word: &Vec<usize>, out: &mut Steps<Vec<usize>>) {
///         if out.within(word.len() + 1) {
///             for agent in 0..2 {
///                 out.push("append", [&word[..], &[agent]].concat()).by(agent);
///             }
///         }
///     }
/// }
///
/// // `allows` knows no depth.
/// assert!(Word.allows(&vec![0; 99], &vec![0; 100]));
/// assert!(!Word.allows(&vec![0], &vec![1]));
/// ```
#[doc(alias("model", "specification", "transition system"))]
pub trait System: Send + Sync + 'static {
    /// The states.
    type State: State;

    /// The state that every run starts in, or any one of the
    /// [`initial_states`](System::initial_states).
    fn initial(&self) -> Self::State;

    /// All the states that a run may start in, in the same order every time.
    #[doc(alias("Init", "init_states"))]
    fn initial_states(&self) -> Vec<Self::State> {
        vec![self.initial()]
    }

    /// Enumerates the correct steps out of `from`, in the same order every time.
    ///
    /// A system that grows for ever asks [`Steps::within`] before each step that deepens it.
    #[doc(alias("next-state relation", "successors"))]
    fn steps(&self, from: &Self::State, out: &mut Steps<Self::State>);

    /// Decides, with no bound, whether `from → to` is a correct transition.
    ///
    /// The default enumerates with no depth. Override it to be faster, or to admit values that
    /// `steps` does not list.
    fn allows(&self, from: &Self::State, to: &Self::State) -> bool {
        enumerates(|out| self.steps(from, out), from, to)
    }

    /// Says in a clause which rule `from → to` breaks. Asked only when it is not allowed.
    fn objection(&self, _from: &Self::State, _to: &Self::State) -> Option<String> {
        None
    }

    /// Whether a search of this layer explores `state`. It never changes which steps are enabled
    /// or allowed, and a pass is `bounded` if it kept a state out.
    #[doc(alias("state constraint", "within_boundary"))]
    fn constraint(&self, _state: &Self::State) -> bool {
        true
    }

    /// The [`steps`](System::steps) that a search explores: a bounded buffer gets only those that
    /// end inside the [`constraint`](System::constraint). There is no need to override it.
    #[inline]
    fn steps_inside(&self, from: &Self::State, out: &mut Steps<Self::State>) {
        let first = out.gathered().len();
        self.steps(from, out);
        out.confine(first, |state| self.constraint(state));
    }

    /// `state` without what waits for the `stopped` agents, such as messages. A layer that gives it has
    /// its liveness also checked on the runs that leave its constraint only by that.
    fn without_backlog(&self, _state: &Self::State, _stopped: &[Agent]) -> Option<Self::State> {
        None
    }

    /// Whether `state` is no deadlock if it has no transition.
    fn is_final(&self, _state: &Self::State) -> bool {
        false
    }

    /// Properties that come with the layer. A stack checks them as it does those stated on it.
    #[doc(alias = "properties")]
    fn stated(&self) -> Vec<Stated<Self::State>> {
        Vec::new()
    }

    /// Faults that come with the layer. A stack offers them as it does those listed on it.
    fn faults(&self) -> Vec<Fault<Self::State>> {
        Vec::new()
    }

    /// The name in reports. The default is the name of the type.
    fn name(&self) -> String {
        short_type_name::<Self>()
    }

    /// The number of agents, or 0 if the system names none.
    fn agents(&self) -> usize {
        0
    }

    /// The actions that `steps` can name, so that those that never fire can be reported.
    fn actions(&self) -> Vec<String> {
        Vec::new()
    }

    /// A state as people should see it. The default reads its `Debug` form.
    fn view(&self, state: &Self::State) -> View {
        View::debug(state)
    }

    /// The variables of a state as a JSON object of ITF values, by which another tool's trace is
    /// matched. Without it they are the fields of the [`view`](System::view).
    fn itf_values(&self, _state: &Self::State) -> Option<String> {
        None
    }

    /// The abstraction under which a system that only grows has cycles, for checking liveness.
    #[doc(alias = "abstraction")]
    fn quotient(&self) -> Option<&dyn Quotient<Self::State>> {
        None
    }

    /// The renamings of agents and values that the system cannot tell apart.
    fn symmetry(&self) -> Option<&dyn Symmetry<Self::State>> {
        None
    }

    /// A partial-order reduction for one search, if the layer has one that is sound in this `scope`.
    fn reduction(&self, _scope: &Scope) -> Option<Box<dyn Reduction<Self::State>>> {
        None
    }

    /// The object, if this layer is just a [`Linearizable`](crate::Linearizable) one. A recorded history
    /// is checked against it, whatever its clients and operations. A wrapper that changes the steps
    /// must not pass it on.
    fn sequential(&self) -> Option<AnySequential> {
        None
    }
}

/// Whether `steps`, run with no depth, lists the transition `from → to`.
pub(crate) fn enumerates<S: Eq>(steps: impl FnOnce(&mut Steps<S>), from: &S, to: &S) -> bool {
    let mut out = Steps::new(None, Detail::States);
    steps(&mut out);
    from != to && out.states().contains(to)
}

pub(crate) fn short_type_name<T: ?Sized>() -> String {
    let path = std::any::type_name::<T>().split('<').next().unwrap_or("");
    path.rsplit("::").next().unwrap_or(path).to_owned()
}

impl<T: System + ?Sized> System for Arc<T> {
    type State = T::State;

    fn initial(&self) -> T::State {
        (**self).initial()
    }
    fn initial_states(&self) -> Vec<T::State> {
        (**self).initial_states()
    }
    fn constraint(&self, state: &T::State) -> bool {
        (**self).constraint(state)
    }
    fn steps_inside(&self, from: &T::State, out: &mut Steps<T::State>) {
        (**self).steps_inside(from, out);
    }
    fn without_backlog(&self, state: &T::State, stopped: &[Agent]) -> Option<T::State> {
        (**self).without_backlog(state, stopped)
    }
    fn is_final(&self, state: &T::State) -> bool {
        (**self).is_final(state)
    }
    fn stated(&self) -> Vec<Stated<T::State>> {
        (**self).stated()
    }
    fn steps(&self, from: &T::State, out: &mut Steps<T::State>) {
        (**self).steps(from, out);
    }
    fn allows(&self, from: &T::State, to: &T::State) -> bool {
        (**self).allows(from, to)
    }
    fn objection(&self, from: &T::State, to: &T::State) -> Option<String> {
        (**self).objection(from, to)
    }
    fn name(&self) -> String {
        (**self).name()
    }
    fn agents(&self) -> usize {
        (**self).agents()
    }
    fn actions(&self) -> Vec<String> {
        (**self).actions()
    }
    fn view(&self, state: &T::State) -> View {
        (**self).view(state)
    }
    fn itf_values(&self, state: &T::State) -> Option<String> {
        (**self).itf_values(state)
    }
    fn quotient(&self) -> Option<&dyn Quotient<T::State>> {
        (**self).quotient()
    }
    fn symmetry(&self) -> Option<&dyn Symmetry<T::State>> {
        (**self).symmetry()
    }
    fn faults(&self) -> Vec<Fault<T::State>> {
        (**self).faults()
    }
    fn reduction(&self, scope: &Scope) -> Option<Box<dyn Reduction<T::State>>> {
        (**self).reduction(scope)
    }
    fn sequential(&self) -> Option<AnySequential> {
        (**self).sequential()
    }
}

/// The methods that every wrapper takes unchanged from its `layer`. They have defaults, so one that
/// a wrapper left out would drop initial states or properties in silence.
macro_rules! inherited {
    () => {
        fn initial(&self) -> Self::State {
            self.layer.initial()
        }
        fn initial_states(&self) -> Vec<Self::State> {
            self.layer.initial_states()
        }
        fn without_backlog(
            &self,
            state: &Self::State,
            stopped: &[$crate::Agent],
        ) -> Option<Self::State> {
            self.layer.without_backlog(state, stopped)
        }
        fn is_final(&self, state: &Self::State) -> bool {
            self.layer.is_final(state)
        }
        fn stated(&self) -> Vec<$crate::Stated<Self::State>> {
            self.layer.stated()
        }
        fn faults(&self) -> Vec<$crate::Fault<Self::State>> {
            self.layer.faults()
        }
        fn name(&self) -> String {
            self.layer.name()
        }
        fn agents(&self) -> usize {
            self.layer.agents()
        }
        fn actions(&self) -> Vec<String> {
            self.layer.actions()
        }
        fn view(&self, state: &Self::State) -> $crate::View {
            self.layer.view(state)
        }
        fn itf_values(&self, state: &Self::State) -> Option<String> {
            self.layer.itf_values(state)
        }
    };
}
pub(crate) use inherited;
