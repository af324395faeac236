//! One numbering of the agents for all the files of a stack.

use std::collections::{BTreeMap, BTreeSet};

use mts_core::Agent;
use mts_text::Problem;

use super::{load::File, meter::Meter};
use crate::{Name, map::Map};

/// Agents that are named by numerals stay below this.
pub(super) const MAX_AGENTS: usize = 1 << 16;

/// The number that `name` spells, if it is a numeral with no leading zero.
pub(super) fn numeral(name: &str) -> Option<usize> {
    let digits = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_digit());
    (digits && (name == "0" || !name.starts_with('0'))).then(|| name.parse().unwrap_or(usize::MAX))
}

/// Numerals keep their numbers. The other names take those left over, in alphabetical order.
pub(super) fn number(files: &[File], meter: &Meter) -> Result<BTreeMap<Name, Agent>, Problem> {
    let (mut seen, mut taken, mut agents) = (Map::default(), BTreeSet::new(), BTreeMap::new());
    for edge in files.iter().flat_map(|file| file.draft.all_edges()) {
        meter.tick()?;
        if let Some(name) = edge.agent.filter(|name| seen.insert(*name)) {
            taken.extend(numeral(name.as_str()));
            agents.insert(name, 0);
        }
    }
    let mut next = 0;
    let mut free = || {
        while taken.contains(&next) {
            next += 1;
        }
        next += 1;
        next - 1
    };
    for (name, agent) in &mut agents {
        meter.tick()?;
        *agent = numeral(name.as_str()).unwrap_or_else(&mut free);
    }
    Ok(agents)
}
