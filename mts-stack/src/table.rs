//! Reports and traces as plain text.

use std::fmt::{self, Display, Formatter};

use mts_core::printable;
use unicode_width::UnicodeWidthStr;

use crate::{Check, LayerCount, Report, Trace, TraceStep, vacuity::distinct};

/// A longer trace shows only its two ends. JSON always has all of it.
const MOST_ROWS: usize = 200;
/// A wider cell is wrapped between words.
const WIDEST: usize = 44;

/// Writes `rows` in aligned columns. Cells are made safe for a terminal.
pub(crate) fn columns(f: &mut Formatter<'_>, indent: &str, rows: &[Vec<String>]) -> fmt::Result {
    let rows: Vec<Vec<String>> =
        rows.iter().map(|row| row.iter().map(|cell| printable(cell)).collect()).collect();
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.width())).max();
    let widths: Vec<usize> = (0..).map_while(width).collect();
    for row in &rows {
        let pad =
            |(cell, width): (&String, &usize)| cell.clone() + &" ".repeat(width - cell.width());
        let cells: Vec<String> = row.iter().zip(&widths).map(pad).collect();
        writeln!(f, "{indent}{}", cells.join("  ").trim_end())?;
    }
    Ok(())
}

/// One row of cells as several lines, none of whose cells is much wider than [`WIDEST`].
fn wrapped(row: Vec<String>) -> Vec<Vec<String>> {
    let mut lines = vec![vec![String::new(); row.len()]];
    for (column, cell) in row.iter().enumerate() {
        let mut line = 0;
        for word in cell.split_inclusive(' ') {
            let used = lines[line][column].width();
            if used > 0 && used + word.trim_end().width() > WIDEST {
                line += 1;
                lines.resize(lines.len().max(line + 1), vec![String::new(); row.len()]);
            }
            lines[line][column].push_str(word);
        }
    }
    lines
}

/// A number with its thousands set apart.
fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

impl Trace {
    /// What changed in one layer, step by step where one step stands for several.
    fn change(layer: usize, before: Option<&TraceStep>, step: &TraceStep) -> String {
        let Some(end) = step.state(layer) else { return "undefined".to_owned() };
        let Some(start) = before.and_then(|before| before.state(layer)) else {
            return end.to_string();
        };
        let path: Vec<_> = [start].into_iter().chain(step.via(layer)).chain([end]).collect();
        let changes: Vec<String> = path.windows(2).map(|pair| pair[1].since(pair[0])).collect();
        if changes.iter().all(String::is_empty) { "·".to_owned() } else { changes.join(" then ") }
    }
}

impl Display for Trace {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let heading =
            ["step", "action"].map(String::from).into_iter().chain(self.layers().to_vec());
        let mut rows = vec![heading.collect()];
        let steps: Vec<&TraceStep> = self.steps().iter().chain(self.closing()).collect();
        let skipped = MOST_ROWS / 2..steps.len().saturating_sub(MOST_ROWS / 2);
        for (number, step) in steps.iter().enumerate() {
            if skipped.contains(&number) {
                if number == skipped.start {
                    rows.push(vec!["…".to_owned(), format!("{} more steps", skipped.len())]);
                }
                continue;
            }
            let place = match self.loop_start() {
                Some(start) if number == self.steps().len() => format!("→ {start}"),
                Some(start) if number == start => format!("{number} ↻"),
                _ => number.to_string(),
            };
            let before = number.checked_sub(1).map(|before| steps[before]);
            let changes = (0..self.layers().len()).map(|layer| Trace::change(layer, before, step));
            let action = step.action().unwrap_or("start").to_owned();
            rows.extend(wrapped([place, action].into_iter().chain(changes).collect()));
        }
        columns(f, "  ", &rows)?;
        writeln!(f, "  {}", printable(self.reason()))
    }
}

impl Check {
    pub(crate) fn span(&self) -> String {
        format!("{} → {}", self.from, self.to)
    }

    pub(crate) fn question(&self) -> String {
        match &self.name {
            Some(name) => format!("{} \"{name}\"", self.property),
            None => self.property.to_string(),
        }
    }
}

impl Report {
    fn write_layers(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut rows = vec![["layer", "states", "transitions"].map(String::from).to_vec()];
        for layer in &self.layers {
            let coverage = &layer.coverage;
            let extent = match (coverage.finished, coverage.limit) {
                (true, _) if coverage.cut => coverage.bounds(),
                (true, _) => String::new(),
                (false, Some(limit)) => format!("not all: {limit}"),
                (false, None) => "not all: the search stopped at its counterexample".to_owned(),
            };
            let (states, transitions) = (grouped(coverage.states), grouped(coverage.transitions));
            rows.push(vec![layer.name.clone(), states, transitions, extent]);
        }
        columns(f, "", &rows)
    }

