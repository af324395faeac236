//! Merging the actors' steps, running their handlers again, and following the run up its stack.

use std::collections::BTreeMap;

use mts_actor::{Actors, Caller, Effect, EffectOf, Event, EventOf, Hostable, Rerun};
use mts_core::{Agent, AnyState};
use mts_stack::{AnyStack, Violation, Walk};
use serde::Deserialize;

use super::{
    history::{History, Place},
    links::Links,
    sheet::Sheets,
    step::{Cause, Digest, Serial, Step, home, shown},
    warn,
};
use crate::{Failure, Validation, log::Stop, poll::Poll};

/// The timers that an actor has set, by number, and how many it has set since its start.
type Timers<T> = (BTreeMap<u64, T>, u64);

pub(super) struct Replay<'a, P: Hostable> {
    sheets: &'a Sheets,
    /// How many steps of each actor have been taken.
    taken: Vec<usize>,
    rerun: Rerun<P>,
    links: Links<P::Reply>,
    timers: Vec<Timers<P::Timer>>,
    history: History,
    /// The replies that reach their clients in the present step.
    answers: Vec<(Caller, P::Reply)>,
    /// The most by which a message arrived before it was sent, or a clock went back.
    skew: u64,
    has_late_reply: bool,
}

impl<'a, P: Hostable> Replay<'a, P> {
    /// Gives the clients' history, and the first step that was undecided.
    pub fn run(
        group: &Actors<P>,
        stack: &AnyStack,
        sheets: &'a Sheets,
        poll: &Poll,
        found: &mut Validation,
    ) -> Result<(History, Option<Failure>), Stop> {
        let (agents, history) = (sheets.agents(), History::for_clients_of(sheets));
        let mut replay = Replay {
            sheets,
            taken: vec![0; agents],
            rerun: Rerun::new(group, history.clients()),
            links: Links::new(sheets),
            timers: vec![Timers::default(); agents],
            history,
            answers: Vec::new(),
            skew: 0,
            has_late_reply: false,
        };
        let (mut walk, mut doubt) = (replay.begin(stack, found)?, None);
        while let Some((agent, line, step)) = replay.next()? {
            let failure = |reason| sheets.failure(agent, line, reason);
            poll.ask(0).map_err(|it| Failure { undecided: true, ..failure(it) })?;
            replay.take((agent, line), step).map_err(|it| failure(it).in_layer(stack, 0, None))?;
            if let Err(violation) = replay.follow((agent, line), &mut walk) {
                let failure = failure(String::new()).violating(stack, &violation);
                if !failure.undecided {
                    return Err(failure.into());
                }
                // A later step may surely be wrong.
                doubt.get_or_insert(failure);
            }
            if doubt.is_none() {
                found.passed(walk.steps());
            }
        }
        if replay.skew > 0 {
            let skew = replay.skew;
            warn(
                found,
                format!(
                    "the nodes' clocks are off by {skew} µs or more, which may hide a stale reply"
                ),
            );
        }
        if replay.has_late_reply {
            warn(
                found,
                "a client got another reply than the first to its request, which no check explores"
                    .into(),
            );
        }
        Ok((replay.history, doubt))
    }

    /// A run begins once every actor has started, whenever that was.
    fn begin(&mut self, stack: &AnyStack, found: &mut Validation) -> Result<Walk, Stop> {
        let sheets = self.sheets;
        if sheets.absent().count() == sheets.agents() {
            return Err(Failure::unknown(
                &sheets.path(0),
                1,
                "no trace has a step, so nothing is checked",
            )
            .into());
        }
        for agent in 0..sheets.agents() {
            let Some((line, step)) = sheets.steps(agent).first() else {
                let effects = self.rerun.react(agent, Event::Start, &[]).0;
                self.note(agent, 0, effects);
                continue;
            };
            let refused = |it| sheets.failure(agent, *line, it).in_layer(stack, 0, None);
            self.take((agent, *line), step).map_err(refused)?;
            found.steps += 1;
        }
        let violated = |it| Failure::at(&sheets.path(0), 1, "").violating(stack, &it);
        let mut walk =
            stack.walk_driven(AnyState::new(self.rerun.configuration())).map_err(violated)?;
        self.follow((0, 1), &mut walk).map_err(violated)?;
        Ok(walk)
    }

