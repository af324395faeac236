//! A whole ITF file.

use std::{
    collections::BTreeMap,
    fmt, fs,
    path::{Path, PathBuf},
};

use mts_text::{Place, Problem, excerpt, one_of};
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{MapAccess, Visitor},
    ser::SerializeMap,
};
use serde_json::value::RawValue;

use super::{Mismatch, Value, json::insert};

/// A `#meta` object.
type Meta = serde_json::Map<String, serde_json::Value>;

/// A run in ITF: states that give each variable a value. It serialises as the file does.
///
/// Traces are equal if they say the same, wherever they were read from.
///
/// ```
/// use mts_trace::itf::{State, Trace, Value};
///
/// let states = [true, false].map(|on| State::new([("on", Value::Bool(on))]));
/// let trace = Trace::new(["on"], states, Some(0))?;
/// assert_eq!(Trace::parse("blink.itf.json", &serde_json::to_string(&trace)?)?, trace);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Trace {
    #[serde(rename = "#meta", skip_serializing_if = "Option::is_none")]
    meta: Option<Meta>,
    #[serde(skip_serializing_if = "Option::is_none")]
    params: Option<Vec<String>>,
    vars: Vec<String>,
    states: Vec<State>,
    #[serde(rename = "loop", skip_serializing_if = "Option::is_none")]
    loop_start: Option<usize>,
    #[serde(skip)]
    origin: Origin,
}

/// The file, and the line of each state.
#[derive(Clone, Debug, Default)]
struct Origin(PathBuf, Vec<usize>);

impl PartialEq for Origin {
    fn eq(&self, _: &Origin) -> bool {
        true
    }
}

/// One state of a [`Trace`].
#[derive(Clone, Debug, Default, PartialEq)]
pub struct State {
    meta: Option<Meta>,
    values: BTreeMap<String, Value>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "an ITF trace: an object with `vars` and `states`")]
struct Written<'a> {
    #[serde(rename = "#meta")]
    meta: Option<Meta>,
    params: Option<Vec<String>>,
    vars: Vec<String>,
    #[serde(borrow)]
    states: Vec<&'a RawValue>,
    #[serde(rename = "loop", borrow)]
    loop_start: Option<&'a RawValue>,
}

impl Trace {
    /// A run through `states`, the last of which steps back to `loop_start` if that is given. It
    /// fails if a state lacks a variable, or there is no state to step back to.
    pub fn new(
        vars: impl IntoIterator<Item = impl Into<String>>,
        states: impl IntoIterator<Item = State>,
        loop_start: Option<usize>,
    ) -> Result<Trace, Mismatch> {
        let (vars, states) = (vars.into_iter().map(Into::into).collect(), Vec::from_iter(states));
        let origin = Origin::default();
        let trace = Trace { meta: None, params: None, vars, states, loop_start, origin };
        trace.objection().map_or(Ok(trace), |(_, cause)| Err(Mismatch::new(cause)))
    }

    /// Names the constants, which the first state must set.
    pub fn with_params(
        self,
        params: impl IntoIterator<Item = impl Into<String>>,
    ) -> Result<Trace, Mismatch> {
        let trace = Trace { params: Some(params.into_iter().map(Into::into).collect()), ..self };
        trace.objection().map_or(Ok(trace), |(_, cause)| Err(Mismatch::new(cause)))
    }

    /// Sets one key of `#meta`. Apalache needs `varTypes` there.
    #[must_use]
    pub fn with_meta(mut self, key: &str, value: impl Into<serde_json::Value>) -> Trace {
        self.meta.get_or_insert_default().insert(key.to_owned(), value.into());
        self
    }

    /// Reads a file of at most [`mts_text::LIMIT`] bytes, nested at most 128 deep.
    pub fn load(path: impl AsRef<Path>) -> Result<Trace, Problem> {
        Trace::parse(&path, &mts_text::read(&path)?)
    }

    /// Reads `text`. `path` only names it in messages.
    pub fn parse(path: impl AsRef<Path>, text: &str) -> Result<Trace, Problem> {
        let path = path.as_ref();
        let problem = |part: &str, cause| Problem::new(path, cause).at(Place::of_slice(text, part));
        let unreadable = |part: &str, error: serde_json::Error| {
            let lines = part.split_inclusive('\n').take(error.line().saturating_sub(1));
            let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            problem(&part[part.floor_char_boundary(offset)..], crate::log::cause(&error))
        };
        if !text.trim_start().starts_with('{') {
            let cause = "an ITF trace is a JSON object with `vars` and `states`".to_owned();
            return Err(problem(text.trim_start(), cause));
        }
        let Written { meta, params, vars, states: parts, loop_start: loop_part } =
            serde_json::from_str(text).map_err(|error| unreadable(text, error))?;

        let (mut states, mut lines, mut counted) = (Vec::new(), Vec::new(), 0);
        for part in parts.iter().map(|part| part.get()) {
            let offset = part.as_ptr().addr() - text.as_ptr().addr();
            lines.push(lines.last().unwrap_or(&1) + text[counted..offset].matches('\n').count());
            counted = offset;
            states.push(serde_json::from_str(part).map_err(|error| unreadable(part, error))?);
        }
        let loop_part = loop_part.map(RawValue::get);
        let loop_start = loop_part.map(|part| {
            let value: Value = serde_json::from_str(part).map_err(|it| unreadable(part, it))?;
            value.int().map_err(|it| problem(part, format!("`loop` is a state's index: {it}")))
        });
        let (loop_start, origin) = (loop_start.transpose()?, Origin(path.to_owned(), lines));
        let trace = Trace { meta, params, vars, states, loop_start, origin };
        match trace.objection() {
            Some((Some(state), cause)) => Err(problem(parts[state].get(), cause)),
            Some((None, cause)) => Err(problem(loop_part.unwrap_or(text), cause)),
            None => Ok(trace),
        }
    }

