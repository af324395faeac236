//! Layers from closures.

use mts_core::{Agent, Implementation, Key, Quotient, State, Steps, System};

type StepsOf<S> = Box<dyn Fn(&S, &mut Steps<S>) + Send + Sync>;
type Measure<S> = fn(&S, &[Agent]) -> usize;

pub struct Toy<S> {
    initial: S,
    steps: StepsOf<S>,
    key_and_lag: Option<(Measure<S>, Measure<S>)>,
    actions: Vec<String>,
}

pub fn toy<S>(initial: S, steps: impl Fn(&S, &mut Steps<S>) + Send + Sync + 'static) -> Toy<S> {
    Toy { initial, steps: Box::new(steps), key_and_lag: None, actions: Vec::new() }
}

/// The layer with these transitions among letters, which starts at `s`.
pub fn letters(pairs: &'static str) -> Toy<char> {
    toy('s', move |from, out| {
        for pair in pairs.split(' ').filter(|pair| pair.starts_with(*from)) {
            out.push(pair, pair.chars().nth(1).unwrap());
        }
    })
}

/// A layer that never moves, and so tolerates only stutters.
pub fn still() -> Toy<()> {
    toy((), |_, _| {})
}

/// An implementation in which the upper layer can always move, and the image never does.
pub fn starving<S: State>(lower: Toy<S>) -> Implementation<S, char> {
    Implementation::new(lower, |_: &S| Some('s'), letters("sa"))
}

impl<S> Toy<S> {
    pub fn keyed(self, key: Measure<S>, lag: Measure<S>) -> Self {
        Toy { key_and_lag: Some((key, lag)), ..self }
    }

    pub fn declaring(self, actions: &[&str]) -> Self {
        Toy { actions: actions.iter().map(|it| it.to_string()).collect(), ..self }
    }
}

impl<S: State> System for Toy<S> {
    type State = S;

    fn initial(&self) -> S {
        self.initial.clone()
    }
    fn steps(&self, from: &S, out: &mut Steps<S>) {
        (self.steps)(from, out);
    }
    fn actions(&self) -> Vec<String> {
        self.actions.clone()
    }
    fn quotient(&self) -> Option<&dyn Quotient<S>> {
        self.key_and_lag.map(|_| self as _)
    }
}

impl<S: State> Quotient<S> for Toy<S> {
    fn key(&self, state: &S, stopped: &[Agent], key: &mut Key) {
        key.add(self.key_and_lag.unwrap().0(state, stopped));
    }
    fn lag(&self, state: &S, stopped: &[Agent]) -> usize {
        self.key_and_lag.unwrap().1(state, stopped)
    }
}
