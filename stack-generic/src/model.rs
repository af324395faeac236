//! Stateright models as layers.

use std::{
    fmt::{self, Debug, Write},
    sync::Arc,
};

use mts_core::{Labelling, Set, State, Steps, System, View};
use stateright::Model;

type Labeller<M> =
    Arc<dyn Fn(&<M as Model>::State, &<M as Model>::Action, Labelling<'_>) + Send + Sync>;

/// A [Stateright](https://docs.rs/stateright/0.31) model as a layer. It needs the feature
/// `stateright`.
///
/// Each action is a step, worded by `format_action`. The model's `properties` are not read: state
/// them on the stack.
///
/// `within_boundary` is a bound, as a depth is. A search stays inside it, and where it cuts a step
/// the verdict is at best `bounded`. As a specification, the model allows steps beyond it.
///
/// ```
/// use mts_core::System;
/// use stack_generic::ModelLayer;
///
/// /// Either of two agents may flip its own bit.
/// struct Bits;
///
/// impl stateright::Model for Bits {
///     type State = u8;
///     type Action = usize;
///     fn init_states(&self) -> Vec<u8> {
///         vec![0]
///     }
///     fn actions(&self, _: &u8, actions: &mut Vec<usize>) {
///         actions.extend([0, 1]);
///     }
///     fn next_state(&self, bits: &u8, agent: usize) -> Option<u8> {
///         Some(bits ^ (1 << agent))
///     }
/// }
///
/// let layer = ModelLayer::new(Bits)?.with_agents(2).labelling(|_, agent, step| step.by(*agent));
/// assert!(layer.allows(&0b00, &0b10) && !layer.allows(&0b00, &0b11));
/// # Ok::<(), stack_generic::NoSingleStart>(())
/// ```
pub struct ModelLayer<M: Model, S = <M as Model>::State> {
    model: M,
    name: String,
    agents: usize,
    initial: S,
    wrap: fn(M::State) -> S,
    /// `None` at the root.
    unwrap: fn(&S) -> Option<&M::State>,
    labeller: Option<Labeller<M>>,
}

/// The model does not have exactly one initial state, inside its boundary.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0} does not have one initial state, inside its boundary; use `ModelLayer::rooted`")]
pub struct NoSingleStart(String);

impl<M: Model<State: State>> ModelLayer<M> {
    /// The layer with the very states of `model`, which must have one initial state.
    pub fn new(model: M) -> Result<Self, NoSingleStart> {
        let mut starts = model.init_states();
        starts.dedup();
        match <[_; 1]>::try_from(starts) {
            Ok([initial]) if model.within_boundary(&initial) => {
                Ok(ModelLayer::of(model, initial, |state| state, |state| Some(state)))
            }
            _ => Err(NoSingleStart(type_name::<M>())),
        }
    }
}

impl<M: Model<State: State>> ModelLayer<M, Option<M::State>> {
    /// The layer of a model with any number of initial states. It starts in one more state, `None`,
    /// from which a step leads to each of them. Those steps are the liveness set `start`.
    pub fn rooted(model: M) -> Self {
        ModelLayer::of(model, None, Some, Option::as_ref)
    }
}

impl<M: Model, S> ModelLayer<M, S> {
    fn of(
        model: M,
        initial: S,
        wrap: fn(M::State) -> S,
        unwrap: fn(&S) -> Option<&M::State>,
    ) -> Self {
        let name = type_name::<M>();
        ModelLayer { model, name, agents: 0, initial, wrap, unwrap, labeller: None }
    }

    /// Gives it a name for reports, in place of that of the model's type.
    #[must_use]
    pub fn named(self, name: impl Into<String>) -> Self {
        ModelLayer { name: name.into(), ..self }
    }

    /// Says that the agents are `0..agents`, so that each can be stopped.
    #[must_use]
    pub fn with_agents(self, agents: usize) -> Self {
        ModelLayer { agents, ..self }
    }

    /// Says [whose](Labelling::by) each action is, and which liveness sets it is
    /// [in](Labelling::owed). Without this, all actions are one set.
    #[must_use]
    pub fn labelling<F>(self, label: F) -> Self
    where
        F: for<'a> Fn(&M::State, &M::Action, Labelling<'a>) -> Labelling<'a>,
        F: Send + Sync + 'static,
    {
        let labeller: Labeller<M> = Arc::new(move |from, action, step| {
            label(from, action, step);
        });
        ModelLayer { labeller: Some(labeller), ..self }
    }

    /// Whether `next` is within the bound. Beyond the boundary lies deeper than any depth.
    fn admits(&self, next: &M::State, out: &mut Steps<S>) -> bool {
        self.model.within_boundary(next) || out.within(usize::MAX)
    }
}

impl<M, S> System for ModelLayer<M, S>
where
    M: Model<State: State, Action: Debug> + Send + Sync + 'static,
    S: State,
{
    type State = S;

    fn initial(&self) -> S {
        self.initial.clone()
    }

    fn steps(&self, from: &S, out: &mut Steps<S>) {
        let Some(from) = (self.unwrap)(from) else {
            for start in self.model.init_states() {
                if self.admits(&start, out) {
                    out.push("start", (self.wrap)(start)).owed(|| Set::named("start"));
                }
            }
            return;
        };
        let mut rule = Rule(String::new());
        for (action, next) in self.model.next_steps(from) {
            if self.admits(&next, out) {
                let step = out.push(rule.of(&action), (self.wrap)(next));
                let step = step.says(|| self.model.format_action(&action));
                if let Some(labeller) = &self.labeller {
                    labeller(from, &action, step);
                }
            }
        }
    }

    fn name(&self) -> String {
        self.name.clone()
    }

    fn agents(&self) -> usize {
        self.agents
    }

    fn view(&self, state: &S) -> View {
        (self.unwrap)(state).map_or_else(|| View::text("not started"), View::debug)
    }
}

impl<M: Model, S> Debug for ModelLayer<M, S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

fn type_name<M>() -> String {
    let path = std::any::type_name::<M>().split('<').next().unwrap_or("");
    path.rsplit("::").next().unwrap_or(path).to_owned()
}

/// The first word of an action's `Debug` form, which for an enum is its variant.
struct Rule(String);

impl Rule {
    fn of(&mut self, action: &impl Debug) -> &str {
        self.0.clear();
        // The error only says that the word has ended, which spares formatting the rest.
        let _ = write!(self, "{action:?}");
        if self.0.is_empty() { "step" } else { &self.0 }
    }
}

impl Write for Rule {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = text.find(|it: char| !it.is_alphanumeric() && it != '_');
        self.0.push_str(&text[..end.unwrap_or(text.len())]);
        end.map_or(Ok(()), |_| Err(fmt::Error))
    }
}