    fn write_conditions(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (what, names) in [("Faults", &self.faults), ("Excused", &self.excused)] {
            if !names.is_empty() {
                writeln!(f, "{what}: {}.", printable(&names.join(", ")))?;
            }
        }
        for layer in self.layers.iter().filter(|layer| !layer.coverage.unfired.is_empty()) {
            let actions = printable(&layer.coverage.unfired.join(", "));
            writeln!(f, "Never fired in {}: {actions}.", printable(&layer.name))?;
        }
        self.caveats().iter().try_for_each(|sentence| writeln!(f, "{}", printable(sentence)))
    }

    fn states_without_steps(&self) -> Option<String> {
        let counts = self.layers.iter().map(|LayerCount { name, coverage }| {
            let least = if coverage.finished { "" } else { "at least " };
            format!("{least}{} in {name}", grouped(coverage.without_steps))
        });
        Some(format!("States with no step: {}.", counts.reduce(|all, more| all + ", " + &more)?))
    }

    /// A sentence on what each reduction saved.
    fn savings(&self) -> impl Iterator<Item = String> {
        self.layers.iter().flat_map(|LayerCount { name, coverage }| {
            let kept = grouped(coverage.states);
            let reduction = coverage.put_off.map(|steps| {
                let of = match coverage.without_reduction.filter(|_| coverage.finished) {
                    Some(all) => format!(", and kept {kept} of its {} states", grouped(all)),
                    None => String::new(),
                };
                format!("Partial-order reduction put off {} steps of {name}{of}.", grouped(steps))
            });
            let symmetry = coverage.without_symmetry.map(|all| {
                format!("By symmetry, the {kept} states of {name} stand for {}.", grouped(all))
            });
            reduction.into_iter().chain(symmetry)
        })
    }

    /// A sentence for each layer whose fairness some verdict assumes.
    fn fairness(&self) -> impl Iterator<Item = String> {
        self.layers.iter().filter_map(|LayerCount { name, .. }| {
            let checks = self.checks.iter().filter(|check| check.from == *name);
            let mut each = checks.filter_map(|check| check.fairness.as_ref());
            let mut all = each.next()?.clone();
            each.for_each(|more| all.extend(more));
            Some(format!("Fairness assumed in {name}: {all}."))
        })
    }

    /// In sentences: how many states have no step, how states were compared, and what was assumed,
    /// left out or vacuous.
    pub fn caveats(&self) -> Vec<String> {
        let counts = self.layers.iter().map(|layer| &layer.coverage);
        let checks = self.checks.iter().map(|check| &check.coverage);
        let up_to = if self.symmetry { " up to symmetry" } else { "" };
        // A check searches further than the count where it does without symmetry.
        let counted =
            counts.clone().filter_map(|it| it.collision_odds).reduce(|all, more| all + more);
        let odds =
            checks.clone().filter_map(|it| it.collision_odds).chain(counted).reduce(f64::max);
        let mut sentences: Vec<_> = self
            .states_without_steps()
            .into_iter()
            .chain(self.fairness())
            .chain(self.savings())
            .collect();
        sentences.push(match odds {
            Some(odds) => format!(
                "States were compared by fingerprint{up_to}, and a sample of them whole; the odds of \
                 a collision by chance are {odds:.0e}."
            ),
            None => format!("States were compared exactly{up_to}."),
        });
        if counts.chain(checks).any(|coverage| coverage.collision) {
            let collision =
                "A collision was found: unequal states hash alike, so that search went on exactly.";
            sentences.push(collision.to_owned());
        }
        let assumed = distinct(self.checks.iter().flat_map(|check| &check.assumed).cloned());
        if !assumed.is_empty() {
            sentences
                .push(format!("Assumed, and tested only on a sample: {}.", assumed.join("; ")));
        }
        sentences.extend(self.not_checked.iter().map(|it| format!("Not checked: {it}.")));
        let vacuous = distinct(self.checks.iter().flat_map(|check| &check.vacuous).cloned());
        if !vacuous.is_empty() {
            sentences.push(format!("Vacuous: {}.", vacuous.join("; ")));
        }
        sentences
    }
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.write_layers(f)?;
        if !self.checks.is_empty() {
            let mut rows = vec![["check", "property", "verdict"].map(String::from).to_vec()];
            rows.extend(self.checks.iter().map(|check| {
                let note = check.note.clone().unwrap_or_default();
                vec![check.span(), check.question(), check.verdict.to_string(), note]
            }));
            writeln!(f)?;
            columns(f, "", &rows)?;
        }
        let mut shown: Vec<&Trace> = Vec::new();
        for check in &self.checks {
            let Some(trace) = check.counterexample.as_ref().or(check.witness.as_ref()) else {
                continue;
            };
            let (span, question) = (printable(&check.span()), printable(&check.question()));
            writeln!(f, "\n{span}, {question}: {}", check.verdict)?;
            match shown.last() {
                Some(last) if last.is_run_of(trace) => {
                    writeln!(f, "  By the run above. {}", printable(trace.reason()))?;
                }
                _ => write!(f, "{trace}")?,
            }
            shown.push(trace);
        }
        writeln!(f)?;
        self.write_conditions(f)
    }
}
