//! A state, drawn. What the last step changed has the class `new`.

use maud::{Markup, html};
use mts_core::View;

use super::blocks::{self, Axes};

/// A longer chain shows only its end.
const MOST_LINKS: usize = 60;

pub(super) fn draw(view: &View, before: Option<&View>) -> Markup {
    part(view, before, &Axes::of(view))
}

fn part(view: &View, before: Option<&View>, axes: &Axes) -> Markup {
    match view {
        View::Record(parts) => record(parts, before, axes),
        View::Chain(links) => chain(links, before),
        View::Set(members) => {
            let is_new = |it| matches!(before, Some(View::Set(old)) if !old.contains(it));
            html! {
                ul.set {
                    @for member in members { li.new[is_new(member)] { (member) } }
                    @if members.is_empty() { li.none { "∅" } }
                }
            }
        }
        View::Blocks(all) => blocks::draw(all, before, axes),
        _ => html! { span.word.new[before.is_some_and(|old| old != view)] { (view) } },
    }
}

fn record(parts: &[(String, View)], before: Option<&View>, axes: &Axes) -> Markup {
    let old = |name: &String| match before {
        Some(View::Record(old)) => old.iter().find(|it| it.0 == *name).map(|it| &it.1),
        _ => None,
    };
    let tiled = parts.iter().all(|(_, view)| matches!(view, View::Blocks(_)));
    html! {
        dl.record.tiled[tiled] {
            @for (name, view) in parts {
                div {
                    @match name.parse() {
                        Ok(agent) => dt class={ "agent " (blocks::colour(agent)) } { (name) },
                        Err(_) => dt { (name) },
                    }
                    dd { (part(view, old(name), axes)) }
                }
            }
        }
    }
}

fn chain(links: &[String], before: Option<&View>) -> Markup {
    let kept = match before {
        Some(View::Chain(old)) => old.iter().zip(links).take_while(|(old, new)| old == new).count(),
        _ => links.len(),
    };
    let skipped = links.len().saturating_sub(MOST_LINKS);
    html! {
        ol.chain {
            li.root aria-label="start of the chain" {}
            @if skipped > 0 { li.none { (skipped) " more" } }
            @for (place, link) in links.iter().enumerate().skip(skipped) {
                li.new[place >= kept] { (link) }
            }
        }
    }
}
