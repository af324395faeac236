//! What a step of the lowest layer is in every layer.

use mts_check::{Breach, check_step, guard};
use mts_core::{
    Agent, AnyState, Detail, Excuses, Implementation, Label, Layer, Steps, Transition, View,
    Wording, transitions,
};
use mts_stack::AnyStack;

/// One step of some layer, in words.
#[derive(Clone, Debug)]
pub(crate) struct Move {
    /// Empty for a step that the layer allows without listing it.
    pub action: String,
    pub change: String,
    pub faulty: bool,
    /// Whether it is of the lowest layer, and would be a fair action but for an exemption.
    pub excused: bool,
}

/// What a step comes to in one layer.
#[derive(Clone, Debug)]
pub(crate) enum Effect {
    /// These steps. None at all is a stutter.
    Moves(Vec<Move>),
    /// It breaks this rule.
    Violation(String),
    /// There is no telling, for this reason.
    Undecided(String),
}

impl Effect {
    /// The message of a panic stands in for what could not be computed.
    fn guarded(work: impl FnOnce() -> Effect) -> Effect {
        guard(|| "following this step".to_owned(), work)
            .unwrap_or_else(|panic| Effect::Undecided(panic.to_string()))
    }
}

/// A stack, with the composed refinement mapping from its lowest layer to each one above.
pub(crate) struct Lens {
    stack: AnyStack,
    layers: Vec<Layer<AnyState>>,
    spans: Vec<Implementation<AnyState, AnyState>>,
    excuses: Excuses,
}

impl Lens {
    /// Looks up from layer `lowest`. Faults act only in layer 0, but excuse in every layer.
    pub fn new(stack: &AnyStack, lowest: usize, excuses: &Excuses) -> Lens {
        let excuses = stack.excuses().and(excuses);
        let stack = if lowest == 0 { stack.clone() } else { stack.from_layer(lowest) };
        let layers = stack.layers();
        let spans = (1..layers.len()).map(|upper| stack.span(0, upper)).collect();
        Lens { stack, layers, spans, excuses }
    }

    pub fn names(&self) -> Vec<&str> {
        self.stack.names()
    }

    pub fn layers(&self) -> &[Layer<AnyState>] {
        &self.layers
    }

    /// The transitions of the lowest layer, with no depth: a lasso may go past it.
    pub fn enabled(&self, from: &AnyState) -> Vec<Transition<AnyState>> {
        transitions(&self.layers[0], from, None, Detail::States)
    }

    /// A state and its images, up to a layer where σ is undefined.
    pub fn views(&self, state: &AnyState) -> Vec<View> {
        let images = self.stack.images(state);
        images.iter().zip(&self.layers).map(|(image, layer)| layer.view(image)).collect()
    }

    /// The layer in which a run that starts in `state` is already wrong, and why.
    pub fn wrong_start(&self, state: &AnyState) -> Option<(usize, String)> {
        let violation = self.stack.walk_starting(state.clone()).err()?;
        Some((violation.layer(), violation.to_string()))
    }

    /// Whether a step of the set named `set` is enabled at the image of `state` in `layer`.
    pub fn enables(&self, state: &AnyState, layer: usize, set: &str) -> bool {
        self.stack.images(state).get(layer).is_some_and(|image| {
            let all = transitions(&self.layers[layer], image, None, Detail::Labels);
            let labels = all.iter().flat_map(Transition::labels);
            labels.flat_map(|label| self.excuses.owed(label)).any(|it| it.to_string() == set)
        })
    }

    /// The effect of a step in each layer, from the lowest up.
    pub fn effects(&self, from: &AnyState, to: &AnyState) -> Vec<Effect> {
        let own = Effect::guarded(|| Effect::Moves(vec![self.moved(0, from, to)]));
        let above = (1..self.layers.len()).map(|it| Effect::guarded(|| self.above(it, from, to)));
        let mut effects: Vec<Effect> = [own].into_iter().chain(above).collect();
        // Only a walk knows the stated properties.
        match guard(|| "following this step".to_owned(), || self.stack.verify(from, to)) {
            Ok(Err(violation)) if !violation.is_undecided() => {
                effects[violation.layer()] = Effect::Violation(violation.to_string());
            }
            Err(panic) if effects.iter().all(|it| matches!(it, Effect::Moves(_))) => {
                effects[0] = Effect::Undecided(panic.to_string());
            }
            _ => {}
        }
        effects
    }

    /// The words of a step of the lowest layer, whatever its effects.
    pub fn action(&self, from: &AnyState, to: &AnyState) -> String {
        Label::describe(&self.labels(0, from, to))
    }

    /// The agents that may stop for good.
    pub fn stoppable(&self) -> impl Iterator<Item = Agent> {
        self.excuses.agents()
    }

    /// Each step out of a state of `layer`, with its words and its end.
    pub fn worded(&self, layer: usize, from: &AnyState) -> Vec<(Label, AnyState)> {
        let mut steps = Steps::new(None, Detail::Words);
        self.layers[layer].steps(from, &mut steps);
        steps.labels().iter().cloned().zip(steps.states().iter().cloned()).collect()
    }

    /// The steps with these ends, which may be one state: a loop counts for traces.
    pub fn labels(&self, layer: usize, from: &AnyState, to: &AnyState) -> Vec<Label> {
        self.worded(layer, from).into_iter().filter(|it| it.1 == *to).map(|it| it.0).collect()
    }

    fn above(&self, layer: usize, from: &AnyState, to: &AnyState) -> Effect {
        let span = &self.spans[layer - 1];
        match check_step(span, from, to) {
            Ok(path) => {
                let states: Vec<_> = span.sigma().map(from).into_iter().chain(path).collect();
                let moves = states.windows(2).map(|step| self.moved(layer, &step[0], &step[1]));
                Effect::Moves(moves.collect())
            }
            Err(breach @ Breach::Undecided) => Effect::Undecided(breach.explain(span.upper())),
            Err(breach) => Effect::Violation(breach.explain(span.upper())),
        }
    }

    fn moved(&self, layer: usize, from: &AnyState, to: &AnyState) -> Move {
        let labels = self.labels(layer, from, to);
        let wording = Wording::of(&labels);
        let in_a_set = labels.iter().any(|label| label.sets().next().is_some());
        let owed = labels.iter().any(|label| self.excuses.owed(label).next().is_some());
        Move {
            action: wording.words().to_owned(),
            change: self.layers[layer].view(to).since(&self.layers[layer].view(from)),
            faulty: wording.is_faulty(),
            excused: layer == 0 && in_a_set && !owed,
        }
    }
}
