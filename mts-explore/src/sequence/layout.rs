//! Where the rows, the lifelines and the letters of a chart go, in pixels.

use std::ops::Range;

use super::chart::{Chart, Lane, Letter};

/// The heights of the heading and of a row. The style sheet gives the rows beside them the same.
pub(super) const HEAD: i32 = 36;
pub(super) const ROW: i32 = 44;
/// The height of a line that names a letter still in flight, and how many such lines there are at most.
pub(super) const LINE: i32 = 22;
const MOST_LINES: usize = 12;
const MARGIN: i32 = 62;
const CLIENT_GAP: i32 = 96;
/// The width of a character, rounded up.
pub(super) const CHARACTER: i32 = 7;
/// How many letters can run down one side of a lifeline before they overlap.
const TRACKS: usize = 7;

pub(super) struct Layout {
    /// The steps of each row: one that is shown, or a stretch that is not.
    pub rows: Vec<Range<usize>>,
    shown: Vec<bool>,
    lanes: Vec<Lane>,
    gap: i32,
    /// The letters still in flight that have a line, and how many more there are.
    pub lines: Vec<usize>,
    pub more: usize,
    /// For each letter, how far beside its sender's lifeline it runs down.
    pub tracks: Vec<i32>,
}

impl Layout {
    pub fn of(chart: &Chart, shown: impl Fn(usize) -> bool) -> Layout {
        let shown: Vec<bool> = (0..chart.steps.len()).map(shown).collect();
        let mut rows: Vec<Range<usize>> = Vec::new();
        for number in 0..shown.len() {
            match rows.last_mut() {
                Some(last) if !shown[number] && !shown[last.start] => last.end += 1,
                _ => rows.push(number..number + 1),
            }
        }
        let letters = chart.letters.iter().enumerate();
        let mut lines: Vec<_> = letters.filter(|it| it.1.fates.is_empty()).map(|it| it.0).collect();
        let more = lines.len().saturating_sub(MOST_LINES);
        lines.truncate(MOST_LINES);
        let lanes = Vec::from_iter(chart.lanes.iter().copied());
        // Words should fit between two agents and their tracks, as far as the page has room.
        let agents = lanes.iter().filter(|it| matches!(it, Lane::Agent(_))).count() as i32;
        let longest = chart.letters.iter().map(|it| it.text.chars().take(40).count()).max();
        let wanted = CHARACTER * longest.unwrap_or(0) as i32 + 130;
        let gap = wanted.min(460 / (agents - 1).max(1)).max(110);
        Layout { rows, shown, lanes, gap, lines, more, tracks: tracks(&chart.letters) }
    }

    pub fn shows(&self, step: usize) -> bool {
        self.shown[step]
    }

    pub fn x(&self, lane: Lane) -> i32 {
        let gap = |it: &Lane| if matches!(it, Lane::Client(_)) { CLIENT_GAP } else { self.gap };
        MARGIN + self.lanes.iter().take_while(|it| **it < lane).map(gap).sum::<i32>()
    }

    /// The top of the row of `step`.
    pub fn top(&self, step: usize) -> i32 {
        HEAD + ROW * self.rows.partition_point(|it| it.end <= step) as i32
    }

    /// Where `step` happens on a lifeline. Its words go above that.
    pub fn y(&self, step: usize) -> i32 {
        self.top(step) + 24
    }

    /// The end of the last row.
    pub fn bottom(&self) -> i32 {
        HEAD + ROW * self.rows.len() as i32
    }

    /// The height of line number `line` of those under the rows.
    pub fn line(&self, line: usize) -> i32 {
        self.bottom() + 18 + LINE * (line as i32 + 1)
    }

    pub fn width(&self) -> i32 {
        self.lanes.last().map_or(0, |last| self.x(*last) + MARGIN).max(260)
    }

    pub fn height(&self) -> i32 {
        match self.lines.len() + usize::from(self.more > 0) {
            0 => self.bottom() + 8,
            lines => self.line(lines - 1) + 12,
        }
    }
}

/// Gives each letter the nearest track that is free, on the side that faces its receiver.
fn tracks(letters: &[Letter]) -> Vec<i32> {
    let mut busy_until = std::collections::BTreeMap::new();
    let track = |letter: &Letter| {
        let is_left = letter.to < letter.from;
        let ends = busy_until.entry((letter.from, is_left)).or_insert([0; TRACKS]);
        let track = ends.iter().position(|end| *end <= letter.sent).unwrap_or(TRACKS - 1);
        ends[track] = letter.fates.last().map_or(usize::MAX, |it| it.0);
        // A letter to oneself needs room for its arrowhead.
        let nearest = if letter.to == letter.from { 20 } else { 12 };
        (nearest + 6 * track as i32) * if is_left { -1 } else { 1 }
    };
    letters.iter().map(track).collect()
}
