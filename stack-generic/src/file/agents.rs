//! One numbering of the agents for all the files of a stack.

use std::collections::{BTreeMap, BTreeSet};

use mts_core::Agent;

use crate::Name;

/// Agents that are named by numerals stay below this.
pub(super) const MAX_AGENTS: usize = 1 << 16;

/// The number that `name` spells, if it is a numeral with no leading zero.
pub(super) fn numeral(name: &str) -> Option<usize> {
    let digits = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit());
    (digits && (name == "0" || !name.starts_with('0'))).then(|| name.parse().unwrap_or(usize::MAX))
}

/// Numerals keep their numbers. The other names take those left over, in alphabetical order.
pub(super) fn number(names: BTreeSet<Name>) -> BTreeMap<Name, Agent> {
    let taken: BTreeSet<_> = names.iter().filter_map(|name| numeral(name.as_str())).collect();
    let mut next = 0;
    let mut free = || {
        while taken.contains(&next) {
            next += 1;
        }
        next += 1;
        next - 1
    };
    names.into_iter().map(|name| (name, numeral(name.as_str()).unwrap_or_else(&mut free))).collect()
}
