//! One step of one agent.

use mts_core::Agent;
use serde_json::Value;

/// A step as it is recorded: the layer's event, and its place in the causal order.
///
/// Each agent numbers what it makes for others (its blocks, its messages) in rising order. A step
/// that uses such a thing names its maker and its number, and is replayed after the step that made
/// it. No clock takes part.
///
/// ```
/// use mts_trace::Record;
///
/// let send = Record::new("send").making(1);
/// let receive = Record::new("receive").needing(0, 1);
/// assert_eq!((send.makes(), receive.needs()), (Some(1), &[(0, 1)][..]));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record<E> {
    pub(crate) event: E,
    pub(crate) makes: Option<u64>,
    pub(crate) needs: Vec<(Agent, u64)>,
    pub(crate) output: Option<Vec<Value>>,
}

impl<E> Record<E> {
    /// A step that makes nothing for others and needs nothing of theirs.
    pub fn new(event: E) -> Self {
        Record { event, makes: None, needs: Vec::new(), output: None }
    }

    /// The step makes its agent's thing with this number.
    #[must_use]
    pub fn making(self, number: u64) -> Self {
        Record { makes: Some(number), ..self }
    }

    /// The step comes after `agent` has made its thing with this number, or a later one.
    #[must_use]
    pub fn needing(mut self, agent: Agent, number: u64) -> Self {
        self.needs.push((agent, number));
        self
    }

    /// What the running program handed to its user in this step, such as the digests that it added
    /// to its log. It is compared with what the layers say. Give it even when it is empty.
    #[must_use]
    pub fn with_output(self, output: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Record { output: Some(output.into_iter().map(Into::into).collect()), ..self }
    }

    /// The same step with its event in another form.
    pub fn map<F>(self, convert: impl FnOnce(E) -> F) -> Record<F> {
        let Record { event, makes, needs, output } = self;
        Record { event: convert(event), makes, needs, output }
    }

    /// The event.
    pub fn event(&self) -> &E {
        &self.event
    }

    /// The number of what it makes.
    pub fn makes(&self) -> Option<u64> {
        self.makes
    }

    /// The makers and numbers of what it needs.
    pub fn needs(&self) -> &[(Agent, u64)] {
        &self.needs
    }

    /// Its output, if that was recorded.
    pub fn output(&self) -> Option<&[Value]> {
        self.output.as_deref()
    }
}
