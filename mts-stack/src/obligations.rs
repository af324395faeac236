//! What the layers above still wait for, along one run.

use std::{any::Any, collections::BTreeMap};

use mts_core::{AnyState, Detail, Excuses, Formula, Layer, Set, Transition, transitions};

use crate::{AnyStack, Property, claim::Erased};

/// Follows a run, and knows since when each upper liveness set and each stated property of liveness
/// has waited. Sets count only in a stack that [declares](AnyStack::declaring) `live`.
///
/// ```
/// use mts_core::{AnyState, Excuses, Steps, System};
/// use mts_stack::Stack;
///
/// struct Counter;
///
/// impl System for Counter {
///     type State = u8;
///     fn initial(&self) -> u8 {
///         0
///     }
///     fn steps(&self, count: &u8, out: &mut Steps<u8>) {
///         out.push("count", count + 1);
///     }
/// }
///
/// let stack = Stack::new(Counter).eventually("moves", |count| *count > 0);
/// let [zero, one] = [0u8, 1].map(AnyState::new);
/// let mut obligations = stack.obligations(&Excuses::default(), &zero, 10);
/// assert_eq!(obligations.oldest().unwrap().name, "moves");
/// obligations.step(&zero, &one);
/// assert!(obligations.oldest().is_none());
/// ```
pub struct Obligations {
    /// Each stack that leads straight up from the lowest layer, with the layers watched on it.
    routes: Vec<(AnyStack, Vec<Watch>)>,
    excuses: Excuses,
    now: usize,
    memory: usize,
}

/// A set or a property that waits.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Obligation {
    /// Its layer.
    pub layer: String,
    /// `live` for a set, and otherwise the kind of the property.
    pub property: Property,
    /// Its name.
    pub name: String,
    /// The number of the lowest layer's step after which it began to wait.
    pub since: usize,
}

struct Watch {
    number: usize,
    name: String,
    /// The layer, if its sets count.
    layer: Option<Layer<AnyState>>,
    /// The transitions out of its present state.
    offered: Vec<Transition<AnyState>>,
    sets: BTreeMap<Set, Wait>,
    claims: Vec<(Property, Erased, Option<Wait>)>,
}

#[derive(Clone, Copy)]
struct Wait {
    since: usize,
    /// The step at which it ceased to be enabled, unless it is now.
    paused: Option<usize>,
}

impl Wait {
    fn resume(earlier: Option<Wait>, now: usize) -> Wait {
        Wait { since: earlier.map_or(now, |it| it.since), paused: None }
    }

    fn pause(self, now: usize) -> Wait {
        Wait { paused: self.paused.or(Some(now)), ..self }
    }
}

impl AnyStack {
    /// The obligations of a run that starts in `state`. A strong set that has not been enabled for
    /// `memory` steps no longer waits, nor does an "eventually always" that has held for as long.
    pub fn obligations(&self, excuses: &Excuses, state: &AnyState, memory: usize) -> Obligations {
        let excuses = self.excuses().and(excuses);
        let is_live = self.declared().contains(&Property::Live);
        let watch = |stack: &AnyStack, number: usize| {
            let level = &stack.levels[number];
            let claims = level.claims.iter().filter(|it| it.property.is_liveness()).map(|it| {
                let waits = (it.property == Property::Eventually).then(|| Wait::resume(None, 0));
                (it.property, it.given(&excuses), waits)
            });
            let watch = Watch {
                number,
                name: level.name.clone(),
                layer: (is_live && number > 0).then(|| level.layer.clone()),
                offered: Vec::new(),
                sets: BTreeMap::new(),
                claims: claims.collect(),
            };
            (watch.layer.is_some() || !watch.claims.is_empty()).then_some(watch)
        };
        let own = (0..self.levels.len()).filter_map(|number| watch(self, number));
        let mut routes = vec![(self.clone(), Vec::from_iter(own))];
        for side in self.mapped_layers().skip(self.levels.len()) {
            let (stack, number) = self.route(side);
            let watches = Vec::from_iter(watch(&stack, number));
            routes.push((stack, watches));
        }
        routes.retain(|(_, watches)| !watches.is_empty());
        for (stack, watches) in &mut routes {
            let images = stack.images(state);
            for watch in watches.iter_mut().filter(|it| it.number < images.len()) {
                watch.arrive(&images[watch.number], &excuses, 0);
            }
        }
        Obligations { routes, excuses, now: 0, memory }
    }

