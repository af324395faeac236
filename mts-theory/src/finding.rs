//! Outcomes put into words, so that those about different layers can stand in one list.

use std::fmt::{self, Display};

use mts_check::{Counterexample, Limit, Outcome, Verdict};
use mts_core::{Detail, Layer, State, printable, transitions};
use serde::Serialize;

/// One state of a [`ShownRun`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ShownStep {
    /// The step that led here, if there is one and the layer lists it.
    pub action: Option<String>,
    /// The state.
    pub state: String,
}

/// A counterexample in words.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ShownRun {
    /// The layer whose run it is.
    pub layer: String,
    /// The states, from the first.
    pub steps: Vec<ShownStep>,
    /// The index of the state that the last one steps back to.
    #[serde(rename = "loop")]
    pub loop_start: Option<usize>,
    /// The step that closes the loop.
    pub loop_action: Option<String>,
    /// The liveness set that the run starves.
    pub starved: Option<String>,
    /// One sentence on what is wrong.
    pub reason: String,
}

impl ShownRun {
    fn new<S: State>(layer: &Layer<S>, found: &Counterexample<S>) -> Self {
        let mut actions = found.run().steps().map(|(from, to)| {
            let steps = transitions(layer, from, None, Detail::Words);
            Some(steps.iter().find(|step| step.to() == to)?.labels().first()?.to_string())
        });
        let step = |(place, state)| ShownStep {
            action: if place == 0 { None } else { actions.next().flatten() },
            state: layer.view(state).to_string(),
        };
        ShownRun {
            layer: layer.name(),
            steps: found.run().states().iter().enumerate().map(step).collect(),
            loop_start: found.run().loop_start(),
            loop_action: actions.next().flatten(),
            starved: found.starved().map(str::to_owned),
            reason: found.reason().to_owned(),
        }
    }
}

impl Display for ShownRun {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let action = |action: &Option<String>| printable(action.as_deref().unwrap_or(""));
        let width = self.steps.iter().map(|step| action(&step.action).chars().count()).max();
        for (place, step) in self.steps.iter().enumerate() {
            let (action, width) = (action(&step.action), width.unwrap_or(0));
            writeln!(f, "{place:>2}  {action:width$}  {}", printable(&step.state))?;
        }
        if let Some(start) = self.loop_start {
            writeln!(f, " ↺  {}, and again as from {start}", action(&self.loop_action))?;
        }
        f.write_str(&printable(&self.reason))
    }
}

/// The outcome of one named check, in words.
///
/// ```
/// use mts_check::Verdict;
/// use mts_theory::Finding;
///
/// let finding = Finding::stated("the sample is sorted", Verdict::Bounded, "40 lists");
/// assert_eq!(finding.to_string(), "bounded  the sample is sorted (40 lists)");
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Finding {
    /// What was checked.
    pub property: String,
    /// The verdict.
    pub verdict: Verdict,
    /// What was covered, and why the verdict is `unknown` if it is.
    pub bounds: String,
    /// The limit that stopped the check.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<Limit>,
    /// The counterexample of a `refuted` verdict.
    pub counterexample: Option<ShownRun>,
    /// The run that settles a property which asks for one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub witness: Option<ShownRun>,
}

impl Finding {
    /// Words an `outcome` whose counterexample, if any, is a run of `layer`.
    pub fn new<S: State>(
        property: impl Into<String>,
        layer: &Layer<S>,
        outcome: &Outcome<S>,
    ) -> Self {
        let states = match outcome.coverage().states {
            0 => None,
            1 => Some("1 state".to_owned()),
            count => Some(format!("{count} states")),
        };
        let states = states.filter(|_| outcome.verdict().passed());
        let bounds: Vec<&str> = states.as_deref().into_iter().chain(outcome.note()).collect();
        Finding {
            property: property.into(),
            verdict: outcome.verdict(),
            bounds: bounds.join(", "),
            limit: outcome.coverage().limit.filter(|_| outcome.verdict() == Verdict::Unknown),
            counterexample: outcome.counterexample().map(|found| ShownRun::new(layer, found)),
            witness: None,
        }
    }

    /// A property that holds because `layer` has this run.
    pub(crate) fn witnessed<S: State>(
        property: &str,
        layer: &Layer<S>,
        run: &Counterexample<S>,
    ) -> Self {
        let witness = Some(ShownRun::new(layer, run));
        Finding { witness, ..Finding::stated(property, Verdict::Holds, "") }
    }

    /// A finding with no run to show.
    pub fn stated(
        property: impl Into<String>,
        verdict: Verdict,
        bounds: impl Into<String>,
    ) -> Self {
        let (property, bounds) = (property.into(), bounds.into());
        Finding { property, verdict, bounds, limit: None, counterexample: None, witness: None }
    }
}

/// One line, and any counterexample below it.
impl Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:7}  {}", self.verdict, printable(&self.property))?;
        if !self.bounds.is_empty() {
            write!(f, " ({})", printable(&self.bounds))?;
        }
        let run = self.counterexample.as_ref().or(self.witness.as_ref());
        let run = run.map(ShownRun::to_string).unwrap_or_default();
        run.lines().try_for_each(|line| write!(f, "\n         {line}"))
    }
}

/// The conditions of a definition, or the hypotheses of a theorem, each with its own verdict.
///
/// ```
/// use mts_check::Verdict;
/// use mts_theory::{Conditions, Finding};
///
/// let both = Conditions::from_iter([
///     Finding::stated("up", Verdict::Holds, ""),
///     Finding::stated("down", Verdict::Unknown, "the time ran out"),
/// ]);
/// assert_eq!(both.failed().unwrap().property, "down");
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Conditions(Vec<Finding>);

impl Conditions {
    /// Each condition, in order.
    pub fn findings(&self) -> &[Finding] {
        &self.0
    }

    /// The verdict on all of them together: the worst, or `unknown` if there are none.
    pub fn verdict(&self) -> Verdict {
        self.0.iter().map(|finding| finding.verdict).max().unwrap_or(Verdict::Unknown)
    }

    /// The first condition that is refuted, or else the first that is unknown.
    pub fn failed(&self) -> Option<&Finding> {
        self.0.iter().find(|it| !it.verdict.passed() && it.verdict == self.verdict())
    }

    /// All of them as one finding, with the counterexample of the one that failed.
    pub fn summary(&self, property: impl Into<String>) -> Finding {
        let (property, verdict) = (property.into(), self.verdict());
        match self.0.iter().find(|finding| finding.verdict == verdict) {
            Some(worst) if verdict.passed() => Finding { property, ..worst.clone() },
            Some(worst) => {
                Finding { property: format!("{property}: {}", worst.property), ..worst.clone() }
            }
            None => Finding::stated(property, verdict, "nothing was checked"),
        }
    }
}

impl FromIterator<Finding> for Conditions {
    fn from_iter<I: IntoIterator<Item = Finding>>(findings: I) -> Self {
        Conditions(findings.into_iter().collect())
    }
}

impl Display for Conditions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|finding| writeln!(f, "{finding}"))
    }
}
