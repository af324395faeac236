//! Faults that never act, so that a pass under them says nothing, and a report's warnings.

use std::{
    collections::HashSet,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use mts_check::{Coverage, Verdict};
use mts_core::{Agent, AnyState, Excuses, Fault, Layer, Steps};

use crate::{AnyStack, Check, Property, answer::Answer};

/// Knows which safety faults of a [watched](AnyStack::watched) stack have fired.
#[derive(Debug)]
pub struct FaultWatch {
    stack: AnyStack,
    faults: Vec<Arc<Watched>>,
}

/// What one safety fault has done so far.
#[derive(Debug, Default)]
struct Watched {
    name: String,
    /// Whether it made a transition that the layer does not allow.
    fired: AtomicBool,
    /// Whether it made any.
    stepped: AtomicBool,
    /// Whether to pass over steps that are enumerated with no bound.
    bounded_only: AtomicBool,
}

impl Watched {
    /// Notes the fault's steps from one state of `layer` to the `next` ones.
    fn note(&self, layer: &Layer<AnyState>, from: &AnyState, next: &[AnyState]) {
        let counts = |to: &&AnyState| *to != from && layer.constraint(to);
        if self.fired.load(Relaxed) || !next.iter().any(|to| counts(&to)) {
            return;
        }
        if !self.stepped.load(Relaxed) {
            self.stepped.store(true, Relaxed);
        }
        if next.iter().filter(counts).any(|to| !layer.allows(from, to)) {
            self.fired.store(true, Relaxed);
        }
    }

    /// Why a pass says nothing about the fault, if that is so.
    fn idle(&self) -> Option<String> {
        (!self.fired.load(Relaxed)).then(|| match self.stepped.load(Relaxed) {
            true => format!("the fault \"{}\" makes only correct transitions", self.name),
            false => never_fires(&self.name),
        })
    }
}

impl FaultWatch {
    /// Why the runs so far say nothing about some faults: a clause on each that never fired, and on
    /// each stopped agent that had no step. `unused` are the excuses that never came up.
    pub fn vacuous(&self, unused: &Excuses) -> Vec<String> {
        let idle = self.faults.iter().filter_map(|it| it.idle());
        let absent = unused.agents().map(|agent| self.stack.lacks_agent(agent));
        let excusing = self.stack.idle_excuses(|set| unused.sets().any(|it| it == set));
        idle.chain(absent).chain(excusing).collect()
    }

    /// A search within the depth also looks past it, to see what is owed there. A fault that fires
    /// only there has not been examined.
    pub(crate) fn count_unbounded_steps(&self, count: bool) {
        self.faults.iter().for_each(|it| it.bounded_only.store(!count, Relaxed));
    }

    /// A clause on each fault that did not fire in a `search` of the lowest layer, if that was
    /// finished.
    pub(crate) fn idle_in(&self, search: &Coverage) -> Vec<String> {
        self.faults.iter().filter(|_| search.finished).filter_map(|it| it.idle()).collect()
    }
}

fn never_fires(fault: &str) -> String {
    format!("the fault \"{fault}\" never fires")
}

impl AnyStack {
    /// The same stack, whose safety faults tell a watch when they fire.
    pub fn watched(&self) -> (AnyStack, FaultWatch) {
        let (mut stack, mut faults) = (self.clone(), Vec::new());
        for fault in stack.faults.iter_mut().filter(|fault| fault.is_safety_fault()) {
            let layer = self.levels[0].layer.clone();
            let watched = Arc::new(Watched { name: fault.name().to_owned(), ..Watched::default() });
            faults.push(watched.clone());
            let watch = move |from: &AnyState, out: &Steps<AnyState>, earlier: usize| {
                if out.is_bounded() || !watched.bounded_only.load(Relaxed) {
                    watched.note(&layer, from, &out.states()[earlier..]);
                    // For traces, a step that shows a label counts whatever its ends are.
                    let mut steps = out.labels().iter().zip(out.states()).skip(earlier);
                    if steps.any(|it| it.0.shown().is_some() && layer.constraint(it.1)) {
                        watched.fired.store(true, Relaxed);
                    }
                }
                watched.fired.load(Relaxed)
            };
            *fault = fault.clone().watched_by(watch);
        }
        (stack, FaultWatch { stack: self.clone(), faults })
    }

    /// The clause on a stopped `agent` that the lowest layer does not have.
    fn lacks_agent(&self, agent: Agent) -> String {
        let name = self.agent_names.get(agent).cloned().unwrap_or_else(|| agent.to_string());
        format!("agent {name} may stop, but has no step in {}", self.levels[0].name)
    }

    /// A clause on each liveness fault that excuses only sets that are unused.
    fn idle_excuses(&self, is_unused: impl Fn(&str) -> bool) -> Vec<String> {
        let is_idle = |fault: &&Fault<AnyState>| {
            let excuses = fault.excuses();
            !fault.is_safety_fault()
                && excuses.agents().next().is_none()
                && excuses.sets().all(&is_unused)
        };
        self.faults.iter().filter(is_idle).map(|it| never_fires(it.name())).collect()
    }

    /// Marks as vacuous the passes of liveness under a fault whose excuses never come up, and gives
    /// the clauses that say so.
    pub(crate) fn with_unused_excuses(&self, answers: Vec<Answer>) -> (Vec<Answer>, Vec<String>) {
        let is_liveness = |it: &Answer| it.property.is_liveness();
        let is_unused = |set: &str| {
            let mut searches = answers.iter().filter(|it| is_liveness(it));
            searches.all(|it| it.outcome.unused_excuses().sets().any(|unused| unused == set))
        };
        let idle = self.idle_excuses(is_unused);
        let mut all = Vec::new();
        let marked = answers.into_iter().map(|answer| {
            if !is_liveness(&answer) || !answer.outcome.verdict().passed() {
                return answer;
            }
            let absent = answer.outcome.unused_excuses().agents().filter(|_| answer.span.0 == 0);
            let reasons: Vec<_> =
                absent.map(|it| self.lacks_agent(it)).chain(idle.clone()).collect();
            all.extend(reasons.clone());
            Answer { outcome: answer.outcome.vacuously(reasons), ..answer }
        });
        (marked.collect(), all)
    }

    /// The warnings of a report with these `checks`, in whose count some faults were `idle`.
    pub(crate) fn warnings(&self, mut idle: Vec<String>, checks: &[Check]) -> Vec<String> {
        for fault in self.faults.iter().filter(|_| !checks.is_empty()) {
            let bears_on = |check: &Check| match check.property {
                Property::Complete => false,
                other => other.is_liveness() || fault.is_safety_fault(),
            };
            if !checks.iter().any(bears_on) {
                idle.push(format!(
                    "the fault \"{}\" bears on no property that was checked",
                    fault.name()
                ));
            }
        }
        idle.extend(checks.iter().flat_map(|check| check.vacuous.clone()));
        warnings(idle, checks.iter())
    }
}

/// A warning for each reason why something is `vacuous`, and for each of `checks` whose question
/// does not apply, since nothing else about the report stands out then.
pub(crate) fn warnings<'a>(
    vacuous: Vec<String>,
    checks: impl Iterator<Item = &'a Check>,
) -> Vec<String> {
    let checks: Vec<&Check> = checks.collect();
    let is_unsafe = |check: &Check| {
        let mut alike = checks.iter().filter(|it| (&it.from, &it.to) == (&check.from, &check.to));
        alike.any(|it| (it.property, it.verdict) == (Property::Safe, Verdict::Refuted))
    };
    let open = checks.iter().filter(|it| {
        it.verdict == Verdict::Unknown
            && it.coverage.limit.is_none()
            && !it.gave_up()
            && !is_unsafe(it)
    });
    let open = open.map(|it| {
        format!("{}, {} is unknown: {}", it.span(), it.question(), it.note.as_deref().unwrap_or(""))
    });
    distinct(vacuous.into_iter().map(|reason| format!("vacuous: {reason}")).chain(open))
}

/// The `sentences` in order, each once.
pub(crate) fn distinct(sentences: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut met = HashSet::new();
    sentences.into_iter().filter(|it| met.insert(it.clone())).collect()
}
