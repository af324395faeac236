//! The HTML that the explorer and the report share. `maud` escapes every value put into it.

pub(crate) mod blocks;
pub(crate) mod layers;
pub(crate) mod run;
mod state;
pub(crate) mod verdicts;

use maud::{DOCTYPE, Markup, html};
use mts_core::printable;

pub(crate) const STYLE: &str = include_str!("../../assets/stack.css");

/// A whole page. Characters that would reorder or hide a user's text are written as escapes.
pub(crate) fn document(title: &str, head: Markup, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (printable(title)) " · mts" }
                link rel="icon" href="data:,";
                (head)
            }
            body { (maud::PreEscaped(printable(&body.into_string()))) }
        }
    };
    page.into_string()
}

/// `1234567` as `1,234,567`.
pub(crate) fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// `text` cut to `most` characters, the last of which is then an ellipsis.
pub(crate) fn shortened(text: &str, most: usize) -> String {
    match text.chars().nth(most) {
        None => text.to_owned(),
        Some(_) => text.chars().take(most - 1).chain(['…']).collect(),
    }
}
