//! A simulation's result as plain text.

use std::fmt::{self, Display, Formatter};

use mts_core::printable;

use crate::{Outcome, Simulation};

/// A system file can have an action for each transition.
const MOST_ACTIONS: usize = 12;

/// A number with its thousands set apart.
pub(crate) fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

pub(crate) fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

fn listed(items: impl ExactSizeIterator<Item = String>) -> String {
    let more = items.len().saturating_sub(MOST_ACTIONS);
    let mut shown: Vec<_> = items.take(MOST_ACTIONS).collect();
    shown.extend((more > 0).then(|| format!("and {more} more")));
    printable(&shown.join(", "))
}

/// All but the verdict.
impl Display for Simulation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (runs, length) = (grouped(self.runs), grouped(self.length as u64));
        match self.seed {
            Some(seed) => write!(f, "seed {seed}, runs {runs}, length {length}")?,
            None => write!(f, "a saved run, length {length}")?,
        }
        if !self.faults.is_empty() {
            write!(f, ", faults {}", printable(&self.faults.join(" ")))?;
        }
        writeln!(f, "\n")?;
        for layer in &self.layers {
            writeln!(f, "{}: {} steps", printable(&layer.name), grouped(layer.transitions))?;
            for it in &layer.measures {
                let (name, mean) = (printable(&it.name), it.total as f64 / self.runs as f64);
                write!(f, "  {name}: {} in all, {mean:.1} a run", grouped(it.total))?;
                write!(f, ", from {} to {}", grouped(it.least), grouped(it.most))?;
                if it.runs_at_zero > 0 && it.most > 0 {
                    write!(f, ", none in {} of the runs", grouped(it.runs_at_zero))?;
                }
                writeln!(f)?;
            }
        }
        writeln!(f)?;
        if !self.actions.is_empty() {
            let counts =
                self.actions.iter().map(|(name, count)| format!("{name} {}", grouped(*count)));
            writeln!(f, "actions: {}", listed(counts))?;
        }
        if self.faulty_steps > 0 {
            writeln!(f, "steps of a fault: {}", grouped(self.faulty_steps))?;
        }
        if !self.unfired.is_empty() {
            writeln!(f, "never fired: {}", listed(self.unfired.iter().cloned()))?;
        }
        if self.ended_early > 0 {
            writeln!(f, "runs with no step left: {}", grouped(self.ended_early))?;
        }
        for left_out in &self.not_checked {
            writeln!(f, "not checked: {}", printable(&left_out.to_string()))?;
        }
        for reason in &self.checks[0].vacuous {
            writeln!(f, "vacuous: {}", printable(reason))?;
        }
        let note = printable(&self.progress.note);
        match self.progress.outcome {
            Outcome::NotJudged if self.counterexample().is_some() => {}
            Outcome::NotJudged => writeln!(f, "progress: not judged, since {note}")?,
            Outcome::Unknown => writeln!(f, "progress: unknown, since {note}")?,
            Outcome::Unsuspected => writeln!(f, "progress: {note}")?,
            Outcome::Suspected => writeln!(f, "progress: suspected, since {note}")?,
        }
        let suspected = self.progress.suspicion.as_ref().map(|it| &it.run);
        self.counterexample().or(suspected).map_or(Ok(()), |trace| write!(f, "\n{trace}"))
    }
}
