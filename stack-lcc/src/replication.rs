//! From ordered payloads to a chain: values as they stand, or state machine replication.

use mts_core::{Agent, State, System, compact::Chain};
use stack_chain::{Element, Values};

/// What the blocks of a lower layer carry, and what each does to the chain at its place in the
/// order. [`Values`] are their own payloads, and [`Commands`] replicate a program.
///
/// `seen` and `last` are the value that a chain ends in, or `None` for the empty chain.
pub trait Payloads: Clone + Send + Sync + 'static {
    /// What a block carries.
    type Payload: State;
    /// What the chain holds.
    type Value: State;

    /// The values of the chain layer that is implemented.
    fn values(&self) -> &Values<Self::Value>;

    /// The payload with which a creator that has `seen` a value proposes `value` next.
    fn carrying(&self, seen: Option<&Self::Value>, value: &Self::Value) -> Self::Payload;

    /// The value that `payload` puts after `last`, or `None` if it does not apply there.
    fn effect<'a>(
        &self,
        last: Option<&Self::Value>,
        payload: &'a Self::Payload,
    ) -> Option<&'a Self::Value>;

    /// A payload as people should see it.
    fn words(&self, payload: &Self::Payload) -> String;

    /// Visits each payload that `creator` may write.
    #[inline]
    fn each(
        &self,
        seen: Option<&Self::Value>,
        creator: Agent,
        mut visit: impl FnMut(Self::Payload),
    ) {
        self.values().each(seen, Some(creator), |value| visit(self.carrying(seen, value)));
    }

    /// Whether `creator` may write `payload`.
    #[inline]
    fn admits(&self, seen: Option<&Self::Value>, creator: Agent, payload: &Self::Payload) -> bool {
        let value = self.effect(seen, payload);
        value.is_some_and(|value| self.values().admits(seen, Some(creator), value))
    }

    /// Takes the next payload of the order into `chain`, unless it does not apply.
    #[inline]
    fn append(
        &self,
        chain: &mut Chain<Element<Self::Value>>,
        creator: Agent,
        payload: &Self::Payload,
    ) {
        if let Some(value) = self.effect(Element::last_value(chain), payload) {
            chain.push(Element::new(value.clone(), creator));
        }
    }
}

impl<V: State> Payloads for Values<V> {
    type Payload = V;
    type Value = V;

    #[inline]
    fn values(&self) -> &Values<V> {
        self
    }
    #[inline]
    fn carrying(&self, _seen: Option<&V>, value: &V) -> V {
        value.clone()
    }
    #[inline]
    fn effect<'a>(&self, _last: Option<&V>, payload: &'a V) -> Option<&'a V> {
        Some(payload)
    }
    fn words(&self, payload: &V) -> String {
        Values::words(self, payload)
    }
}

/// A step of a program, from the state that its creator saw.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Command<V> {
    /// The only state in which it applies.
    pub from: V,
    /// The state that it leads to.
    pub to: V,
}

/// State machine replication: agents write [`Command`]s concurrently, and one that no longer
/// applies at its place in the order is skipped.
///
/// ```
/// use mts_core::{Steps, System, compact::Chain};
/// use stack_lcc::{Command, Commands, Element, Payloads};
///
/// struct Counter;
///
/// impl System for Counter {
///     type State = u64;
///     fn initial(&self) -> u64 {
///         0
///     }
///     fn steps(&self, count: &u64, out: &mut Steps<u64>) {
///         out.push("count", count + 1);
///     }
/// }
///
/// let (commands, mut chain) = (Commands::new(Counter), Chain::default());
/// for agent in 0..2 {
///     commands.append(&mut chain, agent, &Command { from: 0, to: 1 });
/// }
/// assert_eq!(chain[..], [Element::new(1, 0)]);
/// ```
#[derive(Clone)]
pub struct Commands<V> {
    values: Values<V>,
    initial: V,
}

impl<V: State> Commands<V> {
    /// The commands of `program`.
    pub fn new(program: impl System<State = V>) -> Self {
        Commands { initial: program.initial(), values: Values::running(program) }
    }
}

impl<V: State> Payloads for Commands<V> {
    type Payload = Command<V>;
    type Value = V;

    fn values(&self) -> &Values<V> {
        &self.values
    }
    fn carrying(&self, seen: Option<&V>, value: &V) -> Command<V> {
        Command { from: seen.unwrap_or(&self.initial).clone(), to: value.clone() }
    }
    fn effect<'a>(&self, last: Option<&V>, command: &'a Command<V>) -> Option<&'a V> {
        (command.from == *last.unwrap_or(&self.initial)).then_some(&command.to)
    }
    fn words(&self, command: &Command<V>) -> String {
        format!("{}→{}", self.values.words(&command.from), self.values.words(&command.to))
    }
}
