//! The result of a check as one HTML file.

mod resilience;

use maud::{Markup, PreEscaped, html};
use mts_check::guard;
use mts_core::{Excuses, Stride};
use mts_stack::{AnyStack, LayerCount, Report, Resilience};

use crate::{
    Error,
    html::{
        STYLE, document, grouped,
        layers::cards,
        run::{self, Refutation},
        verdicts,
    },
    lens::Lens,
    sequence::Sequence,
};

/// A longer counterexample shows only its two ends.
const MOST_ROWS: usize = 200;

/// A [`Report`] as a page with the stack's diagram, the verdicts and the counterexamples. It has no
/// script and loads nothing, so it can be mailed or kept by CI.
///
/// ```
/// use mts_stack::{Checker, Stack};
/// use mts_explore::HtmlReport;
/// use stack_generic::Program;
///
/// let dial = |marks: u8| Program::new(0, move |mark| [(mark + 1) % marks]);
/// let stack = Stack::new(dial(3)).above(dial(5), |mark: &u8| Some(mark % 3));
/// let report = stack.check(&Checker::new())?;
/// let page = HtmlReport::new(&stack, &report).render()?;
/// assert!(page.contains("safe: refuted by a run of 5 steps"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct HtmlReport<'a> {
    stack: &'a AnyStack,
    report: &'a Report,
    resilience: Option<&'a Resilience>,
}

impl<'a> HtmlReport<'a> {
    /// The page of `report`, which came from checking `stack`.
    pub fn new(stack: &'a AnyStack, report: &'a Report) -> Self {
        HtmlReport { stack, report, resilience: None }
    }

    /// Adds the table of faults against links, from [`AnyStack::resilience`] of the same stack.
    #[must_use]
    pub fn resilience(self, resilience: &'a Resilience) -> Self {
        HtmlReport { resilience: Some(resilience), ..self }
    }

    /// The text of the file.
    pub fn render(&self) -> Result<String, Error> {
        let names = self.stack.names();
        if self.report.layers.iter().zip(&names).any(|(layer, name)| layer.name != *name) {
            return Err(Error::OtherStack(self.stack.to_string()));
        }
        let head = html! {
            meta http-equiv="Content-Security-Policy"
                content="default-src 'none'; style-src 'unsafe-inline'; img-src data:";
            style { (PreEscaped(STYLE)) (PreEscaped(include_str!("../../assets/report.css"))) }
        };
        let body = guard(|| format!("writing the report of {}", self.stack), || self.body())?;
        Ok(document(&self.stack.to_string(), head, body))
    }

    fn body(&self) -> Markup {
        let (stack, report) = (self.stack, self.report);
        let refutations = (report.checks.iter().enumerate())
            .filter_map(|(number, check)| Some((number, Refutation::of(check, &stack.names())?)));
        let refutations: Vec<_> = refutations.collect();
        let excuses = report.excused.iter().fold(Excuses::default(), Excuses::set);
        let open = |number: usize| {
            let what =
                if report.checks[number].witness.is_some() { "example" } else { "counterexample" };
            html! { a href={ "#check-" (number) } { (what) } }
        };
        html! {
            header.top { span.logo { "mts" } h1 { (stack) } (verdicts::pill(report.verdict())) }
            main {
                h2 { "The stack" }
                (self.diagram())
                (self.conditions())
                h2 { "Verdicts" }
                (verdicts::list(report, &stack.names(), open))
                p.note {
                    b { "holds" } ": the whole reachable graph was examined. "
                    b { "bounded" } ": nothing is wrong within the bounds, which cut the graph. "
                    b { "refuted" } ": a counterexample was replayed on the layers. "
                    b { "unknown" } ": a limit stopped the search, or the question does not apply."
                }
                @if let Some(resilience) = self.resilience {
                    h2 { "Resilience" }
                    (resilience::table(resilience))
                }
                @if !refutations.is_empty() {
                    h2 { "Counterexamples" }
                    p.note { "Open a step to see the state after it in every layer." }
                }
                @for (number, refutation) in &refutations {
                    article id={ "check-" (number) } {
                        (counterexample(&Lens::new(stack, refutation.layer, &excuses), refutation))
                    }
                }
                @if let Some(resilience) = self.resilience {
                    (resilience::counterexamples(resilience, stack, &excuses))
                }
            }
        }
    }

    fn diagram(&self) -> Markup {
        let links = self.stack.links();
        html! {
            div.columns.cards.diagram {
                @for (number, name) in self.stack.names().into_iter().enumerate() {
                    section.card {
                        @if number > 0 { span.sigma aria-hidden="true" { "σ" } }
                        header { h3 { (name) } }
                        @if let Some(count) = self.report.layers.get(number) { (self.size(count)) }
                        p.note {
                            @match links.get(number).map(|link| link.stride()) {
                                Some(Stride::One) => "A step is at most one step of the next layer.",
                                Some(Stride::Many) => "A step may be many steps of the next layer.",
                                None => "The specification.",
                            }
                        }
                    }
                }
            }
        }
    }

    fn size(&self, LayerCount { coverage, .. }: &LayerCount) -> Markup {
        html! {
            p {
                b { (grouped(coverage.states)) } " states, "
                b { (grouped(coverage.transitions)) } " transitions"
                @match (coverage.finished, coverage.limit) {
                    (true, _) => @if coverage.cut { " " (coverage.bounds()) },
                    (false, Some(limit)) => { ", then " (limit) },
                    (false, None) => " before the counterexample",
                }
            }
            @if !coverage.unfired.is_empty() { p.note { "Never fired: " (coverage.unfired.join(", ")) } }
        }
    }

    fn conditions(&self) -> Markup {
        let report = self.report;
        html! {
            p.note {
                @for (what, names) in [("Faults", &report.faults), ("Excused", &report.excused)] {
                    @if !names.is_empty() { (what) ": " b { (names.join(", ")) } ". " }
                }
                (report.caveats().join(" "))
            }
        }
    }
}

fn counterexample(lens: &Lens, refutation: &Refutation) -> Markup {
    let states = &refutation.states;
    let skipped = MOST_ROWS / 2..states.len().saturating_sub(MOST_ROWS / 2);
    let closing = html! { @if let Some(it) = refutation.closing() { p.aside.looping { (it) } } };
    let table = html! {
        div.rows {
            (run::heading(lens))
            @for number in 0..states.len() {
                @if !skipped.contains(&number) {
                    details.looping[refutation.loops_at(number)] open[number + 1 == states.len()] {
                        summary.columns.row { (run::cells_at(lens, states, number, None)) }
                        (cards(lens, states, number, refutation.starved()))
                    }
                } @else if number == skipped.start {
                    p.aside { (grouped(skipped.len() as u64)) " more steps" }
                }
            }
            (closing)
        }
    };
    let row =
        |number, cells| html! { div.columns.row.looping[refutation.loops_at(number)] { (cells) } };
    html! {
        (refutation.summary())
        @if let Some(sequence) = Sequence::of(lens, states, Some(refutation)) {
            div.rows { (sequence.draw(|number| !skipped.contains(&number), None, row)) (closing) }
            details.folded { summary { "The steps in full, with their states" } (table) }
        } @else {
            (table)
        }
    }
}
