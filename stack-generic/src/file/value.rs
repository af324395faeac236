//! JSON values that know their place in the file, so that any error can point at one.

use std::fmt;

use foldhash::HashSet;
use mts_text::{Problem, excerpt, one_of};
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::draft::Source;
use crate::Name;

/// A well-formed value, which is taken apart only when asked.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    source: Source<'a>,
    json: &'a str,
}

/// One member of an object.
pub(super) struct Member<'a> {
    pub name: Name,
    pub key: Value<'a>,
    pub value: Value<'a>,
}

impl<'a> Value<'a> {
    pub fn parse(source: Source<'a>) -> Result<Self, Problem> {
        let whole = Value { source, json: source.text };
        Ok(whole.child(whole.read()?))
    }

    pub fn offset(self) -> usize {
        self.source.offset(self.json)
    }

    pub fn json(self) -> &'a str {
        self.json
    }

    pub fn problem(self, cause: impl Into<String>) -> Problem {
        self.source.problem(self.json, cause)
    }

    pub fn expected(self, what: &str) -> Problem {
        let found = match self.json.as_bytes().first() {
            Some(b'{') => "an object".to_owned(),
            Some(b'[') => "a list".to_owned(),
            _ => excerpt(self.json),
        };
        self.problem(format!("expected {what}, found {found}"))
    }

    /// The value, unless it is `null`.
    pub fn present(self) -> Option<Self> {
        (self.json != "null").then_some(self)
    }

    pub fn is_object(self) -> bool {
        self.json.starts_with('{')
    }

    /// A string, or a whole number as it is written.
    pub fn name(self, what: &str) -> Result<Name, Problem> {
        let digits = self.json.strip_prefix('-').unwrap_or(self.json);
        if digits.bytes().all(|byte| byte.is_ascii_digit()) {
            Ok(Name::new(self.json))
        } else if self.json.starts_with('"') {
            Ok(Name::new(&self.read::<String>()?))
        } else {
            Err(self.expected(what))
        }
    }

    pub fn list(self, what: &str) -> Result<impl Iterator<Item = Self>, Problem> {
        if !self.json.starts_with('[') {
            return Err(self.expected(what));
        }
        Ok(self.read::<Vec<_>>()?.into_iter().map(move |raw| self.child(raw)))
    }

    /// The members of an object, in which no key may come twice.
    pub fn members(self, what: &str) -> Result<Vec<Member<'a>>, Problem> {
        if !self.is_object() {
            return Err(self.expected(what));
        }
        let mut seen = HashSet::default();
        let member = |(key, value)| {
            let (key, value) = (self.child(key), self.child(value));
            let name = key.name("a key")?;
            if !seen.insert(name) {
                return Err(key.problem(format!("the key {} comes twice", excerpt(name.as_str()))));
            }
            Ok(Member { name, key, value })
        };
        self.read::<Pairs>()?.0.into_iter().map(member).collect()
    }

    /// The values of an object that has no other keys than these.
    pub fn fields<const N: usize>(
        self,
        what: &str,
        keys: [&str; N],
    ) -> Result<[Option<Self>; N], Problem> {
        let mut fields = [None; N];
        for Member { name, key, value } in self.members(what)? {
            let place = keys.iter().position(|known| *known == name.as_str()).ok_or_else(|| {
                let name = excerpt(name.as_str());
                key.problem(format!("unknown key {name}; expected {}", one_of(keys)))
            })?;
            fields[place] = value.present();
        }
        Ok(fields)
    }

    /// A field of this object that must be there.
    pub fn required(self, key: &str, field: Option<Self>) -> Result<Self, Problem> {
        field.ok_or_else(|| self.problem(format!("`{key}` is missing from this object")))
    }

    fn child(self, raw: &'a RawValue) -> Self {
        Value { json: raw.get(), ..self }
    }

    fn read<T: Deserialize<'a>>(self) -> Result<T, Problem> {
        serde_json::from_str(self.json).map_err(|error| {
            let lines = self.json.split_inclusive('\n').take(error.line().saturating_sub(1));
            let at = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&*message, |(cause, _)| cause);
            let (before, rest) = self.json.split_at(self.json.floor_char_boundary(at));
            let cause = match rest.chars().next() {
                _ if error.is_eof() => cause.replace("EOF", "the file ends"),
                Some('/' | '#') if !cause.contains("escape") => "JSON has no comments".to_owned(),
                Some(']' | '}') if before.trim_end().ends_with(',') => "trailing comma".to_owned(),
                _ => cause.to_owned(),
            };
            self.source.problem_at(self.offset() + at, format!("this is not JSON: {cause}"))
        })
    }
}

/// An object's members in order, repeats included.
struct Pairs<'a>(Vec<(&'a RawValue, &'a RawValue)>);

impl<'a> Deserialize<'a> for Pairs<'a> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Pairs(Vec::new()))
    }
}

impl<'a> Visitor<'a> for Pairs<'a> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<M: MapAccess<'a>>(mut self, mut map: M) -> Result<Self, M::Error> {
        while let Some(pair) = map.next_entry()? {
            self.0.push(pair);
        }
        Ok(self)
    }
}
