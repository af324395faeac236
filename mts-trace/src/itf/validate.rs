//! Checking an ITF trace against a stack.

use compose::{AnyStack, Stack, Walk};
use mts_core::{AnyState, Detail, Key, Layer, transitions};
use mts_text::{Place, Problem, excerpt, one_of};

use super::{
    Mismatch, State, Trace,
    export::{VERSION, shows, variables},
};
use crate::{Failure, Validation, log::Stop};

/// The most states that may look like one state of the trace.
const LOOKALIKES: usize = 4096;

/// How the states of a trace become those of the lowest layer.
#[derive(Clone, Copy)]
enum Reading<'a> {
    /// By a user's function.
    Mapped(&'a dyn Fn(&State) -> Result<AnyState, Mismatch>),
    /// By finding the step whose view is the value of that layer's variable. These are the
    /// variables of all layers.
    Viewed(&'a [String]),
}

/// One way to read the trace so far.
#[derive(Clone)]
struct Candidate {
    walk: Walk,
    /// Its state where the loop starts.
    anchor: Option<AnyState>,
}

impl Trace {
    /// Checks a trace whose variables are named after layers and hold their views, as in one made
    /// [from a counterexample](Trace::from). The run is that of the lowest layer with a variable.
    /// A trace with only one variable may give it any name.
    ///
    /// It checks that the run is safe in every layer, and that its loop closes. It does not judge
    /// liveness. An error is a trace that says nothing of this stack.
    pub fn validate(&self, stack: &AnyStack) -> Result<Validation, Problem> {
        if let Some(own) = self.meta("mts").filter(|own| own["version"] != VERSION) {
            let found = excerpt(&own["version"].to_string());
            let cause = format!("the trace has version {found}, and this program reads {VERSION}");
            return Err(self.problem(0, cause));
        }
        let mut names = variables(&stack.names());
        let lowest = names.iter().position(|name| self.vars().contains(name));
        let mut own: Vec<_> = self.vars().iter().filter(|it| !it.starts_with("mbt::")).collect();
        own.dedup();
        match (lowest, &own[..]) {
            (Some(lowest), _) => drop(names.drain(..lowest)),
            (None, [only]) => names[0] = (*only).clone(),
            (None, _) => {
                let cause = format!("no variable is named after a layer: {}", one_of(&names));
                return Err(self.problem(0, cause));
            }
        }
        // Passing over a lower layer in silence would accept a trace of some other stack.
        if let Some(other) = own.iter().find(|it| !names.contains(it) && self.meta("mts").is_some())
        {
            let cause =
                format!("the trace shows the layer {}, and {stack} has none", excerpt(other));
            return Err(self.problem(0, cause));
        }
        match lowest {
            None | Some(0) => self.check(stack, Reading::Viewed(&names)),
            Some(lowest) => {
                let mut found = self.check(&stack.from_layer(lowest), Reading::Viewed(&names))?;
                let layer = stack.names()[lowest];
                found
                    .notes
                    .insert(0, format!("this is a run of {layer}, so no lower layer is checked"));
                Ok(found)
            }
        }
    }

    /// Checks any trace, given `map` from its states to those of the lowest layer. The first must
    /// map to the initial state, and each later one to the same as before or one step on.
    pub fn validate_with<S: mts_core::State>(
        &self,
        stack: &Stack<S>,
        map: impl Fn(&State) -> Result<S, Mismatch>,
    ) -> Result<Validation, Problem> {
        self.validate_erased(stack, &|state| map(state).map(AnyState::new))
    }

    /// [`validate_with`](Trace::validate_with) for a stack whose types are erased.
    ///
    /// # Panics
    /// If `map` gives a state of another type than the lowest layer's.
    pub fn validate_erased(
        &self,
        stack: &AnyStack,
        map: &dyn Fn(&State) -> Result<AnyState, Mismatch>,
    ) -> Result<Validation, Problem> {
        self.check(stack, Reading::Mapped(map))
    }

    fn check(&self, stack: &AnyStack, reading: Reading) -> Result<Validation, Problem> {
        let mut found = Validation::new(stack);
        let check = Check { trace: self, stack, layers: stack.layers(), reading };
        match check.run(&mut found) {
            Ok(()) => {}
            Err(Stop::Rejected(failure)) => found.failure = Some(*failure),
            Err(Stop::Unreadable(problem)) => return Err(problem),
        }
        let claim = self.meta("mts").and_then(|own| own["reason"].as_str());
        if let Some(claim) = claim.filter(|_| found.is_accepted()) {
            found.notes.push(format!(
                "only safety is judged here; the check said: {}",
                claim.trim_end_matches('.')
            ));
        } else if self.loop_start().is_some() && found.is_accepted() {
            found.notes.push("the loop closes; whether it is live is not judged".to_owned());
        }
        Ok(found)
    }

    fn problem(&self, state: usize, cause: String) -> Problem {
        let (path, line) = self.place(state);
        Problem::new(path, cause).at(Place { line, column: 1 })
    }
}

struct Check<'a> {
    trace: &'a Trace,
    stack: &'a AnyStack,
    layers: Vec<Layer<AnyState>>,
    reading: Reading<'a>,
}

