//! Unrolling a starving run on the real layers, and judging it by the definitions.

use std::collections::BTreeSet;

use mts_core::{Detail, Excuses, Layer, Run, Set, State, transitions};

use super::{
    expand::{Duty, Expander, Place},
    graph::Graph,
    lasso::Starvation,
    snag::Snag,
};
use crate::{Counterexample, Error, enumeration, search::unrepeatable, step::image_of_step};

/// The counterexample that `starvation` stands for, unless a wrong key made it up.
pub(super) fn confirm<L: State, U: State>(
    graph: &Graph<L>,
    expander: &mut Expander<'_, L, U>,
    starvation: &Starvation,
) -> Result<Result<Counterexample<L>, Snag<L>>, Error> {
    let unrolled = match unroll(graph, expander, starvation) {
        Ok(unrolled) => unrolled,
        Err(snag) => return Ok(Err(snag)),
    };
    let (lower, upper) = (expander.implementation.lower(), expander.implementation.upper());
    let Unrolled { states, stem, lap } = &unrolled;
    states.windows(2).try_for_each(|step| enumeration::confirm(lower, &step[0], &step[1]))?;
    if let Some(set) = unrolled.starved_below(lower, expander.excuses) {
        return Ok(Err(Snag::Renamed(set.to_string())));
    }
    let set = &expander.names.sets[starvation.set as usize];
    if unrolled.starves_above(expander, set) != Some(true) {
        return Err(unrepeatable(lower));
    }

    let (shown, closing) = (states[..stem + lap].to_vec(), states[stem + lap].clone());
    let run = Run::spiral(shown, *stem, closing).unwrap_or_else(|| Run::finite(states.clone()));
    let (below, above) = (lower.name(), upper.name());
    let how = match lap {
        0 => format!("The run may end here, as {below} owes no step"),
        _ => format!("The run loops back to step {stem} for ever and is live in {below}"),
    };
    let what = match (&expander.duty, lap) {
        (Duty::Sets, 0) => format!("the set \"{set}\" is enabled in {above}"),
        (Duty::Sets, _) => format!("in {above} the set \"{set}\" is enabled and never taken"),
        (Duty::LeadsTo { name, .. }, _) => format!("\"{name}\" has its cause and never its effect"),
    };
    Ok(Ok(Counterexample::new(run, format!("{how}, but {what}.")).starving(set.to_string())))
}

/// A concrete run: `stem` steps, then one or more laps of `lap` steps each.
struct Unrolled<L> {
    states: Vec<L>,
    stem: usize,
    lap: usize,
}

fn unroll<L: State, U: State>(
    graph: &Graph<L>,
    expander: &mut Expander<'_, L, U>,
    starvation: &Starvation,
) -> Result<Unrolled<L>, Snag<L>> {
    // Enough for what was owed in the first lap to have left the window.
    let laps = expander.window.min(64) + 3;
    let (mut node, mut place): (u32, Place<L>) = (0, expander.start());
    let mut states = vec![place.state.clone()];
    let mut walk = |edges: &[usize], states: &mut Vec<L>| {
        for edge in edges.iter().map(|&edge| graph.edges[edge]) {
            let moves = graph.compare(expander, node, &place);
            let moves = moves.map_err(|snag| snag.after(|| states.clone()))?;
            let next = moves.into_iter().find(|(_, other)| *other == edge);
            (node, place) = (edge.to, next.expect("the edges were just compared").0);
            if !expander.names.effects[edge.effect as usize].halt {
                states.push(place.state.clone());
            }
        }
        Ok::<(), Snag<L>>(())
    };
    walk(&starvation.stem, &mut states)?;
    let stem = states.len() - 1;
    for _ in 0..laps {
        walk(&starvation.cycle, &mut states)?;
        if states.last() == states.get(stem) {
            break;
        }
    }
    Ok(Unrolled { states, stem, lap: starvation.cycle.len() })
}

impl<L: State> Unrolled<L> {
    /// A lower set for which the run is not live: it is enabled in the first lap and in the last,
    /// and is not taken from the first on.
    fn starved_below(&self, lower: &Layer<L>, excuses: &Excuses) -> Option<Set> {
        let tail = &self.states[self.stem..];
        let enabled = |states: &[L]| -> BTreeSet<Set> {
            states.iter().flat_map(|state| enabled(lower, state, excuses)).collect()
        };
        let (first, last) = (&tail[..=self.lap], &tail[tail.len() - 1 - self.lap..]);
        let taken: BTreeSet<Set> =
            tail.windows(2).flat_map(|step| taken(lower, &step[0], &step[1])).collect();
        (&enabled(first) & &enabled(last)).into_iter().find(|set| !taken.contains(set))
    }

    /// Whether the image fails its duty, or `None` if it has none.
    fn starves_above<U: State>(&self, expander: &Expander<'_, L, U>, set: &Set) -> Option<bool> {
        let (implementation, upper) = (expander.implementation, expander.implementation.upper());
        let mut image = vec![implementation.sigma().map(&self.states[0])?];
        let mut tail = 0;
        for (number, step) in self.states.windows(2).enumerate() {
            image.extend(image_of_step(implementation, (&step[0], &step[1]), image.last()?).ok()?);
            if number < self.stem {
                tail = image.len() - 1;
            }
        }
        Some(match expander.duty {
            Duty::Sets => {
                let tail = &image[tail..];
                tail.iter().any(|state| enabled(upper, state, expander.excuses).contains(set))
                    && tail.windows(2).all(|step| !taken(upper, &step[0], &step[1]).contains(set))
            }
            Duty::LeadsTo { cause, effect, .. } => {
                let quiet = image.iter().rposition(effect).map_or(0, |last| last + 1);
                quiet <= tail && image[quiet..].iter().any(cause)
            }
        })
    }
}

fn enabled<S: State>(layer: &Layer<S>, state: &S, excuses: &Excuses) -> Vec<Set> {
    let all = transitions(layer, state, None, Detail::Labels);
    all.iter().flat_map(|it| it.labels()).flat_map(|label| excuses.owed(label)).collect()
}

fn taken<S: State>(layer: &Layer<S>, from: &S, to: &S) -> Vec<Set> {
    let all = transitions(layer, from, None, Detail::Labels);
    all.iter().filter(|it| it.to() == to).flat_map(|it| it.sets()).collect()
}
