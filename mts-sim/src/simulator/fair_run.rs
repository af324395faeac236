//! Runs that start hostile and turn fair, to judge progress.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fastrand::Rng;
use mts_core::Run;
use mts_stack::{Obligation, Property};

use super::job::{Job, Stop};
use crate::{
    Suspicion,
    cursor::Cursor,
    fair::{Fair, Turn},
    scheduler::{Scheduler, below, mix},
    tally::Tally,
    text::counted,
};

/// How many steps the search for a shorter suspected run may take.
const SEARCH_EFFORT: usize = 5_000;

/// How many steps of a wait that does not end are shown.
const SHOWN: usize = 12;

/// A run that starved something.
pub(super) struct Starvation {
    run: u64,
    places: Vec<usize>,
    fair_from: usize,
    starved: Obligation,
    ends: bool,
}

impl Starvation {
    fn shown(&self) -> usize {
        let wait = self.fair_from.max(self.starved.since);
        self.places.len().min(if self.ends { usize::MAX } else { wait + SHOWN })
    }
}

impl Job<'_> {
    /// The most hostile steps. An agent that takes them all is ahead by as many all-to-all exchanges,
    /// and the others must be able to catch up within the patience.
    fn hostile(&self, patience: usize) -> usize {
        let exchange = self.threats.agents.max(1).saturating_pow(2);
        (patience / 2 / exchange).max(100).min(self.length)
    }

    pub(super) fn take_fair_steps(
        &self,
        run: u64,
        patience: usize,
        end: &AtomicU64,
        tally: &mut Tally,
    ) -> Result<(), Stop> {
        let mut rng = Rng::with_seed(mix(self.settings.seed, run, 1));
        // Short starts come up as often as long ones, since a small protocol is soon over.
        let most = self.hostile(patience) >> below(&mut rng, 4);
        let hostile = below(&mut rng, most.saturating_add(1));
        let mut scheduler = Scheduler::new(&self.threats, rng.u64(..), run, hostile);
        let (outset, excuses) = (self.outset(run), &self.threats.excuses);
        let mut fair = Fair::new(excuses, rng, patience / 2);
        // What begins to wait within so many fair steps is followed until it is met.
        let watched = (patience / 20).max(100).min(patience);

        let mut cursor = Cursor::start(outset).map_err(|it| Stop::Violation(Vec::new(), it))?;
        let mut obligations = self.stack.obligations(excuses, outset.start, watched);
        let (mut places, mut fair_from) = (Vec::new(), hostile);
        let (starved, ends) = loop {
            let now = places.len();
            if now.is_multiple_of(16) {
                self.budget.poll(self.steps.load(Relaxed).max(now as u64)).map_err(Stop::Limit)?;
                if run > end.load(Relaxed) {
                    return Ok(());
                }
            }
            cursor.survey();
            let drawn = (now < fair_from).then(|| scheduler.choose(&mut cursor)).flatten();
            if drawn.is_none() {
                fair_from = fair_from.min(now);
                let (since, horizon) = (obligations.waiting_since(), fair_from + watched);
                if now >= horizon && since.is_none_or(|it| it > horizon) {
                    break (None, false);
                }
                let is_late = |since: usize| now - since.max(fair_from) >= patience;
                if since.is_some_and(is_late)
                    && let Some(late) = obligations.oldest().filter(|it| is_late(it.since))
                {
                    break (Some(late), false);
                }
            }
            let turn = drawn.map_or_else(|| fair.turn(&mut cursor), |it| Turn::Take(it.0, it.1));
            let (place, next) = match turn {
                Turn::Take(place, next) => (place, next),
                Turn::End => break (obligations.oldest(), true),
                Turn::Cut => {
                    tally.cut = 1;
                    break (None, false);
                }
            };
            let (from, agent) = (cursor.state().clone(), cursor.label(place).agent());
            let above = cursor.walk().steps().get(1).copied();
            places.push(place);
            if let Err(violation) = cursor.take(next, false) {
                tally.finish(cursor.walk(), &[]);
                return Err(Stop::Violation(self.named(run, &places), violation));
            }
            if let Some(why) = cursor.undecided() {
                // The upper path is not known, and so neither are the sets that it takes.
                tally.undecided = Some(format!("in fair run {run}, {why}"));
                break (None, false);
            }
            obligations.step(&from, cursor.state());
            scheduler.advance(agent.filter(|_| cursor.walk().steps().get(1).copied() != above));
        };
        tally.finish(cursor.walk(), &[]);
        if (ends || starved.is_some()) && cursor.owes_past_depth(excuses) {
            tally.cut = 1;
            return Ok(());
        }
        starved.map_or(Ok(()), |starved| {
            Err(Stop::Starvation(Box::new(Starvation { run, places, fair_from, starved, ends })))
        })
    }

    /// Looks among the later runs for one that shows a starvation in fewer steps, and words the best.
    pub(super) fn suspicion(&self, mut best: Starvation, patience: usize) -> Suspicion {
        let (mut effort, mut run, never) = (best.places.len(), best.run, AtomicU64::new(u64::MAX));
        while effort < SEARCH_EFFORT {
            run = run.wrapping_add(1);
            let mut tally = Tally::default();
            match self.make(run, self.length, &never, &mut tally) {
                Err(Stop::Starvation(other)) if other.shown() < best.shown() => best = *other,
                Err(Stop::Limit(_)) => break,
                _ => {}
            }
            effort += (tally.lowest_steps() as usize).max(10);
        }

        let outset = self.outset(best.run);
        let (mut states, mut taken) = (vec![outset.start.clone()], Vec::new());
        if let Ok(mut cursor) = Cursor::start(outset) {
            for &place in &best.places[..best.shown()] {
                let faulty = cursor.survey().get(place).map(|it| it.is_faulty());
                let step =
                    faulty.and_then(|it| Some(((cursor.words(place)?, it), cursor.target(place)?)));
                let Some((words, next)) = step else { break };
                taken.push(words);
                states.push(next.clone());
                // The run was safe when it was made.
                let _ = cursor.take(next, false);
            }
        }
        let reason = reason(&best, self.stack.names()[0], patience);
        let Starvation {
            starved: Obligation { layer, property, name, .. }, fair_from, ends, ..
        } = best;
        let run = self.stack.trace(Run::finite(states), reason).taking(taken);
        Suspicion { layer, property, name, fair_from, ends, run }
    }
}

fn reason(found: &Starvation, lowest: &str, patience: usize) -> String {
    let Starvation { starved: Obligation { layer, property, name, since, .. }, fair_from, .. } =
        found;
    let what = match property {
        Property::Live => format!("the set \"{name}\" is enabled in {layer}"),
        _ => format!("{property} \"{name}\" is not met in {layer}"),
    };
    if found.ends {
        return format!("The run may end here, as {lowest} owes no step, but {what}.");
    }
    let (start, wait) = (since.max(fair_from), counted(patience as u64, "step"));
    format!(
        "The run is fair after step {fair_from}. From step {start} on {what}, and it still waits \
         {wait} later."
    )
}
