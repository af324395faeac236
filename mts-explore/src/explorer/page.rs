//! The explorer's page. It is one form, each of whose buttons leads to another position.

use maud::{Markup, html};

use super::{
    checks::Standing,
    position::MOST_STEPS,
    site::{Site, Visit},
};
use crate::{
    html::{
        document,
        layers::cards,
        run::{self, Refutation},
        shortened, verdicts,
    },
    sequence::Sequence,
};

const STEPS_PER_PAGE: usize = 100;
/// How many steps of the run are listed on each side of the present one.
const NEARBY: usize = 40;

fn page(title: &str, body: Markup) -> String {
    let head = html! {
        link rel="stylesheet" href="/stack.css";
        link rel="stylesheet" href="/explorer.css";
        script src="/explorer.js" {}
    };
    document(title, head, body)
}

pub(super) fn problem(message: &str) -> String {
    let body = html! {
        header.top { span.logo { "mts" } h1 { "This cannot be shown" } }
        main.problem {
            p #problem role="alert" { (message) }
            p { "Go back, or " a href="/" { "start again" } "." }
        }
    };
    page("This cannot be shown", body)
}

pub(super) fn explorer(site: &Site, visit: &Visit) -> String {
    let (position, refutation) = (&visit.position, visit.refutation(site));
    let starved = refutation.as_ref().and_then(Refutation::starved);
    let body = html! {
        form #explorer action="/go" {
            @for (name, value) in position.fields() { input type="hidden" name=(name) value=(value); }
            header.top {
                span.logo { "mts" }
                h1 { (site.stack) }
                button #copy type="button" data-key="l" { "Copy link" }
                button #theme type="button" data-key="t" { "Light or dark" }
            }
            main {
                (controls(visit, refutation.as_ref()))
                @match (&refutation, &visit.standing) {
                    (Some(refutation), _) => (refutation.summary()),
                    (None, Standing::Done(_)) if position.check.is_some() => p.notice {
                        "The link calls this run a counterexample, but the checks did not give it."
                    },
                    _ => {},
                }
                div #layers { (cards(&visit.lens, &visit.states, position.at, starved)) }
                @if refutation.is_some() {
                    (history(visit, refutation.as_ref())) (enabled(visit))
                } @else {
                    (enabled(visit)) (history(visit, None))
                }
            }
            aside { (faults(site, visit)) (checks(site, visit)) (layers(site, visit)) (starts(visit)) (keys()) }
        }
    };
    page(&site.stack.to_string(), body)
}

fn controls(visit: &Visit, refutation: Option<&Refutation>) -> Markup {
    let (at, last) = (visit.position.at, visit.position.run.len());
    let again = refutation.and_then(|it| it.trace.loop_start()).filter(|_| at == last);
    html! {
        nav.controls aria-label="The run" {
            button #first name="seek" value="0" data-key="Home" disabled[at == 0] { "Start" }
            button #back name="seek" value=(at.saturating_sub(1)) data-key="ArrowLeft"
                disabled[at == 0] { "← Back" }
            button #next name="seek" value=(again.unwrap_or(at) + 1) data-key="ArrowRight"
                disabled[at == last && again.is_none()] {
                @if again.is_some() { "Round again ↻" } @else { "Forward →" }
            }
            button #last name="seek" value=(last) data-key="End" disabled[at == last] { "End" }
            span #place role="status" {
                "Step " (at) " of " (last)
                @if refutation.is_some_and(|it| it.loops_at(at)) { ", in the loop" }
            }
            button #restart name="restart" value=(visit.position.layer) data-key="r"
                disabled[last == 0] { "Clear the run" }
        }
    }
}

fn enabled(Visit { position, lens, states, .. }: &Visit) -> Markup {
    let (now, all) = (&states[position.at], lens.enabled(&states[position.at]));
    let pages = all.len().div_ceil(STEPS_PER_PAGE).max(1);
    let page = position.page.min(pages - 1);
    let shown = all.iter().enumerate().skip(page * STEPS_PER_PAGE).take(STEPS_PER_PAGE);
    html! {
        h2 { "Enabled steps " span.count { (all.len()) } }
        div #steps .rows {
            @if all.is_empty() { p.aside { "No step is enabled: the run ends here." } }
            @else { (run::heading(lens)) }
            @for (place, (choice, step)) in shown.enumerate() {
                @let key = (place < 9).then_some(place + 1);
                @let mark = html! { span.number { @if let Some(key) = key { kbd { (key) } } } };
                button.columns.row id={ "take-" (choice) } name="take" value=(choice) data-key=[key]
                    disabled[position.at == MOST_STEPS] {
                    (run::cells(lens, mark, now, step.to(), None))
                }
            }
            @if position.at == MOST_STEPS { p.aside { "The explorer follows a run no further." } }
            @if pages > 1 {
                p.aside {
                    "Page " (page + 1) " of " (pages) " "
                    button #turn name="turn" value=((page + 1) % pages) { "Next page" }
                }
            }
        }
    }
}

