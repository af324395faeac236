//! JSON values that know their place in the file, so that any error can point at one.

use std::borrow::Cow;

use mts_text::{Problem, excerpt, one_of};
use serde::de::{Deserialize, IgnoredAny};

use super::{
    draft::Source,
    scan::{Parts, is_well_formed},
};
use crate::{Name, map::Map};

/// A well-formed value, which is taken apart only when asked.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    source: &'a Source<'a>,
    json: &'a str,
}

/// One member of an object.
pub(super) struct Member<'a> {
    pub name: Name,
    pub key: Value<'a>,
    pub value: Value<'a>,
}

impl<'a> Value<'a> {
    pub fn parse(source: &'a Source<'a>) -> Result<Self, Problem> {
        let whole = Value { source, json: source.text };
        if !is_well_formed(source.text, source.meter)? {
            whole.read::<IgnoredAny>()?;
        }
        Ok(whole.child(source.text.trim_ascii()))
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
        self.source.meter.name(&self.text(what)?)
    }

    fn text(self, what: &str) -> Result<Cow<'a, str>, Problem> {
        let digits = self.json.strip_prefix('-').unwrap_or(self.json);
        match self.json.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
            Some(plain) if !plain.contains('\\') => Ok(plain.into()),
            Some(_) => {
                // Unescaping makes two copies.
                if self.json.len() > 1 << 16 {
                    self.source.meter.ask(2 * self.json.len())?;
                }
                self.read::<String>().map(Cow::Owned)
            }
            None if digits.bytes().all(|byte| byte.is_ascii_digit()) => Ok(self.json.into()),
            None => Err(self.expected(what)),
        }
    }

    pub fn list(
        self,
        what: &str,
    ) -> Result<impl Iterator<Item = Result<Self, Problem>> + use<'a>, Problem> {
        if !self.json.starts_with('[') {
            return Err(self.expected(what));
        }
        Ok(self.parts())
    }

    /// The members of an object, in which no key may come twice.
    pub fn members(
        self,
        what: &str,
    ) -> Result<impl Iterator<Item = Result<Member<'a>, Problem>> + use<'a>, Problem> {
        let mut seen = Map::default();
        Ok(self.pairs(what)?.map(move |pair| {
            let (key, value) = pair?;
            let name = key.name("a key")?;
            if !seen.insert(name) {
                return Err(key.repeated(name.as_str()));
            }
            Ok(Member { name, key, value })
        }))
    }

    /// The value of `name` in an object, whatever its other keys are.
    pub fn field(self, what: &str, name: &str) -> Result<Option<Self>, Problem> {
        for pair in self.pairs(what)? {
            let (key, value) = pair?;
            if key.text("a key")? == name {
                return Ok(value.present());
            }
        }
        Ok(None)
    }

    /// The values of an object that has no other keys than these.
    pub fn fields<const N: usize>(
        self,
        what: &str,
        keys: [&str; N],
    ) -> Result<[Option<Self>; N], Problem> {
        let mut fields = [None; N];
        for pair in self.pairs(what)? {
            let (key, value) = pair?;
            let name = key.text("a key")?;
            let place = keys.iter().position(|known| *known == name).ok_or_else(|| {
                key.problem(format!("unknown key {}; expected {}", excerpt(&name), one_of(keys)))
            })?;
            if fields[place].replace(value).is_some() {
                return Err(key.repeated(&name));
            }
        }
        Ok(fields.map(|field| field.and_then(Value::present)))
    }

    /// A field of this object that must be there.
    pub fn required(self, key: &str, field: Option<Self>) -> Result<Self, Problem> {
        field.ok_or_else(|| self.problem(format!("`{key}` is missing from this object")))
    }

    fn repeated(self, name: &str) -> Problem {
        self.problem(format!("the key {} comes twice", excerpt(name)))
    }

    fn pairs(
        self,
        what: &str,
    ) -> Result<impl Iterator<Item = Result<(Self, Self), Problem>> + use<'a>, Problem> {
        if !self.is_object() {
            return Err(self.expected(what));
        }
        let mut parts = self.parts();
        Ok(std::iter::from_fn(move || match parts.next()? {
            Ok(key) => Some(parts.next()?.map(|value| (key, value))),
            Err(stopped) => Some(Err(stopped)),
        }))
    }

    fn parts(self) -> impl Iterator<Item = Result<Self, Problem>> {
        Parts::of(self.json, self.source.meter).map(move |part| Ok(self.child(part?)))
    }

    fn child(self, json: &'a str) -> Self {
        Value { json, ..self }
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
