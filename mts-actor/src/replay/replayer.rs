//! Bringing a machine to a known state, and saying what is wrong if it does not come.

use std::{
    any::{Any, type_name},
    collections::VecDeque,
    panic::{self, AssertUnwindSafe},
    sync::{Arc, Mutex, OnceLock},
};

use mts_core::{Agent, Cancellation, cancellation_point};

use super::{
    Machine,
    audit::{Audit, Test},
    graph::{Edge, Graph},
    input::{Deeds, Input, Look, Summary, feed},
};
use crate::{Effects, EventOf, Protocol, tables::lock};

/// So many machines are kept alive, so that a single long run seldom replays.
const SPARES: usize = 16;
/// A history is run so many times more before a summary is blamed for a difference.
const RETRIES: usize = 32;
/// A message gives no more of a history.
const INPUTS_SHOWN: usize = 16;

pub(super) type EdgeOf<P, M> = Arc<Edge<P, <M as Machine<P>>::View>>;

/// What all states of one machine share.
pub(super) struct Replayer<P: Protocol, M: Machine<P>> {
    pub make: Arc<dyn Fn() -> M + Send + Sync>,
    pub summary: Option<Summary<M>>,
    pub known: Mutex<(Graph<P, M::View>, Audit)>,
    /// Machines that have had just the history of the state with this number.
    spares: Mutex<VecDeque<(usize, M)>>,
    /// The test that failed is not made again, so no later reaction may succeed.
    failure: OnceLock<String>,
}

/// The place in a path at which a machine left it, and what it did there.
#[derive(PartialEq)]
struct Departure(usize, String);

impl<P: Protocol, M: Machine<P>> Replayer<P, M> {
    pub fn new(make: Arc<dyn Fn() -> M + Send + Sync>, summary: Option<Summary<M>>) -> Self {
        let (known, (spares, failure)) = (Mutex::new((Graph::new(), Audit::new())), <_>::default());
        Replayer { make, summary, known, spares, failure }
    }

    /// Has a machine in the state `from` react, or says why no verdict about it can be trusted.
    pub fn react(
        &self,
        from: usize,
        restored: Vec<P::Durable>,
        event: EventOf<P>,
        out: &mut Effects<P>,
    ) -> Result<EdgeOf<P, M>, &String> {
        let reacted = self.try_to_react(from, restored, event, out);
        let edge = reacted.map_err(|why| self.failure.get_or_init(|| why))?;
        self.failure.get().map_or(Ok(edge), Err)
    }

    fn try_to_react(
        &self,
        from: usize,
        restored: Vec<P::Durable>,
        event: EventOf<P>,
        out: &mut Effects<P>,
    ) -> Result<EdgeOf<P, M>, String> {
        let mut history = lock(&self.known).0.history(from);
        let mut machine = match self.spare(from) {
            Some(machine) => machine,
            None => self.test(&history, history.len().saturating_sub(1))?,
        };
        let (effects, choices) = (out.list.len(), out.choices().len());
        if let Err(panic) = caught(|| feed(&mut machine, restored.clone(), event.clone(), out)) {
            let inputs = inputs(&history);
            panic::resume_unwind(Box::new(format!("{panic} (on {event:?}, after {inputs})")));
        }
        let deeds =
            Deeds { effects: out.list[effects..].into(), choices: out.choices()[choices..].into() };
        let choices = deeds.choices.iter().map(|it| it.0).collect();
        let input = Input { restored, event, me: out.me(), actors: out.actors(), choices };
        let look = self.look(&machine, input.me, input.actors);

        let mut known = lock(&self.known);
        let (graph, audit) = &mut *known;
        let (edge, tests) = match graph.find(from, &input) {
            Some(edge) if edge.deeds.equals(&deeds) && *edge.look == look => (edge, Vec::new()),
            Some(edge) => {
                history.push(edge);
                return Err(self.varies(&history, &deeds.words(&look)));
            }
            None => {
                let edge = graph.add(from, input, deeds, look);
                let tests = (self.summary.as_ref())
                    .map_or(Vec::new(), |_| audit.tests(graph, &edge, history.len() + 1));
                (edge, tests)
            }
        };
        let is_first = graph.is_first(&edge);
        drop(known);
        if is_first {
            let mut spares = lock(&self.spares);
            spares.truncate(SPARES - 1);
            spares.push_front((edge.to, machine));
        }
        for Test { path, known } in tests {
            self.test(&path, known)?;
        }
        Ok(edge)
    }