fn history(
    Visit { position, lens, states, .. }: &Visit,
    refutation: Option<&Refutation>,
) -> Markup {
    let shown = position.at.saturating_sub(NEARBY)..states.len().min(position.at + NEARBY + 1);
    let row = |number: usize, cells: Markup| {
        html! {
            button.columns.row.looping[refutation.is_some_and(|it| it.loops_at(number))]
                id={ "seek-" (number) } name="seek" value=(number)
                aria-current=[(number == position.at).then_some("step")] { (cells) }
        }
    };
    html! {
        h2 { @if refutation.is_some() { "The counterexample" } @else { "The run" } }
        div #run .rows {
            @if let Some(sequence) = Sequence::of(lens, states, refutation) {
                (sequence.draw(|number| shown.contains(&number), Some(position.at), row))
            } @else {
                (run::heading(lens))
                @if shown.start > 0 { p.aside { "…" } }
                @for number in shown.clone() { (row(number, run::cells_at(lens, states, number, None))) }
                @if shown.end < states.len() { p.aside { "…" } }
            }
            @if let Some(closing) = refutation.and_then(Refutation::closing) {
                p.aside.looping { (closing) }
            }
        }
    }
}

fn faults(site: &Site, visit: &Visit) -> Markup {
    html! {
        h2 { "Faults" }
        div #faults .switches {
            @if site.faults.is_empty() { p.none { "The lowest layer offers none." } }
            @for (number, fault) in site.faults.iter().enumerate() {
                button id={ "fault-" (number) } name="switch" value=(fault.name())
                    aria-pressed=(visit.position.faults.iter().any(|on| on == fault.name())) {
                    (fault.name())
                }
            }
        }
    }
}

fn checks(site: &Site, visit: &Visit) -> Markup {
    let open = |number: usize| {
        html! {
            button id={ "open-" (number) } name="open" value=(number)
                aria-pressed=(visit.position.check == Some(number)) { "Show" }
        }
    };
    html! {
        h2 { "Checks" }
        div #checks data-busy[matches!(visit.standing, Standing::Busy(_))] {
            @match &visit.standing {
                Standing::NotRun => {
                    button #check .primary name="checks" value="run" data-key="c" { "Run the checks" }
                    p.note { "With these faults, to depth " (site.checker.depth_bound()) "." }
                }
                Standing::Busy(progress) => {
                    button #check name="checks" value="stop" { "Stop" }
                    p #progress .note { (progress) }
                }
                Standing::Done(report) => {
                    (verdicts::list(report, &site.stack.names(), open))
                    @if report.limit().is_some() {
                        button #check name="checks" value="run" data-key="c" { "Run them again" }
                    }
                }
                Standing::Failed(cause) => p.rule role="alert" { (cause) },
            }
        }
    }
}

fn layers(site: &Site, visit: &Visit) -> Markup {
    html! {
        h2 { "Take the steps of" }
        div.switches {
            @for (number, name) in site.stack.names().into_iter().enumerate() {
                button id={ "layer-" (number) } name="restart" value=(number)
                    aria-pressed=(number == visit.position.layer) { (name) }
            }
        }
    }
}

/// The initial states near the present one, if there are several.
fn starts(Visit { position, lens, .. }: &Visit) -> Markup {
    let layer = &lens.layers()[0];
    let all = layer.initial_states();
    let shown = all.iter().enumerate().skip(position.start.saturating_sub(NEARBY / 4));
    html! {
        @if all.len() > 1 {
            h2 { "Initial states " span.count { (all.len()) } }
            div #starts .switches {
                @for (number, state) in shown.take(NEARBY / 2) {
                    button id={ "begin-" (number) } name="begin" value=(number)
                        aria-pressed=(number == position.start) {
                        (shortened(&layer.view(state).to_string(), 80))
                    }
                }
            }
        }
    }
}

fn keys() -> Markup {
    let keys: [(&[&str], &str); 8] = [
        (&["1", "9"], "take a step"),
        (&["↑", "↓"], "choose, then Enter"),
        (&["←", "→"], "back, forward"),
        (&["Home", "End"], "ends of the run"),
        (&["c"], "run the checks"),
        (&["r"], "clear the run"),
        (&["l"], "copy the link"),
        (&["t"], "light or dark"),
    ];
    html! {
        h2 { "Keys" }
        dl.keys {
            @for (keys, meaning) in keys {
                dt { @for key in keys { kbd { (key) } @if *key == "1" { "–" } } }
                dd { (meaning) }
            }
        }
    }
}
