//! Who sent what to whom in a run, and what became of it.

use std::collections::BTreeSet;

use mts_core::{Agent, AnyState, Label, Signal, Wording};

use super::links;
use crate::{html::run::Refutation, lens::Lens};

/// Whose lifeline it is. Clients stand on the left.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Lane {
    Client(usize),
    Agent(Agent),
}

/// What a step does to a letter.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    Arrives,
    ArrivesAgain,
    Lost,
}

/// A message, a request or a reply.
pub(super) struct Letter {
    pub from: Lane,
    pub to: Lane,
    pub text: String,
    /// The step that sent it, which is 0 if it was in flight from the start.
    pub sent: usize,
    /// The steps that took it. With none it is still in flight.
    pub fates: Vec<(usize, Fate)>,
}

/// What happens on one lifeline alone.
pub(super) enum Mark {
    Timeout(String),
    Crash(String),
}

#[derive(Default)]
pub(super) struct Chart {
    pub lanes: BTreeSet<Lane>,
    /// The step into each state. The first has none.
    pub steps: Vec<Option<Label>>,
    pub letters: Vec<Letter>,
    pub marks: Vec<(usize, Agent, Mark)>,
    /// Each call: its client, the step of its request, and that of its return.
    pub calls: Vec<(usize, usize, Option<usize>)>,
    /// Each agent that stops for good, with its last step.
    pub stops: Vec<(Agent, usize)>,
    pub loop_start: Option<usize>,
}

impl Chart {
    /// The chart of a run, unless neither its steps nor those out of its start draw anything.
    pub fn of(lens: &Lens, states: &[AnyState], refutation: Option<&Refutation>) -> Option<Chart> {
        let trace = refutation.map(|it| it.trace);
        let mut said =
            trace.into_iter().flat_map(|it| it.steps().iter().skip(1).chain(it.closing()));
        let steps =
            states.windows(2).map(|it| taken(lens, it, said.next().and_then(|it| it.action())));
        let steps: Vec<_> = [None].into_iter().chain(steps).collect();
        let draws = |label: &Label| !label.signals().is_empty();
        if !steps.iter().flatten().any(draws)
            && !lens.worded(0, &states[0]).iter().any(|it| draws(&it.0))
        {
            return None;
        }

        let lanes = (0..lens.layers()[0].agents()).map(Lane::Agent).collect();
        let loop_start = trace.and_then(|it| it.loop_start());
        let mut chart = Chart { lanes, loop_start, ..Chart::default() };
        for ((from, to), text) in links::in_flight(lens, &states[0]) {
            chart.send(Lane::Agent(from), Lane::Agent(to), &text, 0);
        }
        for (number, step) in steps.iter().enumerate() {
            for signal in step.iter().flat_map(Label::signals) {
                chart.add(number, signal, |link| links::queue(lens, &states[number], link));
            }
        }
        // Only a run that goes on for ever, or ends, shows that an agent acts no more.
        if refutation.is_some_and(|it| it.check.property.is_liveness()) {
            for agent in lens.stoppable().filter(|it| chart.lanes.contains(&Lane::Agent(*it))) {
                let acts =
                    |step: &Option<Label>| step.as_ref().and_then(Label::agent) == Some(agent);
                let last = steps.iter().rposition(acts).unwrap_or(0);
                chart.stops.extend(loop_start.is_none_or(|it| last <= it).then_some((agent, last)));
            }
        }
        Some(Chart { steps, ..chart })
    }