    fn spare(&self, state: usize) -> Option<M> {
        let mut spares = lock(&self.spares);
        let place = spares.iter().position(|it| it.0 == state)?;
        spares.remove(place).map(|it| it.1)
    }

    fn look(&self, machine: &M, me: Agent, actors: usize) -> Look<M::View> {
        let summary = self.summary.as_ref().map(|summary| summary(machine));
        Look { me, actors, view: machine.view(), summary }
    }

    /// A new machine that has gone along `path`. A view may be large, so none is taken in the first
    /// `unseen` steps.
    fn follow(&self, path: &[EdgeOf<P, M>], unseen: usize) -> Result<M, Departure> {
        let mut machine = (self.make)();
        for (place, edge) in path.iter().enumerate() {
            cancellation_point();
            let step = || {
                let deeds = edge.input.repeat(&mut machine);
                let look = || self.look(&machine, edge.input.me, edge.input.actors);
                let agrees = deeds.equals(&edge.deeds) && (place < unseen || look() == *edge.look);
                (!agrees).then(|| deeds.words(&look()))
            };
            if let Some(did) = caught(step).unwrap_or_else(|it| Some(format!("panics with `{it}`")))
            {
                return Err(Departure(place, did));
            }
        }
        Ok(machine)
    }

    /// As [`follow`](Self::follow), with the cause of a departure in words.
    fn test(&self, path: &[EdgeOf<P, M>], unseen: usize) -> Result<M, String> {
        self.follow(path, unseen).map_err(|first| {
            // The views may have parted before the effects did.
            let seen = self.follow(path, 0).err().filter(|it| it.0 < first.0).unwrap_or(first);
            let (merged, edge) = (&path[..=seen.0], &path[seen.0]);
            let mut usual = lock(&self.known).0.history(edge.from);
            usual.push(edge.clone());
            if usual.iter().map(Arc::as_ptr).eq(merged.iter().map(Arc::as_ptr)) {
                return self.varies(merged, &seen.1);
            }
            for _ in 0..RETRIES {
                if let Err(Departure(place, did)) = self.follow(&usual, 0) {
                    return self.varies(&usual[..=place], &did);
                }
                match self.follow(merged, 0) {
                    Err(again) if again == seen => {}
                    Err(Departure(place, did)) => return self.varies(&merged[..=place], &did),
                    Ok(_) => return self.varies(merged, &seen.1),
                }
            }
            format!(
                "the summary of {} merges states with different futures. Given {:?}, actor {} {} \
                 after {}, but {} after {}. Keep more in the summary",
                type_name::<M>(),
                edge.input,
                edge.input.me,
                edge.deeds.words(&edge.look),
                inputs(&usual[..usual.len() - 1]),
                seen.1,
                inputs(&path[..seen.0]),
            )
        })
    }

    /// Says that at the last edge of `path` a machine `did` something else.
    fn varies(&self, path: &[EdgeOf<P, M>], did: &str) -> String {
        let (before, edge) = (&path[..path.len() - 1], &path[path.len() - 1]);
        format!(
            "{} is not deterministic. Given {:?} after {}, actor {} once {}, and once {did}. It may \
             not read a clock, a global, a random number or the order of a hash map; use \
             `Effects::choose`",
            type_name::<M>(),
            edge.input,
            inputs(before),
            edge.input.me,
            edge.deeds.words(&edge.look),
        )
    }
}

fn inputs<P: Protocol, V>(path: &[Arc<Edge<P, V>>]) -> String {
    let hidden = path.len().saturating_sub(INPUTS_SHOWN);
    let shown = Vec::from_iter(path[hidden..].iter().map(|it| &it.input));
    match (hidden, shown.len()) {
        (0, 0) => "no input".to_owned(),
        (0, _) => format!("the inputs {shown:?}"),
        _ => format!("{} inputs that end in {shown:?}", path.len()),
    }
}

/// What `work` gives, or the message of its panic.
fn caught<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|payload: Box<dyn Any + Send>| {
        if Cancellation::caused(&*payload) {
            panic::resume_unwind(payload);
        }
        let text = payload.downcast_ref::<String>().map(String::as_str);
        text.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no message").to_owned()
    })
}