    /// Writes the trace to a file, with a line for each state.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Problem> {
        let failed = |cause: &dyn fmt::Display| {
            Problem::new(&path, format!("cannot write the trace: {cause}"))
        };
        fs::write(&path, self.text().map_err(|it| failed(&it))?).map_err(|it| failed(&it))
    }

    /// A key of the trace's `#meta`.
    pub fn meta(&self, key: &str) -> Option<&serde_json::Value> {
        self.meta.as_ref()?.get(key)
    }

    /// The names of the constants, whose values are in the first state.
    pub fn params(&self) -> &[String] {
        self.params.as_deref().unwrap_or_default()
    }

    /// The names of the variables as they were listed, which may be twice.
    pub fn vars(&self) -> &[String] {
        &self.vars
    }

    /// The states.
    pub fn states(&self) -> &[State] {
        &self.states
    }

    /// In a lasso, the index of the state that the last one steps back to.
    pub fn loop_start(&self) -> Option<usize> {
        self.loop_start
    }

    /// The file and the line of a state.
    pub(super) fn place(&self, state: usize) -> (&Path, usize) {
        (&self.origin.0, self.origin.1.get(state).copied().unwrap_or(1))
    }

    fn text(&self) -> serde_json::Result<String> {
        use serde_json::to_string as json;
        let mut parts = Vec::new();
        if let Some(meta) = &self.meta {
            parts.push(format!("\"#meta\": {}", json(meta)?));
        }
        if let Some(params) = &self.params {
            parts.push(format!("\"params\": {}", json(params)?));
        }
        parts.push(format!("\"vars\": {}", json(&self.vars)?));
        let states = self.states.iter().map(json).collect::<Result<Vec<_>, _>>()?;
        parts.push(format!("\"states\": [\n    {}\n  ]", states.join(",\n    ")));
        parts.extend(self.loop_start.map(|start| format!("\"loop\": {start}")));
        Ok(format!("{{\n  {}\n}}\n", parts.join(",\n  ")))
    }

    /// What the format forbids, with the state at fault.
    fn objection(&self) -> Option<(Option<usize>, String)> {
        let vars: std::collections::BTreeSet<_> = self.vars.iter().collect();
        for (index, state) in self.states.iter().enumerate() {
            let params = if index == 0 { self.params() } else { &[] };
            let mut names = vars.iter().copied().chain(params);
            if let Some(name) = names.find(|name| !state.values.contains_key(*name)) {
                return Some((
                    Some(index),
                    format!("state {index} gives {} no value", excerpt(name)),
                ));
            }
        }
        let (states, start) = (self.states.len(), self.loop_start?);
        (start >= states).then(|| (None, format!("`loop` is {start}, with only {states} states")))
    }
}

impl State {
    /// The state with these values.
    pub fn new(values: impl IntoIterator<Item = (impl Into<String>, Value)>) -> State {
        let values = values.into_iter().map(|(name, value)| (name.into(), value)).collect();
        State { meta: None, values }
    }

    /// Sets one key of the state's `#meta`.
    #[must_use]
    pub fn with_meta(mut self, key: &str, value: impl Into<serde_json::Value>) -> State {
        self.meta.get_or_insert_default().insert(key.to_owned(), value.into());
        self
    }

    /// A key of the state's `#meta`.
    pub fn meta(&self, key: &str) -> Option<&serde_json::Value> {
        self.meta.as_ref()?.get(key)
    }

    /// Each name with its value.
    pub fn values(&self) -> &BTreeMap<String, Value> {
        &self.values
    }

    /// The value of a variable. `x` also finds `module::x`, if only one name ends so.
    pub fn get(&self, name: &str) -> Result<&Value, Mismatch> {
        let ends = |full: &str| full.strip_suffix(name).is_some_and(|rest| rest.ends_with("::"));
        let mut short = self.values.iter().filter(|(full, _)| ends(full)).map(|(_, value)| value);
        let found =
            self.values.get(name).or_else(|| short.next().filter(|_| short.next().is_none()));
        found.ok_or_else(|| {
            let (name, known) = (excerpt(name), one_of(self.values.keys()));
            Mismatch::new(format!("{name} does not name one variable; expected {known}"))
        })
    }
}

impl Serialize for State {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        let mut object = out.serialize_map(None)?;
        self.meta.iter().try_for_each(|meta| object.serialize_entry("#meta", meta))?;
        self.values.iter().try_for_each(|(name, value)| object.serialize_entry(name, value))?;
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