    /// Adds a signal of step number `at`. `left` gives what a link holds after it.
    fn add(&mut self, at: usize, signal: &Signal, left: impl Fn((Agent, Agent)) -> Vec<String>) {
        use Lane::{Agent, Client};
        match signal {
            Signal::Send { from, to, message } => {
                _ = self.send(Agent(*from), Agent(*to), message, at)
            }
            Signal::Receive { from, to, message } => {
                self.take(Agent(*from), Agent(*to), message, at, Fate::Arrives);
            }
            Signal::Lose { from, to, message } => {
                // Of equal messages in a queue, the one is lost without which the queue is as it is now.
                let queue = self.in_flight(Agent(*from), Agent(*to));
                let text = |place: &usize| &self.letters[*place].text;
                let equal: Vec<_> = queue.iter().filter(|it| text(it) == message).collect();
                let left = if equal.len() > 1 { left((*from, *to)) } else { Vec::new() };
                let fits = |lost: &&usize| queue.iter().filter(|it| it != lost).map(text).eq(&left);
                match equal.into_iter().find(fits) {
                    Some(&lost) => self.letters[lost].fates.push((at, Fate::Lost)),
                    None => self.take(Agent(*from), Agent(*to), message, at, Fate::Lost),
                }
            }
            Signal::Timeout { agent, timer } => self.mark(at, *agent, Mark::Timeout(timer.clone())),
            Signal::Crash { agent, kind } => self.mark(at, *agent, Mark::Crash(kind.clone())),
            Signal::Request { client, agent, request } => {
                let place = self.send(Client(*client), Agent(*agent), request, at);
                self.letters[place].fates.push((at, Fate::Arrives));
                self.calls.push((*client, at, None));
            }
            // A client takes only the first reply to its call.
            Signal::Reply { client, agent, reply } if self.open_call(*client).is_some() => {
                self.send(Agent(*agent), Client(*client), reply, at);
            }
            Signal::Return { client, reply } => {
                let waits = |it: &Letter| it.to == Client(*client) && it.fates.is_empty();
                if let Some(it) = self.letters.iter_mut().find(|it| waits(it) && it.text == *reply)
                {
                    it.fates.push((at, Fate::Arrives));
                }
                self.letters.retain(|it| !waits(it));
                if let Some(call) = self.open_call(*client) {
                    self.calls[call].2 = Some(at);
                }
            }
            _ => {}
        }
    }

    fn open_call(&self, client: usize) -> Option<usize> {
        self.calls.iter().rposition(|it| it.0 == client && it.2.is_none())
    }

    fn mark(&mut self, at: usize, agent: Agent, mark: Mark) {
        self.lanes.insert(Lane::Agent(agent));
        self.marks.push((at, agent, mark));
    }

    fn send(&mut self, from: Lane, to: Lane, text: &str, sent: usize) -> usize {
        self.lanes.extend([from, to]);
        self.letters.push(Letter { from, to, text: text.to_owned(), sent, fates: Vec::new() });
        self.letters.len() - 1
    }

    fn in_flight(&self, from: Lane, to: Lane) -> Vec<usize> {
        let waits = |it: &Letter| (it.from, it.to) == (from, to) && it.fates.is_empty();
        (0..self.letters.len()).filter(|place| waits(&self.letters[*place])).collect()
    }

    /// Takes the earliest such letter in flight, or else a copy of the last that arrived, or else one
    /// that was there from the start.
    fn take(&mut self, from: Lane, to: Lane, text: &str, at: usize, fate: Fate) {
        let fits = |it: &Letter| (it.from, it.to) == (from, to) && it.text == text;
        let arrived = |it: &Letter| fits(it) && it.fates.iter().all(|it| it.1 != Fate::Lost);
        let fresh = self.letters.iter().position(|it| fits(it) && it.fates.is_empty());
        let (place, fate) = match (fresh, self.letters.iter().rposition(arrived)) {
            (Some(place), _) => (place, fate),
            (None, Some(place)) if fate == Fate::Arrives => (place, Fate::ArrivesAgain),
            _ => (self.send(from, to, text, 0), fate),
        };
        self.letters[place].fates.push((at, fate));
    }
}

/// Of the steps between two states, the one that is `said` in words. Failing that, a correct one comes
/// before a faulty one, and that of a stopped agent last.
fn taken(lens: &Lens, ends: &[AnyState], said: Option<&str>) -> Option<Label> {
    lens.labels(0, &ends[0], &ends[1]).into_iter().min_by_key(|label| {
        let words = Wording::new(label.to_string(), label.is_faulty()).to_string();
        let is_stopped = lens.stoppable().any(|it| Some(it) == label.agent());
        (Some(&*words) != said, label.is_faulty(), is_stopped)
    })
}
