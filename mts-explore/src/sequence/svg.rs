//! A chart as inline SVG.
//!
//! A letter runs down beside its sender's lifeline while it is in flight, and crosses over in the row
//! of the step that takes it. A step takes one letter at most, so no words overlap.

use maud::{Markup, html};
use mts_core::printable;

use super::{
    chart::{Chart, Fate, Lane, Letter, Mark},
    layout::{CHARACTER, HEAD, Layout, ROW},
};
use crate::html::{blocks::colour, shortened};

pub(super) fn draw(chart: &Chart, layout: &Layout, current: Option<usize>) -> Markup {
    let (width, height, bottom) = (layout.width(), layout.height(), layout.bottom());
    let letters = || chart.letters.iter().enumerate();
    let crossings = || letters().flat_map(|(place, it)| crossings(layout, place, it));
    html! {
        svg.chart width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) }
            role="img" aria-label="A sequence diagram of the steps beside it" {
            @if let Some(start) = chart.loop_start { (lasso(layout, start)) }
            @if let Some(step) = current { rect.current y=(layout.top(step)) width=(width) height=(ROW) {} }
            @for row in &layout.rows { path.ruled d={ "M0 " (layout.top(row.start)) ".5H" (width) } {} }
            @for &lane in &chart.lanes { (lifeline(chart, layout, lane)) }
            @for (place, letter) in letters() { (track(layout, place, letter)) }
            @for crossing in crossings() { (crossing.arrow()) }
            @for (number, step) in chart.steps.iter().enumerate().filter(|it| layout.shows(it.0)) {
                @if let Some((step, agent)) = step.as_ref().and_then(|it| Some((it, it.agent()?))) {
                    circle class={ "dot " (if step.is_faulty() { "fault".to_owned() } else { colour(agent) }) }
                        cx=(layout.x(Lane::Agent(agent))) cy=(layout.y(number)) r="4" {}
                }
            }
            @for (step, agent, it) in chart.marks.iter().filter(|it| layout.shows(it.0)) {
                (mark(layout, *agent, layout.y(*step), it))
            }
            @for &(agent, last) in &chart.stops {
                @let (x, y) = (layout.x(Lane::Agent(agent)), layout.top(last) + ROW);
                g.stop { path d={ "M" (x - 8) " " (y) "h16" } {} text x=(x + 12) y=(y + 3) { "stops" } }
            }
            @if !layout.lines.is_empty() {
                path.ruled d={ "M0 " (bottom) ".5H" (width) } {}
                text.caption x="16" y=(bottom + 16) { "still in flight" }
            }
            @if layout.more > 0 {
                text.caption x="16" y=(layout.line(layout.lines.len())) { "and " (layout.more) " more" }
            }
            @for crossing in crossings() { (crossing.words(layout)) }
        }
    }
}

fn tone(lane: Lane) -> String {
    match lane {
        Lane::Client(_) => "client".to_owned(),
        Lane::Agent(agent) => colour(agent),
    }
}

fn lifeline(chart: &Chart, layout: &Layout, lane: Lane) -> Markup {
    let x = layout.x(lane);
    let name = match lane {
        Lane::Client(client) => format!("client {client}"),
        Lane::Agent(agent) => agent.to_string(),
    };
    let stop = chart.stops.iter().find(|it| Lane::Agent(it.0) == lane);
    let end = stop.map_or(layout.height(), |it| layout.top(it.1) + ROW);
    let half = (name.len() as i32 * CHARACTER / 2 + 8).max(16);
    html! {
        g class={ "lane " (tone(lane)) } {
            path.life d={ "M" (x) " " (HEAD - 8) "V" (end) } {}
            @if stop.is_some() { path.life.over d={ "M" (x) " " (end) "V" (layout.height()) } {} }
            rect x=(x - half) y="7" width=(2 * half) height="22" rx="11" {}
            text x=(x) y="22" { (name) }
            @for &(_, asked, answered) in chart.calls.iter().filter(|it| Lane::Client(it.0) == lane) {
                @let (top, end) = (layout.y(asked), answered.map_or(layout.bottom(), |it| layout.y(it)));
                rect.call x=(x - 4) y=(top) width="8" height=(end - top) {}
            }
        }
    }
}

/// The band behind the steps of the loop, and an arrow from its end back to its start.
fn lasso(layout: &Layout, start: usize) -> Markup {
    let (top, bottom) = (layout.top(start + 1), layout.bottom());
    html! {
        g.lasso {
            title { "These steps repeat for ever" }
            rect y=(top) width=(layout.width()) height=(bottom - top) {}
            path d={ "M22 " (bottom - 6) "H14q-6 0-6-6V" (top + 13) "q0-6 6-6h4" } {}
            path.head d={ "M24 " (top + 7) "l-8-4v8z" } {}
        }
    }
}

