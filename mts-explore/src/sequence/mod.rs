//! A run as a sequence diagram, from the [signals](mts_core::Signal) of its steps.

mod chart;
mod layout;
mod links;
mod svg;

use maud::{Markup, html};
use mts_check::guard;
use mts_core::AnyState;

use self::{chart::Chart, layout::Layout};
use crate::{
    html::run::{self, Refutation},
    lens::Lens,
};

/// A run whose steps draw something.
pub(crate) struct Sequence<'a> {
    lens: &'a Lens,
    states: &'a [AnyState],
    chart: Chart,
}

impl<'a> Sequence<'a> {
    /// The diagram of a run, which may be that of a `refutation`. A layer that panics has none: the
    /// plain rows show the panic.
    pub fn of(
        lens: &'a Lens,
        states: &'a [AnyState],
        refutation: Option<&Refutation>,
    ) -> Option<Self> {
        let chart = guard(|| "drawing a run".to_owned(), || Chart::of(lens, states, refutation));
        Some(Sequence { lens, states, chart: chart.ok()?? })
    }

    /// The diagram of the steps that are `shown`, each beside a row that `row` makes of its number and
    /// its cells. Step `current` is highlighted.
    pub fn draw(
        &self,
        shown: impl Fn(usize) -> bool,
        current: Option<usize>,
        row: impl Fn(usize, Markup) -> Markup,
    ) -> Markup {
        let layout = Layout::of(&self.chart, shown);
        html! {
            div.sequence {
                (svg::draw(&self.chart, &layout, current))
                div.beside {
                    (run::heading(self.lens))
                    @for numbers in &layout.rows {
                        @if layout.shows(numbers.start) {
                            @let taken = self.chart.steps[numbers.start].as_ref();
                            (row(numbers.start, run::cells_at(self.lens, self.states, numbers.start, taken)))
                        } @else {
                            p.aside { "… " (run::counted(numbers.len())) }
                        }
                    }
                }
            }
        }
    }
}