    fn head(&self, agent: Agent) -> Option<(Agent, usize, &'a Step)> {
        self.sheets.steps(agent).get(self.taken[agent]).map(|(line, step)| (agent, *line, step))
    }

    /// The sender and the serial of what `step` waits for.
    fn lacking(&mut self, agent: Agent, step: &Step) -> Option<(Agent, Serial)> {
        let (Cause::Message { from, serial, .. } | Cause::Reply { from, serial }) = step.on else {
            return None;
        };
        (!self.links.has_passed(from, agent, serial)).then_some((from, serial))
    }

    /// The earliest step that waits for nothing.
    fn next(&mut self) -> Result<Option<(Agent, usize, &'a Step)>, Stop> {
        let mut heads = Vec::from_iter((0..self.taken.len()).filter_map(|it| self.head(it)));
        heads.sort_by_key(|it| it.2.at);
        let mut waits = Vec::new();
        for (agent, line, step) in heads {
            let Some((from, serial)) = self.lacking(agent, step) else {
                return Ok(Some((agent, line, step)));
            };
            waits.push((agent, line, from, serial));
        }
        // A step whose sender can never send it is the cause of the others' waiting.
        let waits = waits.into_iter().map(|(agent, line, from, serial)| {
            let steps = self.sheets.steps(from).iter();
            let runs = steps.filter(|it| matches!(it.1.on, Cause::Start { .. })).count() as u64;
            (self.head(from).is_some() && serial.0 <= runs, agent, line, from, serial)
        });
        let Some((waits, agent, line, from, Serial(run, number))) = waits.min() else {
            return Ok(None);
        };
        let needs = format!("the step needs message {number} of run {run} of actor {from}");
        if !self.sheets.is_given(from) {
            let cause = format!("{needs}, whose trace was not given");
            return Err(self.sheets.problem(agent, line, cause).into());
        }
        let reason = match waits {
            true => format!("{needs}, and every actor waits for another so"),
            false => {
                format!("{needs}, and {} ends without sending it", self.sheets.path(from).display())
            }
        };
        Err(self.sheets.failure(agent, line, reason).into())
    }

    /// Does a step again, or says how its record is wrong.
    fn take(&mut self, (agent, line): Place, step: &Step) -> Result<(), String> {
        if let Some((_, last)) = self.sheets.steps(agent)[..self.taken[agent]].last() {
            self.skew = self.skew.max(last.at.saturating_sub(step.at));
        }
        self.taken[agent] += 1;
        let (effects, choices) = match self.event((agent, line), step)? {
            Some(event) => self.rerun.react(agent, event, &step.choices),
            None => Default::default(),
        };
        let again = Step::new::<P>(step.at, step.on.clone(), choices, &effects);
        if again.replies != step.replies {
            let [recorded, given] =
                [step, &again].map(|it| shown(&format_args!("{}", serde_json::json!(it.replies))));
            return Err(format!("the node replied {recorded}, and the handler replies {given}"));
        }
        if again != *step {
            return Err(format!(
                "the node recorded other effects or choices than the handler's, which are {}. Either \
                 it ran other code, or the handler reads more than its actor and its event",
                shown(&effects)
            ));
        }
        self.note(agent, step.at, effects);
        Ok(())
    }