impl Check<'_> {
    fn run(&self, found: &mut Validation) -> Result<(), Stop> {
        let (trace, states) = (self.trace, self.trace.states());
        let mut candidates = vec![self.start()?];
        for (index, state) in states.iter().enumerate() {
            if index > 0 {
                candidates = self.advance(&candidates, index, state)?;
                found.passed(candidates[0].walk.steps());
            }
            if trace.loop_start() == Some(index) {
                candidates.iter_mut().for_each(|it| it.anchor = Some(it.walk.states()[0].clone()));
            }
        }
        let Some(start) = trace.loop_start() else { return Ok(()) };
        let last = states.len() - 1;
        // In a layer that only grows, a loop comes round to a state with the same future.
        let spiral = trace.meta("mts").and_then(|own| own.get("closing"));
        let spiral: Option<State> = (spiral.cloned().map(serde_json::from_value).transpose())
            .map_err(|error| trace.problem(last, format!("`closing` is no state: {error}")))?;
        let closing = spiral.as_ref().unwrap_or(&states[start]);
        let closed = self.advance(&candidates, last, closing).map_err(|stop| match stop {
            Stop::Rejected(failure) => {
                let reason = format!("on the step back to state {start}, {}", failure.reason);
                Failure { reason, ..*failure }.into()
            }
            unreadable => unreadable,
        })?;
        let returns = |it: &&Candidate| {
            it.anchor.as_ref().is_some_and(|anchor| self.alike(anchor, &it.walk.states()[0]))
        };
        let reason = format!("the loop does not come back to state {start}");
        let closed = closed.iter().find(returns);
        found.passed(
            closed
                .ok_or_else(|| self.failure(last, reason).in_layer(self.stack, 0, None))?
                .walk
                .steps(),
        );
        Ok(())
    }

    fn start(&self) -> Result<Candidate, Stop> {
        let Some(first) = self.trace.states().first() else {
            return Err(self.trace.problem(0, "the trace has no state".to_owned()).into());
        };
        let initial = self.layers[0].initial();
        if !self.targets(&initial, 0, first)?.contains(&initial) {
            let reason = format!("a run starts in `{}`", self.layers[0].view(&initial));
            return Err(self.failure(0, reason).in_layer(self.stack, 0, None).into());
        }
        let walk =
            self.stack.walk().map_err(|it| self.failure(0, "").violating(self.stack, &it))?;
        self.compare(&walk, 0, first)?;
        Ok(Candidate { walk, anchor: None })
    }

    /// Views need not tell all states apart, so a step passes if some reading of the trace does.
    fn advance(
        &self,
        candidates: &[Candidate],
        index: usize,
        state: &State,
    ) -> Result<Vec<Candidate>, Stop> {
        let (mut next, mut failure) = (Vec::<Candidate>::new(), None);
        for candidate in candidates {
            for to in self.targets(&candidate.walk.states()[0], index, state)? {
                if next.iter().any(|it| it.walk.states()[0] == to && it.anchor == candidate.anchor)
                {
                    continue;
                }
                let mut moved = candidate.clone();
                let stepped = moved.walk.step(to);
                let stepped =
                    stepped.map_err(|it| self.failure(index, "").violating(self.stack, &it).into());
                match stepped.and_then(|()| self.compare(&moved.walk, index, state)) {
                    Ok(()) => next.push(moved),
                    Err(stop) => _ = failure.get_or_insert(stop),
                }
            }
            if next.len() > LOOKALIKES {
                let cause = format!("over {LOOKALIKES} states have the view of state {index}");
                return Err(self.trace.problem(index, cause).into());
            }
        }
        if !next.is_empty() {
            return Ok(next);
        }
        Err(failure.unwrap_or_else(|| {
            let before = &candidates[0].walk.states()[0];
            let reason = format!("no step leads to it from `{}`", self.layers[0].view(before));
            self.failure(index, reason).in_layer(self.stack, 0, Some(before)).into()
        }))
    }

    /// The states of the lowest layer that `state` may be, after `from`.
    fn targets(
        &self,
        from: &AnyState,
        index: usize,
        state: &State,
    ) -> Result<Vec<AnyState>, Problem> {
        let unreadable = |it: Mismatch| self.trace.problem(index, format!("state {index}: {it}"));
        match self.reading {
            Reading::Mapped(map) => Ok(vec![map(state).map_err(unreadable)?]),
            Reading::Viewed(names) => {
                let (value, layer) = (state.get(&names[0]).map_err(unreadable)?, &self.layers[0]);
                let steps = transitions(layer, from, None, Detail::States);
                let all = steps.into_iter().map(|it| it.into_state()).chain([from.clone()]);
                Ok(all.filter(|to| shows(value, &layer.view(to))).collect())
            }
        }
    }

    /// Checks what the trace says of the upper layers against σ.
    fn compare(&self, walk: &Walk, index: usize, state: &State) -> Result<(), Stop> {
        let Reading::Viewed(names) = self.reading else { return Ok(()) };
        for (layer, name) in names.iter().enumerate().skip(1) {
            let Some(value) = state.values().get(name) else { continue };
            let view = self.layers[layer].view(&walk.states()[layer]);
            if !shows(value, &view) {
                let reason =
                    format!("the trace has {}, and σ gives `{view}`", excerpt(&value.to_string()));
                return Err(self.failure(index, reason).in_layer(self.stack, layer, None).into());
            }
        }
        Ok(())
    }

    /// Whether two states of the lowest layer have the same future.
    fn alike(&self, one: &AnyState, other: &AnyState) -> bool {
        let stopped: Vec<_> = self.stack.excuses().agents().collect();
        one == other
            || self.layers[0].quotient().is_some_and(|quotient| {
                let [one, other] = [one, other].map(|state| {
                    let mut key = Key::default();
                    quotient.key(state, &stopped, &mut key);
                    key
                });
                one == other
            })
    }

    fn failure(&self, index: usize, reason: impl Into<String>) -> Failure {
        let (path, line) = self.trace.place(index);
        Failure { state: Some(index), ..Failure::at(path, line, reason) }
    }
}
