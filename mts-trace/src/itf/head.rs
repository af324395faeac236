//! All that an ITF trace says besides its states.

use mts_text::excerpt;

use super::State;

/// A `#meta` object.
pub(super) type Meta = serde_json::Map<String, serde_json::Value>;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Head {
    pub meta: Option<Meta>,
    pub params: Option<Vec<String>>,
    pub vars: Vec<String>,
    pub loop_start: Option<usize>,
}

impl Head {
    pub fn meta(&self, key: &str) -> Option<&serde_json::Value> {
        self.meta.as_ref()?.get(key)
    }

    pub fn params(&self) -> &[String] {
        self.params.as_deref().unwrap_or_default()
    }

    /// What the format forbids in state number `index`.
    pub fn objection_to_state(&self, index: usize, state: &State) -> Option<String> {
        let lacks = |name: &&String| !state.values.contains_key(*name);
        let params = if index == 0 { self.params() } else { &[] };
        let name = self.vars.iter().filter(lacks).min().or_else(|| params.iter().find(lacks))?;
        Some(format!("state {index} gives {} no value", excerpt(name)))
    }

    /// What the format forbids in `loop`, given the number of states.
    pub fn objection_to_loop(&self, states: usize) -> Option<String> {
        let start = self.loop_start.filter(|start| *start >= states)?;
        Some(format!("`loop` is {start}, with only {states} states"))
    }
}