    fn event(&mut self, place: Place, step: &Step) -> Result<Option<EventOf<P>>, String> {
        let agent = place.0;
        let same = |text: &str, value: String| match text == value {
            true => Ok(()),
            false => Err(format!("the node recorded {text}, where the run has {value}")),
        };
        Ok(Some(match &step.on {
            Cause::Start { restored, .. } => {
                let (mut digest, saved) = (Digest::default(), self.rerun.saved(agent));
                saved.iter().for_each(|it| digest.add(&it));
                if digest.finish() != *restored {
                    let saved = shown(saved);
                    return Err(format!(
                        "actor {agent} starts with other than it had saved: {saved}"
                    ));
                }
                self.links.start(agent);
                self.timers[agent] = Timers::default();
                Event::Start
            }
            Cause::Message { from, serial, text } => {
                let sent = self.links.deliver(*from, agent, *serial);
                let Some((sent, message)) = sent.zip(self.rerun.first(*from, agent)) else {
                    return Err(format!(
                        "{text} from {from} was never sent, came twice, or overtook"
                    ));
                };
                same(text, shown(message))?;
                self.skew = self.skew.max(sent.saturating_sub(step.at));
                Event::Message(*from, message.clone())
            }
            Cause::Timeout { number, text } => {
                let timer = self.timers[agent].0.remove(number);
                let timer =
                    timer.ok_or_else(|| format!("the timer {text} fires, and is not set"))?;
                same(text, shown(&timer))?;
                Event::Timeout(timer)
            }
            Cause::Request { caller, request } => {
                let request = P::Request::deserialize(request);
                let request = request.map_err(|cause| format!("this is no request: {cause}"))?;
                let is_local = home(*caller, self.taken.len()) == agent;
                if !is_local || !self.history.call(*caller, AnyState::new(request.clone())) {
                    return Err(format!(
                        "{caller:?} is not the next request of an idle client of this node"
                    ));
                }
                Event::Request(*caller, request)
            }
            Cause::Reply { from, serial } => {
                let reply = self.links.deliver_reply(*from, agent, *serial);
                self.answers.push(reply.ok_or_else(|| format!("actor {from} sent no such reply"))?);
                return Ok(None);
            }
        }))
    }

    /// Numbers messages and timers as the host does.
    fn note(&mut self, agent: Agent, at: u64, effects: Vec<EffectOf<P>>) {
        let (timers, count) = &mut self.timers[agent];
        for effect in effects {
            match effect {
                Effect::Send(to, _) => self.links.send(agent, to, at),
                Effect::SetTimer(timer, _) => {
                    timers.retain(|_, it| *it != timer);
                    timers.insert(*count, timer);
                    *count += 1;
                }
                Effect::CancelTimer(timer) => timers.retain(|_, it| *it != timer),
                Effect::Reply(caller, reply) => match home(caller, self.taken.len()) {
                    home if home == agent => self.answers.push((caller, reply)),
                    home => self.links.send_reply(agent, home, caller, reply),
                },
                _ => {}
            }
        }
    }

    /// Takes the layers through the reaction, and then through each loss and reply that follows.
    fn follow(&mut self, place: Place, walk: &mut Walk) -> Result<(), Violation> {
        let mut outcome = Ok(());
        let mut arrive = |rerun: &mut Rerun<P>| {
            let now = AnyState::new(rerun.configuration());
            match if now == walk.states()[0] { Ok(()) } else { walk.follow(now) } {
                Err(violation) if violation.is_undecided() => outcome = Err(violation),
                moved => return moved,
            }
            Ok(())
        };
        arrive(&mut self.rerun)?;
        while let Some((from, to, place)) = self.links.lose() {
            self.rerun.lose(from, to, place);
            arrive(&mut self.rerun)?;
        }
        for (caller, reply) in std::mem::take(&mut self.answers) {
            if self.history.answer(caller, AnyState::new(reply.clone()), place) {
                self.has_late_reply |= self.rerun.end_call(caller.client()) != Some(reply);
                arrive(&mut self.rerun)?;
            }
        }
        outcome
    }
}