fn mark(layout: &Layout, agent: usize, y: i32, mark: &Mark) -> Markup {
    let x = layout.x(Lane::Agent(agent));
    let (class, text) = match mark {
        Mark::Timeout(timer) if timer.is_empty() => ("timeout", "timeout".to_owned()),
        Mark::Timeout(timer) => ("timeout", format!("timeout {timer}")),
        Mark::Crash(kind) => ("crash", format!("crash: {kind}")),
    };
    html! {
        g class={ (class) " " (colour(agent)) } {
            @match mark {
                Mark::Timeout(_) => {
                    circle cx=(x) cy=(y) r="6.5" {}
                    path d={ "M" (x) " " (y - 4) "v4h3" } {}
                }
                Mark::Crash(_) => path d={ "M" (x + 3) " " (y - 9) "l-9 11h5l-2 9 9-12h-5z" } {},
            }
            (words(layout, &text, "", x, y - 11))
        }
    }
}

/// `text` and `suffix` about `middle`, moved and cut so that they stay inside the picture.
fn words(layout: &Layout, text: &str, suffix: &str, middle: i32, y: i32) -> Markup {
    let room = ((layout.width() - 32) / CHARACTER) as usize - suffix.len();
    let short = shortened(&printable(text), room) + suffix;
    let half = short.chars().count() as i32 * CHARACTER / 2;
    let x = middle.min(layout.width() - half - 4).max(half + 26);
    html! { text.words x=(x) y=(y) { title { (text) } (short) } }
}

/// The way of a letter from its sender down to its last crossing.
fn track(layout: &Layout, place: usize, letter: &Letter) -> Markup {
    let (x, top) = (layout.x(letter.from), layout.y(letter.sent));
    let line = layout.lines.iter().position(|it| *it == place).map(|it| layout.line(it));
    let end = letter.fates.last().map(|it| layout.y(it.0)).or(line).unwrap_or(layout.bottom());
    html! {
        @if end > top {
            path class={ "track " (tone(letter.from)) }
                d={ "M" (x) " " (top) "l" (layout.tracks[place]) " 12V" (end - 6) } {}
        }
    }
}

/// Where a letter leaves its track for its receiver.
struct Crossing<'a> {
    letter: &'a Letter,
    /// `None` if it is still in flight.
    fate: Option<Fate>,
    /// Whether it comes down a track, and not straight from its sender.
    bends: bool,
    from: i32,
    to: i32,
    y: i32,
}

fn crossings<'a>(layout: &Layout, place: usize, letter: &'a Letter) -> Vec<Crossing<'a>> {
    let shown = letter.fates.iter().filter(|it| layout.shows(it.0));
    let taken = shown.map(|&(step, fate)| (Some(fate), step != letter.sent, layout.y(step)));
    let line = layout.lines.iter().position(|it| *it == place);
    let all = taken.chain(line.map(|line| (None, true, layout.line(line))));
    let crossing = |(fate, bends, y)| {
        let from = layout.x(letter.from) + if bends { layout.tracks[place] } else { 0 };
        Crossing { letter, fate, bends, from, to: layout.x(letter.to), y }
    };
    all.map(crossing).collect()
}

impl Crossing<'_> {
    fn class(&self) -> String {
        let fate = match self.fate {
            Some(Fate::Arrives) => "arrives",
            Some(Fate::ArrivesAgain) => "again",
            Some(Fate::Lost) => "lost",
            None => "flying",
        };
        format!("letter {fate} {}", tone(self.letter.from))
    }

    fn arrow(&self) -> Markup {
        let Crossing { from, to, y, .. } = *self;
        let way = (to - from).signum();
        // What does not arrive ends short of the lifeline.
        let arrives = matches!(self.fate, Some(Fate::Arrives | Fate::ArrivesAgain));
        let end = to - way * if arrives { 5 } else { ((to - from).abs() / 2).min(18) };
        let start = match self.bends {
            true => format!("M{from} {}q0 6 {} 6", y - 6, 6 * way),
            false => format!("M{from} {y}"),
        };
        html! {
            g class=(self.class()) {
                path.way d={ (start) "H" (end) } {}
                @match self.fate {
                    Some(Fate::Lost) => path.cross d={ "M" (end - 5) " " (y - 5) "l10 10m0-10l-10 10" } {},
                    _ => path.head d={ "M" (end) " " (y) "l" (-8 * way) " -4v8z" } {},
                }
            }
        }
    }

    fn words(&self, layout: &Layout) -> Markup {
        let suffix = match self.fate {
            Some(Fate::ArrivesAgain) => " (again)",
            Some(Fate::Lost) => " (lost)",
            _ => "",
        };
        let middle = (self.from + self.to) / 2;
        html! { g class=(self.class()) { (words(layout, &self.letter.text, suffix, middle, self.y - 7)) } }
    }
}
