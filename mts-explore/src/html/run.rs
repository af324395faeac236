//! Steps as rows, with a cell for each layer.

use maud::{Markup, html};
use mts_core::{AnyState, Label};
use mts_stack::{Check, Property, Trace};

use super::{layers::Starved, shortened};
use crate::lens::{Effect, Lens, Move};

/// A cell is a summary: the layer's card has the whole state.
const MOST_CHARACTERS: usize = 160;
const MOST_MOVES: usize = 8;

/// A refuted check, or a "can happen" that holds, with its run spelled out.
pub(crate) struct Refutation<'a> {
    pub check: &'a Check,
    pub trace: &'a Trace,
    /// The number of the run's layer in the whole stack.
    pub layer: usize,
    /// The run's states and, in a lasso, the one that closes the loop.
    pub states: Vec<AnyState>,
}

impl<'a> Refutation<'a> {
    /// The counterexample of `check`, if it has one in a stack of these layers.
    pub fn of(check: &'a Check, names: &[&str]) -> Option<Self> {
        let trace = check.counterexample.as_ref().or(check.witness.as_ref())?;
        let layer = names.iter().position(|name| *name == trace.layers()[0])?;
        let states = trace.run().states().iter().chain(trace.run().closing()).cloned().collect();
        Some(Refutation { check, trace, layer, states })
    }

    pub fn starved(&self) -> Option<Starved<'a>> {
        let set = self.trace.starved().filter(|_| self.check.property == Property::Live)?;
        let layer = self.trace.layers().iter().position(|name| *name == self.check.to)?;
        Some(Starved { layer, set })
    }

    /// Whether the step into `states[number]` is part of the loop.
    pub fn loops_at(&self, number: usize) -> bool {
        self.trace.loop_start().is_some_and(|start| number > start)
    }

    pub fn summary(&self) -> Markup {
        let steps = self.states.len() - 1;
        let kind = match (self.check.property, self.trace.loop_start()) {
            (Property::Complete, _) => format!("an unrealised run of {}", self.check.to),
            (_, Some(start)) => format!("a lasso with a loop of {}", counted(steps - start)),
            (property, None) if property.is_liveness() => {
                format!("a run that ends after {}", counted(steps))
            }
            _ => format!("a run of {}", counted(steps)),
        };
        html! {
            div.refutation {
                h3 {
                    (self.check.from) " → " (self.check.to) ", " (super::verdicts::question(self.check))
                    @if self.check.witness.is_some() { ": shown by " } @else { ": refuted by " } (kind)
                }
                p { (self.trace.reason()) }
            }
        }
    }

    /// The line under a lasso's last step.
    pub fn closing(&self) -> Option<String> {
        let start = self.trace.loop_start()?;
        Some(match self.states.last() == self.states.get(start) {
            true => format!("↻ This is state {start} again, so the loop repeats for ever."),
            false => format!("↻ This state has the future of state {start}, so the loop repeats."),
        })
    }
}

pub(crate) fn counted(steps: usize) -> String {
    format!("{steps} step{}", if steps == 1 { "" } else { "s" })
}

pub(crate) fn badge(effect: &Effect) -> Markup {
    html! {
        @match effect {
            Effect::Moves(moves) => @match moves.len() {
                0 => span.badge.stutter { "stutter" },
                1 if moves[0].faulty => span.badge.fault { "fault" },
                1 => span.badge.step { "step" },
                several => span.badge.several { (counted(several)) },
            },
            Effect::Violation(_) => span.badge.violation { "violation" },
            Effect::Undecided(_) => span.badge.undecided { "undecided" },
        }
    }
}

/// The names of the layers, over the rows.
pub(crate) fn heading(lens: &Lens) -> Markup {
    html! { div.columns.heading aria-hidden="true" { @for name in lens.names() { span { (name) } } } }
}

/// The cells of the step into `states[number]`, or of the initial state. Of several steps with
/// those ends, only the one `taken` is named, if that is known.
pub(crate) fn cells_at(
    lens: &Lens,
    states: &[AnyState],
    number: usize,
    taken: Option<&Label>,
) -> Markup {
    let mark = html! { span.number { (number) } };
    match number.checked_sub(1) {
        Some(before) => cells(lens, mark, &states[before], &states[number], taken),
        None => html! { span.cell { (mark) span.moves { span.action { "start" } } } },
    }
}

/// The cells of one step. `mark` stands before the first.
pub(crate) fn cells(
    lens: &Lens,
    mark: Markup,
    from: &AnyState,
    to: &AnyState,
    taken: Option<&Label>,
) -> Markup {
    let action = || taken.map_or_else(|| lens.action(from, to), Label::to_string);
    let mut effects = lens.effects(from, to);
    if let (Some(taken), Effect::Moves(moves)) = (taken, &mut effects[0]) {
        (moves[0].action, moves[0].faulty) = (action(), taken.is_faulty());
    }
    html! {
        @for (layer, (name, effect)) in lens.names().iter().zip(effects).enumerate() {
            // Beside a diagram a row has a fixed height, so the words may be cut.
            span.cell title=[taken.and_then(|_| in_full(&effect))] {
                @if layer == 0 { (mark) } @else { span.of { (name) } }
                span.moves {
                    @match &effect {
                        Effect::Moves(moves) => {
                            @if moves.len() != 1 { (badge(&effect)) }
                            @for one in moves.iter().take(MOST_MOVES) { (words(one)) }
                            @if moves.len() > MOST_MOVES { span.change { "…" } }
                        }
                        Effect::Violation(rule) | Effect::Undecided(rule) => {
                            @if layer == 0 { span.action { (action()) } " " }
                            (badge(&effect))
                            span.rule { (shortened(rule, 2 * MOST_CHARACTERS)) }
                        }
                    }
                }
            }
        }
    }
}

fn in_full(effect: &Effect) -> Option<String> {
    let words = match effect {
        Effect::Moves(moves) => {
            Vec::from_iter(moves.iter().map(|it| format!("{} — {}", it.action, it.change)))
                .join("; ")
        }
        Effect::Violation(rule) | Effect::Undecided(rule) => rule.clone(),
    };
    (!words.is_empty()).then(|| shortened(&words, MOST_MOVES * MOST_CHARACTERS))
}

fn words(one: &Move) -> Markup {
    html! {
        span.move {
            span.action { (shortened(&one.action, MOST_CHARACTERS)) }
            @if one.faulty { " " span.badge.fault { "fault" } }
            @if one.excused { " " span.badge.stutter { "not owed" } }
            span.change { (shortened(&one.change, MOST_CHARACTERS)) }
        }
    }
}
