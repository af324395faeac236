//! Actors made of code that cannot be copied, compared or hashed.
//!
//! Such a machine is known by the inputs that it has had. To try one more input, a new machine is
//! made and given them all.

mod actor;
mod audit;
mod graph;
mod input;
mod replayer;

use std::sync::{
    OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use mts_core::{Agent, State, Steps};

pub use self::actor::Replayed;
use crate::{Caller, Effects, Protocol};

/// A state machine with no I/O that need not be `Clone`, `Eq` or `Hash`, such as one around a library's
/// type. [`Replayed`] makes an actor of it.
///
/// Its handlers mean what those of an [`Actor`](crate::Actor) do, and are bound by the same rule: the
/// same inputs must give the same effects.
#[doc(alias("sans-io", "real code"))]
pub trait Machine<P: Protocol>: Send + 'static {
    /// Plain data about it, for a σ, a predicate or a counterexample.
    type View: State;

    /// What it looks like now. It is asked only once the machine has started, and not on a host.
    fn view(&self) -> Self::View;

    /// Reacts to its start, and to each restart once all that it saved is
    /// [restored](Machine::restore).
    fn on_start(&mut self, _out: &mut Effects<P>) {}

    /// Reacts to a message.
    fn on_message(&mut self, from: Agent, message: P::Message, out: &mut Effects<P>);

    /// Reacts to a timer, which is then no longer set.
    fn on_timeout(&mut self, _timer: P::Timer, _out: &mut Effects<P>) {}

    /// Reacts to a client's request.
    fn on_request(&mut self, _caller: Caller, _request: P::Request, _out: &mut Effects<P>) {}

    /// Takes back one value that it saved. A restart makes a new machine, and calls this for each slot
    /// in ascending order.
    fn restore(&mut self, _saved: P::Durable) {}
}

/// What a group's machines have told it.
#[derive(Default)]
pub(crate) struct Findings {
    summarised: AtomicBool,
    /// Kept since the panic that first tells of it may be caught, as a reduction does.
    failure: OnceLock<String>,
}

impl Findings {
    /// Tells whoever asks for the group's steps.
    #[inline]
    pub fn report<S>(&self, out: &mut Steps<S>) {
        if let Some(failure) = self.failure.get() {
            panic!("{failure}");
        }
        if self.summarised.load(Relaxed) {
            out.up_to_summary();
        }
    }
}