    /// Whether a run can have [obligations](AnyStack::obligations) at all.
    pub fn has_obligations(&self) -> bool {
        let mut claims = self.mapped_layers().flat_map(|it| &self.level(it).claims);
        (self.declared().contains(&Property::Live) && self.mapped_layers().count() > 1)
            || claims.any(|it| it.property.is_liveness())
    }
}

impl Obligations {
    /// Follows one safe step of the lowest layer.
    pub fn step(&mut self, from: &AnyState, to: &AnyState) {
        self.now += 1;
        let (now, memory) = (self.now, self.memory);
        let is_recent = |wait: &Wait| wait.paused.is_none_or(|at| now - at < memory);
        for (stack, watches) in &mut self.routes {
            let paths = stack.lift(from, to);
            for watch in watches {
                for state in paths.get(watch.number).into_iter().flatten() {
                    watch.leave_for(state);
                    watch.arrive(state, &self.excuses, now);
                }
                watch.sets.retain(|_, wait| is_recent(wait));
                watch.claims.iter_mut().for_each(|(_, _, wait)| *wait = wait.filter(is_recent));
            }
        }
    }

    /// The step since which something has waited, even if it is not enabled just now.
    pub fn waiting_since(&self) -> Option<usize> {
        let watches = self.routes.iter().flat_map(|it| &it.1);
        let waits = watches.flat_map(|it| {
            it.sets.values().chain(it.claims.iter().filter_map(|(_, _, wait)| wait.as_ref()))
        });
        waits.map(|it| it.since).min()
    }

    /// Of those that would be starved if the run ended here, the one that has waited longest.
    pub fn oldest(&self) -> Option<Obligation> {
        let all = self.routes.iter().flat_map(|it| &it.1).flat_map(|watch| {
            let sets =
                watch.sets.iter().map(|(set, wait)| (Property::Live, set.to_string(), *wait));
            let claims = (watch.claims.iter())
                .filter_map(|(kind, stated, wait)| Some((*kind, stated.name().into(), (*wait)?)));
            sets.chain(claims).filter(|it| it.2.paused.is_none()).map(|(property, name, wait)| {
                Obligation { layer: watch.name.clone(), property, name, since: wait.since }
            })
        });
        all.min_by_key(|it| it.since)
    }
}

impl Watch {
    fn leave_for(&mut self, state: &AnyState) {
        match self.offered.iter().find(|it| it.to() == state) {
            Some(taken) => taken.sets().for_each(|set| _ = self.sets.remove(&set)),
            // A step that is allowed but not listed has no label, so it may be in any set.
            None => self.sets.clear(),
        }
    }

    fn arrive(&mut self, state: &AnyState, excuses: &Excuses, now: usize) {
        if let Some(layer) = &self.layer {
            self.offered = transitions(layer, state, None, Detail::Labels);
            self.sets.values_mut().for_each(|wait| *wait = wait.pause(now));
            let labels = self.offered.iter().flat_map(Transition::labels);
            for set in labels.flat_map(|label| excuses.owed(label)) {
                self.sets.entry(set).or_insert(Wait::resume(None, now)).paused = None;
            }
            self.sets.retain(|set, wait| !set.is_weak() || wait.paused.is_none());
        }
        for (_, stated, wait) in &mut self.claims {
            *wait = waits(stated.formula(), state.as_any(), *wait, now);
        }
    }
}

fn waits(
    formula: &Formula<dyn Any>,
    state: &dyn Any,
    before: Option<Wait>,
    now: usize,
) -> Option<Wait> {
    let open = Some(Wait::resume(before, now));
    match formula {
        Formula::LeadsTo(_, holds) | Formula::Eventually(holds) if holds(state) => None,
        Formula::LeadsTo(cause, _) if cause(state) => open,
        Formula::AlwaysEventually(holds) => open.filter(|_| !holds(state)),
        Formula::EventuallyAlways(holds) if holds(state) => before.map(|it| it.pause(now)),
        Formula::EventuallyAlways(_) => open,
        _ => before,
    }
}
