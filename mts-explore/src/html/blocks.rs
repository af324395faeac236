//! Blocks as a grid with a row for each creator and a column for each round. Where they point to
//! each other, the pointers make it a DAG.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use maud::{Markup, html};
use mts_core::{BlockView, View, printable};

use super::shortened;

/// Earlier rounds are left out.
const MOST_ROUNDS: usize = 24;
const MOST_CHARACTERS: usize = 12;
/// In pixels: a block's height, a row's, and the margins that hold the axes' labels.
const HEIGHT: usize = 22;
const ROW: usize = 27;
const LEFT: usize = 16;
const TOP: usize = 15;

/// The class of an agent's colour.
pub(crate) fn colour(agent: usize) -> String {
    format!("c{}", agent % 6)
}

/// The rows and columns that all the grids of one state share, so that they can be compared.
pub(super) struct Axes {
    rounds: Vec<usize>,
    hidden_rounds: usize,
    /// Each creator, with the most blocks that it has in one slot.
    creators: BTreeMap<usize, usize>,
    width: usize,
    gap: usize,
    row: usize,
}

impl Axes {
    pub fn of(view: &View) -> Axes {
        let (mut rounds, mut creators) = (BTreeSet::new(), BTreeMap::new());
        let (mut characters, mut dag, mut views) = (1, false, vec![view]);
        while let Some(view) = views.pop() {
            match view {
                View::Record(parts) => {
                    for (name, part) in parts {
                        // An agent that holds blocks has a row before it has created any.
                        if let (Ok(agent), View::Blocks(_)) = (name.parse(), part) {
                            creators.entry(agent).or_insert(1);
                        }
                        views.push(part);
                    }
                }
                View::Blocks(blocks) => {
                    for (block, rank) in ranked(blocks) {
                        rounds.insert(block.round);
                        let lanes = creators.entry(block.creator).or_insert(1);
                        *lanes = (rank + 1).max(*lanes);
                        characters = characters.max(label(block).chars().count());
                        dag |= !block.pointers.is_empty();
                    }
                }
                _ => {}
            }
        }
        let hidden_rounds = rounds.len().saturating_sub(MOST_ROUNDS);
        Axes {
            rounds: rounds.into_iter().skip(hidden_rounds).collect(),
            hidden_rounds,
            creators,
            width: (characters * 15 / 2 + 12).max(26),
            gap: if dag { 26 } else { 5 },
            row: if dag { ROW + 5 } else { ROW },
        }
    }

    fn x(&self, column: usize) -> usize {
        LEFT + column * (self.width + self.gap)
    }

    fn y(&self, creator: usize) -> usize {
        TOP + self.row * self.creators.range(..creator).map(|(_, lanes)| lanes).sum::<usize>()
    }
}

/// Each block with its place among those of its slot, which equivocation fills more than once.
fn ranked(blocks: &[BlockView]) -> impl Iterator<Item = (&BlockView, usize)> {
    let (mut sorted, mut seen) = (Vec::from_iter(blocks), HashMap::new());
    sorted.sort_by_key(|block| &block.name);
    sorted.into_iter().map(move |block| {
        (block, *seen.entry((block.creator, block.round)).and_modify(|it| *it += 1).or_insert(0))
    })
}

fn label(block: &BlockView) -> String {
    shortened(&printable(&block.payload), MOST_CHARACTERS)
}

pub(super) fn draw(blocks: &[BlockView], before: Option<&View>, axes: &Axes) -> Markup {
    if axes.rounds.is_empty() {
        return html! { span.none { "no blocks" } };
    }
    let is_new = |block: &BlockView| matches!(before, Some(View::Blocks(old)) if old.iter().all(|it| it.name != block.name));
    let mut placed: Vec<_> = ranked(blocks)
        .filter_map(|(block, rank)| {
            let column = axes.rounds.binary_search(&block.round).ok()?;
            Some((block, (axes.x(column), axes.y(block.creator) + rank * axes.row)))
        })
        .collect();
    // Later rounds are painted first, so that their pointers pass behind the earlier blocks.
    placed.sort_by_key(|(block, _)| std::cmp::Reverse(block.round));
    let places: HashMap<_, _> = placed.iter().map(|(block, at)| (&block.name, *at)).collect();
    let width = axes.x(axes.rounds.len()) - axes.gap + 3;
    let height = TOP + axes.row * (axes.creators.values().sum::<usize>() - 1) + HEIGHT + 3;
    html! {
        @if axes.hidden_rounds > 0 { p.none { (axes.hidden_rounds) " earlier rounds are not drawn" } }
        svg.blocks width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) } role="img"
            aria-label=(View::Blocks(blocks.to_vec())) {
            (grid(axes))
            @for &(block, (x, y)) in &placed {
                g class={ "block " (colour(block.creator)) @if is_new(block) { " new" } } {
                    title { (block.name) }
                    @for target in block.pointers.iter().filter_map(|name| places.get(name)) {
                        path d=(pointer((x, y), *target, axes)) {}
                    }
                    rect x=(x) y=(y) width=(axes.width) height=(HEIGHT) rx="5" {}
                    text x=(x + axes.width / 2) y=(y + 15) { (label(block)) }
                }
            }
        }
    }
}

fn grid(axes: &Axes) -> Markup {
    html! {
        @for (column, round) in axes.rounds.iter().enumerate() {
            text.axis x=(axes.x(column) + axes.width / 2) y="9" { (round) }
            @for &creator in axes.creators.keys() {
                rect.slot x=(axes.x(column)) y=(axes.y(creator)) width=(axes.width) height=(HEIGHT)
                    rx="5" {}
            }
        }
        @for &creator in axes.creators.keys() {
            text.axis x="6" y=(axes.y(creator) + 15) { (creator) }
        }
    }
}

/// A curve from the left of one block to the right of another. One that skips a round sags, so as
/// not to hide behind the blocks between.
fn pointer(from: (usize, usize), to: (usize, usize), axes: &Axes) -> String {
    let (x1, y1, x2, y2) = (from.0, from.1 + HEIGHT / 2, to.0 + axes.width, to.1 + HEIGHT / 2);
    let sag = if y1 == y2 && x1 > x2 + axes.gap { HEIGHT - 3 } else { 0 };
    let pull = axes.gap / 2;
    format!("M{x1} {y1}C{} {} {} {} {x2} {y2}", x1 - pull, y1 + sag, x2 + pull, y2 + sag)
}
