//! Which faults a stack tolerates, by the paper's theorem on composing resilient implementations.

use std::fmt;

use mts_check::{Checker, Limit, Verdict};
use mts_core::{AnyState, Fault, Faulty, printable};
use serde::Serialize;

use crate::{AnyStack, Check, Error, Property, table::columns};

type Faults = [Fault<AnyState>];

/// The case of the theorem by which a stack tolerates a fault of its lowest layer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Case {
    /// Case 1: the lowest link is resilient to it, and the links above are correct.
    Absorbed,
    /// Case 2: the lowest σ maps it into faults to which the links above are resilient.
    PassedOn,
    /// Case 3: of several faults, the lowest link absorbs some and passes the others on.
    Combined,
}

/// Whether one link, or the composition, is safe and live under some faults.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cell {
    /// The lower layer.
    pub from: String,
    /// The upper layer.
    pub to: String,
    /// The worse of the two verdicts.
    pub verdict: Verdict,
    /// The checks of safety and of liveness.
    pub checks: Vec<Check>,
}

/// One fault, or several together, against every link.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Tolerance {
    /// The faults of the lowest layer. The first row has none.
    pub faults: Vec<String>,
    /// Each link from the lowest up. A higher link is checked with its lower layer's faults of the
    /// same names, if it has any, and with the same excuses.
    pub links: Vec<Cell>,
    /// How it follows from the links that the stack tolerates the faults, if it does.
    pub derived: Option<Case>,
    /// The faults of the next layer that they are mapped into, in cases 2 and 3.
    pub passed_on_as: Vec<String>,
    /// The composition, checked directly.
    pub end_to_end: Cell,
}

/// Faults against links. It prints as a table.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Resilience {
    /// A row with no fault, a row for each fault, and one for several together.
    pub rows: Vec<Tolerance>,
}

impl AnyStack {
    /// Checks each fault that is switched on, or else each one on offer, against every link. It
    /// derives from the links what the stack tolerates, and confirms that end to end.
    ///
    /// The side condition σ(F3) ⊆ F2 is checked in the form that the proof needs: with F3 on, σ is
    /// a safe and live implementation of the next layer with F2 on. That also covers the correct
    /// steps that follow a faulty one.
    pub fn resilience(&self, checker: &Checker) -> Result<Resilience, Error> {
        let (checker, sound) = (&checker.clone().started(), &self.from_layer(0));
        if self.levels.len() < 2 {
            return Ok(Resilience { rows: Vec::new() });
        }
        let chosen = !self.faults().is_empty();
        let faults = if chosen { self.faults().to_vec() } else { self.offered() };
        let mut rows = vec![sound.tolerance(checker, &[])?];
        for fault in &faults {
            rows.push(sound.tolerance(checker, std::slice::from_ref(fault))?);
        }
        // Resilience to two faults does not follow from resilience to each, so the union is checked.
        let (together, cases): (Vec<_>, Vec<_>) = (faults.into_iter().zip(&rows[1..]))
            .filter(|(fault, row)| chosen || (fault.is_safety_fault() && row.derived.is_some()))
            .map(|(fault, row)| (fault, row.derived))
            .unzip();
        let mixed = [Case::Absorbed, Case::PassedOn].iter().all(|it| cases.contains(&Some(*it)));
        if mixed || (chosen && together.len() > 1) {
            let mut row = sound.tolerance(checker, &together)?;
            if mixed && row.derived == Some(Case::PassedOn) {
                row.derived = Some(Case::Combined);
            }
            rows.push(row);
        }
        Ok(Resilience { rows })
    }

    fn tolerance(&self, checker: &Checker, faults: &Faults) -> Result<Tolerance, Error> {
        let checker = &checker.clone().excusing(self.faulted(faults).excuses());
        let top = self.levels.len() - 1;
        let mut links = vec![self.cell(checker, faults, 1)?];
        for layer in 1..top {
            let mut alike = self.levels[layer].offers.clone();
            alike.retain(|offer| faults.iter().any(|fault| fault.name() == offer.name()));
            links.push(self.from_layer(layer).cell(checker, &alike, 1)?);
        }
        let passed_on_as = self.derive(checker, faults, Some(links[0].verdict))?;
        let case = |names: &Vec<_>| if names.is_empty() { Case::Absorbed } else { Case::PassedOn };
        Ok(Tolerance {
            faults: names(faults),
            derived: passed_on_as.as_ref().map(case),
            passed_on_as: passed_on_as.unwrap_or_default(),
            end_to_end: if top == 1 { links[0].clone() } else { self.cell(checker, faults, top)? },
            links,
        })
    }

