//! One state of an ITF trace.

use std::{collections::BTreeMap, fmt};

use mts_text::{excerpt, one_of};
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{MapAccess, Visitor},
    ser::SerializeMap,
};

use super::{Mismatch, Value, head::Meta, json::insert, reads::Reads};

/// One state of a [`Trace`](super::Trace).
#[derive(Clone, Default)]
pub struct State {
    meta: Option<Meta>,
    pub(super) values: BTreeMap<String, Value>,
    /// Every public way to a value reports to this.
    pub(super) reads: Reads,
}

impl State {
    /// The state with these values.
    pub fn new(values: impl IntoIterator<Item = (impl Into<String>, Value)>) -> State {
        let values = values.into_iter().map(|(name, value)| (name.into(), value)).collect();
        State { values, ..State::default() }
    }

    /// Sets one key of the state's `#meta`.
    #[must_use]
    pub fn with_meta(mut self, key: &str, value: impl Into<serde_json::Value>) -> State {
        self.meta.get_or_insert_default().insert(key.to_owned(), value.into());
        self
    }

    /// A key of the state's `#meta`.
    pub fn meta(&self, key: &str) -> Option<&serde_json::Value> {
        self.reads.note_meta();
        self.meta.as_ref()?.get(key)
    }

    /// Each name with its value. A validation then takes every variable to be compared.
    pub fn values(&self) -> &BTreeMap<String, Value> {
        self.reads.note_everything();
        &self.values
    }

    /// The value of a variable. `x` also finds `module::x`, if only one name ends so.
    pub fn get(&self, name: &str) -> Result<&Value, Mismatch> {
        let ends = |full: &str| full.strip_suffix(name).is_some_and(|rest| rest.ends_with("::"));
        let mut short = self.values.iter().filter(|(full, _)| ends(full));
        let only = || short.next().filter(|_| short.next().is_none());
        let (full, value) = self.values.get_key_value(name).or_else(only).ok_or_else(|| {
            let (name, known) = (excerpt(name), one_of(self.values.keys()));
            Mismatch::new(format!("{name} does not name one variable; expected {known}"))
        })?;
        self.reads.note(full);
        Ok(value)
    }
}

impl PartialEq for State {
    fn eq(&self, other: &State) -> bool {
        (&self.meta, self.values()) == (&other.meta, other.values())
    }
}

impl fmt::Debug for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("State").field("meta", &self.meta).field("values", self.values()).finish()
    }
}

impl Serialize for State {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut object = out.serialize_map(None)?;
        self.meta.iter().try_for_each(|meta| object.serialize_entry("#meta", meta))?;
        self.values().iter().try_for_each(|(name, value)| object.serialize_entry(name, value))?;
        object.end()
    }
}

impl<'de> Deserialize<'de> for State {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<State, D::Error> {
        input.deserialize_map(AnyState)
    }
}

struct AnyState;

impl<'de> Visitor<'de> for AnyState {
    type Value = State;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a state: an object with a value for each variable")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<State, A::Error> {
        let mut state = State::default();
        while let Some(name) = object.next_key::<String>()? {
            match &name[..] {
                "#meta" => state.meta = Some(object.next_value()?),
                _ => insert(&mut state.values, name, object.next_value()?)?,
            }
        }
        Ok(state)
    }
}
