//! The specification of a concurrent object, made from a sequential one.

use std::{
    any::TypeId,
    fmt::{self, Debug, Display},
};

use crate::{Agent, AnyState, State, Steps, System, system::short_type_name};

/// An object that serves one operation at a time.
#[doc(alias = "sequential specification")]
pub trait Sequential: State {
    /// What a client can ask.
    type Operation: State;
    /// What it gets back.
    type Reply: State;

    /// Does `operation`.
    fn apply(&mut self, operation: &Self::Operation) -> Self::Reply;
}

/// A [`Sequential`] object of any type, with the rule that moves it.
#[derive(Clone, Debug)]
pub struct AnySequential {
    initial: AnyState,
    types: (TypeId, TypeId),
    apply: fn(&AnyState, &AnyState) -> (AnyState, AnyState),
}

impl AnySequential {
    /// Erases the type of `object`.
    pub fn new<O: Sequential>(object: O) -> Self {
        AnySequential {
            initial: AnyState::new(object),
            types: (TypeId::of::<O::Operation>(), TypeId::of::<O::Reply>()),
            apply: |object, operation| {
                let mut object = object.typed::<O>().clone();
                let reply = object.apply(operation.typed());
                (AnyState::new(object), AnyState::new(reply))
            },
        }
    }

    /// The object before any operation.
    pub fn initial(&self) -> &AnyState {
        &self.initial
    }

    /// Whether these are the types of its operations and replies.
    pub fn serves<Operation: State, Reply: State>(&self) -> bool {
        self.types == (TypeId::of::<Operation>(), TypeId::of::<Reply>())
    }

    /// What `object` is after `operation`, and the reply.
    ///
    /// # Panics
    /// If either has another type than this object's.
    pub fn apply(&self, object: &AnyState, operation: &AnyState) -> (AnyState, AnyState) {
        (self.apply)(object, operation)
    }
}

/// The layer in which each operation on an object is called, takes effect in one hidden step, and
/// returns. A layer is linearizable if it shows only traces of this one.
///
/// That layer marks its steps with [`calls`](crate::Labelling::calls) and
/// [`returns`](crate::Labelling::returns). A client has one operation under way at most.
///
/// ```
/// use mts_core::{Detail, Linearizable, Sequential, Steps, System};
///
/// #[derive(Clone, Debug, PartialEq, Eq, Hash)]
/// struct Counter(u8);
///
/// impl Sequential for Counter {
///     type Operation = u8;
///     type Reply = u8;
///     fn apply(&mut self, more: &u8) -> u8 {
///         self.0 += more;
///         self.0
///     }
/// }
///
/// let counter = Linearizable::new(Counter(0), 2, [1]);
/// let mut out = Steps::new(None, Detail::Visible);
/// counter.steps(&counter.initial(), &mut out);
/// assert_eq!(out.labels()[1].shown(), Some("1 calls 1"));
/// ```
#[doc(alias("linearizability", "atomic object"))]
#[derive(Clone, Debug)]
pub struct Linearizable<O: Sequential> {
    object: O,
    clients: Vec<Agent>,
    operations: Vec<O::Operation>,
}

/// A state of a [`Linearizable`] layer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct InUse<O: Sequential> {
    object: O,
    clients: Vec<Client<O::Operation, O::Reply>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Client<C, R> {
    Idle,
    Called(C),
    Served(R),
}

impl<O: Sequential> InUse<O> {
    /// The object, after the operations that have taken effect.
    pub fn object(&self) -> &O {
        &self.object
    }
}

impl<O: Sequential> Linearizable<O> {
    /// The clients `0..clients` may each call any of the `operations` on `object`, again and again.
    pub fn new(
        object: O,
        clients: usize,
        operations: impl IntoIterator<Item = O::Operation>,
    ) -> Self {
        let (clients, operations) = ((0..clients).collect(), operations.into_iter().collect());
        Linearizable { object, clients, operations }
    }

    /// Gives the clients other numbers, as where the first agents are servers.
    #[must_use]
    pub fn with_clients(self, clients: impl IntoIterator<Item = Agent>) -> Self {
        Linearizable { clients: clients.into_iter().collect(), ..self }
    }
}

impl<O: Sequential> System for Linearizable<O> {
    type State = InUse<O>;

    fn initial(&self) -> InUse<O> {
        InUse { object: self.object.clone(), clients: vec![Client::Idle; self.clients.len()] }
    }

    fn steps(&self, from: &InUse<O>, out: &mut Steps<InUse<O>>) {
        for (place, &client) in self.clients.iter().enumerate() {
            match &from.clients[place] {
                Client::Idle => {
                    for operation in &self.operations {
                        let called = Client::Called(operation.clone());
                        out.push_edited("call", from, |next| next.clients[place] = called)
                            .by(client)
                            .unowed()
                            .calls(client, operation)
                            .meaning(operation);
                    }
                }
                Client::Called(operation) => {
                    let serve = |next: &mut InUse<O>| {
                        next.clients[place] = Client::Served(next.object.apply(operation));
                    };
                    out.push_edited("take effect", from, serve).by(client);
                }
                Client::Served(reply) => {
                    out.push_edited("return", from, |next| next.clients[place] = Client::Idle)
                        .by(client)
                        .returns(client, reply)
                        .meaning(reply);
                }
            }
        }
    }

    fn name(&self) -> String {
        short_type_name::<O>()
    }

    fn sequential(&self) -> Option<AnySequential> {
        Some(AnySequential::new(self.object.clone()))
    }
}

/// The label of a call or a return.
pub(crate) struct Event<'a>(pub Agent, pub &'static str, pub &'a dyn Debug);

impl Display for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} {:?}", self.0, self.1, self.2)
    }
}