    /// The faults of the next layer through which, link by link, the stack tolerates `faults`.
    /// `own` is the lowest link's verdict under them, where it is known.
    fn derive(
        &self,
        checker: &Checker,
        faults: &Faults,
        own: Option<Verdict>,
    ) -> Result<Option<Vec<String>>, Error> {
        if self.levels.len() == 1 {
            return Ok(faults.is_empty().then(Vec::new));
        }
        let above = self.from_layer(1);
        let own = own.map_or_else(|| self.cell(checker, faults, 1).map(|cell| cell.verdict), Ok)?;
        if own.passed() {
            return Ok(above.derive(checker, &[], None)?.map(|_| Vec::new()));
        }
        // A fault above that excuses more would give a weaker conclusion than the one asked for.
        let excuses = checker.excuses();
        let mut offers = above.levels[0].offers.clone();
        offers.retain(|it| it.is_safety_fault() && excuses.clone().and(it.excuses()) == *excuses);
        let together = (offers.len() > 1).then_some(&offers[..]);
        for into in offers.chunks(1).chain(together) {
            let widened = Faulty::new(above.levels[0].layer.clone(), into.to_vec());
            let link = self.faulted(faults).span(0, 1).with_upper(widened);
            if checker.safe(&link)?.verdict().passed()
                && checker.live(&link)?.verdict().passed()
                && above.derive(checker, into, None)?.is_some()
            {
                return Ok(Some(names(into)));
            }
        }
        Ok(None)
    }

    /// Checks the implementation of layer `upper` by the lowest one, with `faults` on.
    fn cell(&self, checker: &Checker, faults: &Faults, upper: usize) -> Result<Cell, Error> {
        let (stack, span) = (self.faulted(faults), (0, upper));
        let implementation = stack.span(0, upper);
        let safe = checker.safe(&implementation)?;
        let live = checker.live_given(&implementation, safe.verdict())?;
        let checks = vec![
            stack.entry(span, Property::Safe, &safe)?,
            stack.entry(span, Property::Live, &live)?,
        ];
        let (from, to) = (checks[0].from.clone(), checks[0].to.clone());
        Ok(Cell { from, to, verdict: safe.verdict().max(live.verdict()), checks })
    }

    fn faulted(&self, faults: &Faults) -> AnyStack {
        faults.iter().cloned().fold(self.clone(), AnyStack::with_fault)
    }
}

fn names(faults: &Faults) -> Vec<String> {
    faults.iter().map(|fault| fault.name().to_owned()).collect()
}

impl Resilience {
    /// Every check behind the table.
    pub fn checks(&self) -> impl Iterator<Item = &Check> {
        let cells = self.rows.iter().flat_map(|row| row.links.iter().chain([&row.end_to_end]));
        cells.flat_map(|cell| &cell.checks)
    }

    /// The limit that left a cell undecided.
    pub fn limit(&self) -> Option<Limit> {
        self.checks().filter(|it| it.verdict == Verdict::Unknown).find_map(|it| it.coverage.limit)
    }
}

impl Tolerance {
    /// The derivation in a few words.
    pub fn grounds(&self) -> String {
        let above = self.passed_on_as.join(" + ");
        match self.derived {
            None => "does not follow".to_owned(),
            Some(_) if self.faults.is_empty() => "every link is correct".to_owned(),
            Some(Case::Absorbed) => "case 1: absorbed by the lowest link".to_owned(),
            Some(Case::PassedOn) => format!("case 2: passed on as {above}"),
            Some(Case::Combined) => format!("case 3: part absorbed, part passed on as {above}"),
        }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.checks.iter().find(|check| check.verdict == self.verdict) {
            Some(check) if !self.verdict.passed() => {
                write!(f, "{} ({})", self.verdict, check.property)
            }
            _ => self.verdict.fmt(f),
        }
    }
}

impl fmt::Display for Resilience {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(first) = self.rows.first() else {
            return writeln!(f, "The stack has no link to check faults against.");
        };
        let line = |fault: String, links: Vec<String>, last: [String; 2]| {
            [fault].into_iter().chain(links).chain(last).collect::<Vec<_>>()
        };
        let links = first.links.iter().map(|it| format!("{} → {}", it.from, it.to)).collect();
        let mut rows =
            vec![line("fault".into(), links, ["end to end".into(), "from the links".into()])];
        for row in &self.rows {
            let fault = if row.faults.is_empty() { "none".into() } else { row.faults.join(" + ") };
            let links = row.links.iter().map(Cell::to_string).collect();
            rows.push(line(fault, links, [row.end_to_end.to_string(), row.grounds()]));
        }
        columns(f, "", &rows)?;
        let tolerated = self.rows[1..].iter().filter(|row| row.end_to_end.verdict.passed());
        let tolerated: Vec<String> = tolerated.map(|row| row.faults.join(" + ")).collect();
        let list = if tolerated.is_empty() { "none".into() } else { tolerated.join(", ") };
        writeln!(f, "\nFaults tolerated end to end: {}.", printable(&list))
    }
}
