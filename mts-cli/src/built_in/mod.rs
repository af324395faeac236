//! The stacks of the `mts` program.

mod actors;
mod classic;
mod cordial;
mod grassroots;
mod paper;

use mts_commands::Entry;

/// In the order of `mts list`.
pub(crate) fn entries() -> impl Iterator<Item = Entry> {
    let entries = paper::entries().into_iter().chain(classic::entries()).chain(actors::entries());
    entries.chain(cordial::entries()).chain(grassroots::entries())
}
