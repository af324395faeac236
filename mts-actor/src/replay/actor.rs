//! The actor that stands for a machine.

use std::{
    any::type_name,
    fmt,
    hash::{Hash, Hasher},
    mem,
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use mts_core::{Agent, AnyState, State};

use super::{
    Machine,
    graph::NEW,
    input::{Summary, feed},
    replayer::{EdgeOf, Replayer},
};
use crate::{Actor, Caller, Effects, Event, EventOf, Protocol, tables::lock};

/// An [`Actor`] made of a [`Machine`].
///
/// In a check its state is the inputs that it has had, so two states are the same only if those are.
/// That is sound, and leaves the states without end wherever inputs can repeat: bound the length of
/// runs, or give a [summary](Self::summarised). Each replay is compared with what happened the first
/// time, and a difference is an error that names the input.
///
/// On a host, and when a trace is validated, it holds one live machine and keeps no inputs.
///
/// ```
/// use std::sync::mpsc;
///
/// use mts_actor::{Actors, Effects, Machine, Network, Protocol, Replayed};
/// use mts_core::Agent;
/// use mts_stack::{Checker, Stack, Verdict};
///
/// struct Rally;
///
/// impl Protocol for Rally {
///     type Message = ();
///     type Timer = ();
///     type Request = ();
///     type Reply = ();
///     type Durable = ();
/// }
///
/// /// A receiver can be neither cloned nor compared.
/// struct Player {
///     hits: u64,
///     _whistle: mpsc::Receiver<()>,
/// }
///
/// impl Machine<Rally> for Player {
///     type View = bool;
///     fn view(&self) -> bool {
///         self.hits % 2 == 1
///     }
///     fn on_start(&mut self, out: &mut Effects<Rally>) {
///         if out.me() == 0 {
///             out.send(1, ());
///         }
///     }
///     fn on_message(&mut self, from: Agent, _: (), out: &mut Effects<Rally>) {
///         self.hits += 1;
///         out.send(from, ());
///     }
/// }
///
/// // The view is all that its future depends on, so the summary adds nothing.
/// let player = Replayed::new(|| Player { hits: 0, _whistle: mpsc::channel().1 }).summarised(|_| ());
/// let stack = Stack::new(Actors::on(Network::Fifo).actors([player.clone(), player]))
///     .always_eventually("odd", |now| *now.actor::<Replayed<Rally, Player>>(0).view());
/// let report = stack.check(&Checker::new()).unwrap();
/// assert_eq!((report.verdict(), report.layers[0].coverage.states), (Verdict::Bounded, 4));
/// ```
pub struct Replayed<P: Protocol, M: Machine<P>> {
    replayer: Arc<Replayer<P, M>>,
    stage: Stage<P, M>,
    /// What it is to take back before its next reaction, which tells whether it is on a host.
    restored: Vec<P::Durable>,
}

enum Stage<P: Protocol, M: Machine<P>> {
    New,
    After(EdgeOf<P, M>),
    /// The lock only makes it `Sync`.
    Hosted(Mutex<M>),
    /// In a recorded run, one machine takes every step, and no summary is trusted. Copies share it, and
    /// keep the view and the number of their own step.
    Followed(Arc<Mutex<M>>, Arc<M::View>, u64),
}

impl<P: Protocol, M: Machine<P>> Replayed<P, M> {
    /// The actor for the machine that `make` gives, which must be the same each time. Clones share what
    /// they learn, and an actor equals only its clones.
    pub fn new(make: impl Fn() -> M + Send + Sync + 'static) -> Self {
        Replayed::of(Arc::new(make), None)
    }

    /// Takes two states to be the same if their views are, and what `rest` gives of them. Together those
    /// must settle all that the machine does from then on.
    ///
    /// That is tested on a sample of the merged histories, and a failure is an error. Since it is not
    /// proved, each pass is `bounded`.
    #[must_use]
    #[doc(alias("summarized", "abstraction"))]
    pub fn summarised<S: State>(self, rest: impl Fn(&M) -> S + Send + Sync + 'static) -> Self {
        let summary = Arc::new(move |machine: &M| AnyState::new(rest(machine)));
        Replayed::of(self.replayer.make.clone(), Some(summary))
    }

    fn of(make: Arc<dyn Fn() -> M + Send + Sync>, summary: Option<Summary<M>>) -> Self {
        let replayer = Arc::new(Replayer::new(make, summary));
        Replayed { replayer, stage: Stage::New, restored: Vec::new() }
    }

    /// The machine's [view](Machine::view). It is kept, so this replays nothing.
    ///
    /// # Panics
    /// Before its start, or on a host. Neither is so in a [`Configuration`](crate::Configuration).
    #[track_caller]
    #[inline]
    pub fn view(&self) -> &M::View {
        match &self.stage {
            Stage::After(edge) => &edge.look.view,
            Stage::Followed(_, view, _) => view,
            _ => panic!("{} has a view only once it has started in a check", type_name::<M>()),
        }
    }

    /// The number of its state, and a hash of that.
    fn state(&self) -> (usize, u64) {
        match &self.stage {
            Stage::New => (NEW, 0),
            Stage::After(edge) => (edge.to, edge.digest),
            Stage::Followed(.., step) => (usize::MAX, *step),
            Stage::Hosted(_) => Self::no_history(),
        }
    }

    #[cfg(test)]
    pub(crate) fn states_met(&self) -> usize {
        lock(&self.replayer.known).0.nodes.len()
    }

    fn no_history() -> ! {
        panic!("{} keeps no inputs on a host, so it cannot be copied or compared", type_name::<M>())
    }

    fn react(&mut self, event: EventOf<P>, out: &mut Effects<P>) {
        let restored = mem::take(&mut self.restored);
        if out.is_hosted() && matches!(self.stage, Stage::New) {
            self.stage = Stage::Hosted(Mutex::new((self.replayer.make)()));
        }
        if let Stage::Hosted(machine) = &mut self.stage {
            let machine = machine.get_mut().unwrap_or_else(PoisonError::into_inner);
            return feed(machine, restored, event, out);
        }
        if out.is_followed {
            static STEPS: AtomicU64 = AtomicU64::new(0);
            let shared = match mem::replace(&mut self.stage, Stage::New) {
                Stage::Followed(machine, ..) => machine,
                _ => Arc::new(Mutex::new((self.replayer.make)())),
            };
            feed(&mut *lock(&shared), restored, event, out);
            let view = Arc::new(lock(&shared).view());
            self.stage = Stage::Followed(shared, view, STEPS.fetch_add(1, Relaxed));
            return;
        }
        let findings = out.findings.clone().unwrap_or_default();
        if self.replayer.summary.is_some() && !findings.summarised.load(Relaxed) {
            findings.summarised.store(true, Relaxed);
        }
        match self.replayer.react(self.state().0, restored, event, out) {
            Ok(edge) => self.stage = Stage::After(edge),
            Err(why) => panic!("{}", findings.failure.get_or_init(|| why.clone())),
        }
    }
}

impl<P: Protocol, M: Machine<P>> Actor<P> for Replayed<P, M> {
    fn on_start(&mut self, out: &mut Effects<P>) {
        self.react(Event::Start, out);
    }
    fn on_message(&mut self, from: Agent, message: P::Message, out: &mut Effects<P>) {
        self.react(Event::Message(from, message), out);
    }
    fn on_timeout(&mut self, timer: P::Timer, out: &mut Effects<P>) {
        self.react(Event::Timeout(timer), out);
    }
    fn on_request(&mut self, caller: Caller, request: P::Request, out: &mut Effects<P>) {
        self.react(Event::Request(caller, request), out);
    }
    fn restore(&mut self, saved: P::Durable) {
        self.restored.push(saved);
    }
}

impl<P: Protocol, M: Machine<P>> Clone for Replayed<P, M> {
    fn clone(&self) -> Self {
        let stage = match &self.stage {
            Stage::New => Stage::New,
            Stage::After(edge) => Stage::After(edge.clone()),
            Stage::Followed(machine, view, step) => {
                Stage::Followed(machine.clone(), view.clone(), *step)
            }
            Stage::Hosted(_) => Self::no_history(),
        };
        Replayed { replayer: self.replayer.clone(), stage, restored: self.restored.clone() }
    }
}

impl<P: Protocol, M: Machine<P>> PartialEq for Replayed<P, M> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.replayer, &other.replayer)
            && (self.state(), &self.restored) == (other.state(), &other.restored)
    }
}

impl<P: Protocol, M: Machine<P>> Eq for Replayed<P, M> {}

impl<P: Protocol, M: Machine<P>> Hash for Replayed<P, M> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.state().1, &self.restored).hash(hasher);
    }
}

impl<P: Protocol, M: Machine<P>> fmt::Debug for Replayed<P, M> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.stage {
            Stage::New => f.write_str("not started"),
            Stage::After(_) | Stage::Followed(..) => self.view().fmt(f),
            Stage::Hosted(_) => write!(f, "a live {}", type_name::<M>()),
        }
    }
}
