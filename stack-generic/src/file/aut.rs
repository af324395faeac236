//! Aldebaran files: `des (initial, transitions, states)`, then a line `(from, label, to)` for each
//! transition.

use foldhash::HashMap;
use mts_text::{Problem, excerpt};

use super::draft::{Draft, Edge, Source};
use crate::Name;

const HEADER: &str = "the header `des (initial, transitions, states)`";
const TRANSITION: &str = "a transition `(from, label, to)`";

pub(super) fn parse(source: Source, warnings: &mut Vec<Problem>) -> Result<Draft, Problem> {
    let mut lines = source.text.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = lines.next().unwrap_or(source.text);
    let header = first.get(..3).filter(|word| word.eq_ignore_ascii_case("des"));
    let header = header.ok_or_else(|| expected(source, first, HEADER))?;
    let [initial, promised, declared] = triple(source, first[header.len()..].trim(), HEADER)?;

    let mut states = States { source, names: HashMap::default(), highest: (0, initial) };
    let initial = states.name(initial)?;
    let (transition_count, state_count) = (number(source, promised)?, number(source, declared)?);
    let mut edges = Vec::new();
    for line in lines {
        let [from, label, to] = triple(source, line, TRANSITION)?;
        let label = match label.strip_prefix('"') {
            None => label,
            Some(rest) => rest.strip_suffix('"').ok_or_else(|| {
                source.problem(label, "the label opens a quotation and does not close it")
            })?,
        };
        let label = (!label.is_empty()).then(|| Name::new(label));
        edges.push(Edge { from: states.name(from)?, to: states.name(to)?, label, agent: None });
    }

    let found = edges.len() as u64;
    let mismatch = format!("the header promises {transition_count} transitions");
    if found < transition_count {
        let cause = format!("{mismatch}, but the file ends after {found}: it may be cut short");
        return Err(source.problem(promised, cause));
    }
    if found > transition_count {
        warnings.push(source.problem(promised, format!("{mismatch}; all {found} were read")));
    }
    let (used, (highest, place)) = (states.names.len() as u64, states.highest);
    let mismatch = format!("the header declares {state_count} states");
    if highest >= state_count {
        warnings.push(source.problem(place, format!("{mismatch}, but they go up to {highest}")));
    } else if used < state_count {
        warnings.push(source.problem(declared, format!("{mismatch}, but only {used} occur")));
    }
    Ok(Draft::new(initial, edges))
}

struct States<'a> {
    source: Source<'a>,
    names: HashMap<u64, Name>,
    highest: (u64, &'a str),
}

impl<'a> States<'a> {
    fn name(&mut self, text: &'a str) -> Result<Name, Problem> {
        if text.contains('/') && text.contains(char::is_whitespace) {
            let cause = "this is a probability distribution, and only plain states can be read";
            return Err(self.source.problem(text, cause));
        }
        let number = number(self.source, text)?;
        if number > self.highest.0 {
            self.highest = (number, text);
        }
        Ok(*self.names.entry(number).or_insert_with(|| Name::new(&number.to_string())))
    }
}

/// Splits `(a, b, c)` at its first and last comma, since a label may hold any character.
fn triple<'a>(source: Source, text: &'a str, what: &str) -> Result<[&'a str; 3], Problem> {
    let parts = || {
        let (first, rest) = text.strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
        let (middle, last) = rest.rsplit_once(',')?;
        Some([first, middle, last].map(str::trim))
    };
    let parts = parts().ok_or_else(|| expected(source, text, what))?;
    if holds_two(parts[1]) {
        return Err(source.problem(text, "each transition needs a line of its own"));
    }
    Ok(parts)
}

/// Whether a label is really `a, 1) (1, b`: the middle of two transitions on one line.
fn holds_two(label: &str) -> bool {
    let digit_or_blank = |it: char| it.is_ascii_digit() || it.is_whitespace();
    let quoted = label.starts_with('"');
    label.match_indices(')').any(|(at, _)| {
        let before = label[..at].trim_end_matches(digit_or_blank).strip_suffix(',');
        let after = label[at + 1..].trim_start().strip_prefix('(');
        before.is_some_and(|before| !quoted || before.trim_end().ends_with('"'))
            && after.is_some_and(|it| it.trim_start_matches(digit_or_blank).starts_with(','))
    })
}

fn number(source: Source, text: &str) -> Result<u64, Problem> {
    text.parse().map_err(|_| expected(source, text, "a whole number below 2^64"))
}

fn expected(source: Source, text: &str, what: &str) -> Problem {
    let found = if text.trim().is_empty() { "nothing".to_owned() } else { excerpt(text) };
    source.problem(text, format!("expected {what}, found {found}"))
}
