//! The values of ITF.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    str::FromStr,
};

use mts_text::{excerpt, one_of};

/// The most digits that an `{s, e, c}` record may stand for.
const MOST_DIGITS: usize = 10_000;

/// A value in a state of a trace. It is read and written as ITF's JSON through serde.
///
/// ```
/// use mts_trace::itf::Value;
///
/// let value: Value = serde_json::from_str(r##"{"tag": "Some", "value": {"#set": [2, 1]}}"##)?;
/// let (tag, inner) = value.variant()?;
/// let members: Result<Vec<u8>, _> = inner.items()?.map(Value::int).collect();
/// assert_eq!((tag, members?), ("Some", vec![1, 2]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Value {
    /// A Boolean.
    Bool(bool),
    /// An integer, read from `#bigint` or a bare number, and always written as `#bigint`.
    Int(Integer),
    /// A string, or a value of an uninterpreted type.
    Str(String),
    /// A list.
    List(Vec<Value>),
    /// `#tup`.
    Tuple(Vec<Value>),
    /// `#set`.
    Set(BTreeSet<Value>),
    /// `#map`.
    Map(BTreeMap<Value, Value>),
    /// A record, or a [variant](Value::variant).
    Record(BTreeMap<String, Value>),
    /// `#unserializable`: words for a value that could not be written.
    Unserializable(String),
}

/// An integer of any width. It parses from decimal digits and prints as them.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Integer {
    negative: bool,
    /// With no leading zero.
    digits: Box<str>,
}

/// A value is not what its reader expected.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Mismatch(String);

impl Mismatch {
    /// The mismatch with this message.
    pub fn new(message: impl Into<String>) -> Mismatch {
        Mismatch(message.into())
    }
}

impl FromStr for Integer {
    type Err = Mismatch;

    fn from_str(text: &str) -> Result<Integer, Mismatch> {
        let digits = text.strip_prefix('-').unwrap_or(text);
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(Mismatch(format!("{} is not an integer", excerpt(text))));
        }
        Ok(match digits.trim_start_matches('0') {
            "" => Integer { negative: false, digits: "0".into() },
            digits => Integer { negative: text.starts_with('-'), digits: digits.into() },
        })
    }
}

impl From<i128> for Integer {
    fn from(number: i128) -> Integer {
        Integer { negative: number < 0, digits: number.unsigned_abs().to_string().into() }
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad_integral(!self.negative, "", &self.digits)
    }
}

impl Ord for Integer {
    fn cmp(&self, other: &Integer) -> std::cmp::Ordering {
        let size = (self.digits.len(), &self.digits).cmp(&(other.digits.len(), &other.digits));
        other.negative.cmp(&self.negative).then(if self.negative { size.reverse() } else { size })
    }
}

impl PartialOrd for Integer {
    fn partial_cmp(&self, other: &Integer) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Value {
    /// The Boolean.
    pub fn bool(&self) -> Result<bool, Mismatch> {
        match self {
            Value::Bool(truth) => Ok(*truth),
            _ => Err(self.is_not("a Boolean")),
        }
    }

    /// The integer as any type that parses from digits: `u8`, `i128`, [`Integer`], or a big integer
    /// of your own. It also reads the `{s, e, c}` records that some versions of Quint write.
    pub fn int<T: FromStr>(&self) -> Result<T, Mismatch> {
        let digits = match self {
            Value::Int(integer) => integer.to_string(),
            _ => self.chunked().ok_or_else(|| self.is_not("an integer"))?,
        };
        digits.parse().map_err(|_| Mismatch(format!("{} is out of range", excerpt(&digits))))
    }

    /// The string.
    pub fn str(&self) -> Result<&str, Mismatch> {
        match self {
            Value::Str(text) => Ok(text),
            _ => Err(self.is_not("a string")),
        }
    }

    /// The items of a list, a tuple or a set. Producers may write a tuple as a list.
    pub fn items(&self) -> Result<impl Iterator<Item = &Value>, Mismatch> {
        match self {
            Value::List(items) | Value::Tuple(items) => Ok(Vec::from_iter(items).into_iter()),
            Value::Set(members) => Ok(Vec::from_iter(members).into_iter()),
            _ => Err(self.is_not("a list, a tuple or a set")),
        }
    }

    /// The keys of a map, in order, with their values.
    pub fn entries(&self) -> Result<&BTreeMap<Value, Value>, Mismatch> {
        match self {
            Value::Map(entries) => Ok(entries),
            _ => Err(self.is_not("a map")),
        }
    }

    /// A field of a record.
    pub fn field(&self, name: &str) -> Result<&Value, Mismatch> {
        let Value::Record(fields) = self else { return Err(self.is_not("a record")) };
        let known = || one_of(fields.keys());
        let missing = || format!("there is no field {}; expected {}", excerpt(name), known());
        fields.get(name).ok_or_else(|| Mismatch(missing()))
    }

    /// The tag of a variant, and its value.
    pub fn variant(&self) -> Result<(&str, &Value), Mismatch> {
        match (self, self.field("tag"), self.field("value")) {
            (Value::Record(all), Ok(Value::Str(tag)), Ok(value)) if all.len() == 2 => {
                Ok((tag, value))
            }
            _ => Err(self.is_not("a variant")),
        }
    }

    /// Whether it is the value of a variant that carries nothing, in either spelling.
    pub fn is_unit(&self) -> bool {
        match self {
            Value::Tuple(items) => items.is_empty(),
            Value::Record(fields) => fields.is_empty(),
            _ => false,
        }
    }

    /// A sign, the exponent of the first digit, and the digits in chunks of 14 without the zeros at
    /// the end.
    fn chunked(&self) -> Option<String> {
        let plain = |value: &Value| match value {
            Value::Int(integer) => integer.to_string().parse::<i64>().ok(),
            _ => None,
        };
        let Value::Record(fields) = self else { return None };
        let (sign, exponent) = (plain(fields.get("s")?)?, plain(fields.get("e")?)?);
        let length = usize::try_from(exponent).ok().filter(|it| *it < MOST_DIGITS)? + 1;
        let mut digits = String::new();
        for chunk in fields.get("c")?.items().ok()? {
            let chunk = plain(chunk).filter(|it| (0..10i64.pow(14)).contains(it))?;
            digits += &format!("{chunk:0width$}", width = if digits.is_empty() { 1 } else { 14 });
        }
        let sound =
            fields.len() == 3 && sign.unsigned_abs() == 1 && (1..=length).contains(&digits.len());
        sound.then(|| format!("{}{digits:0<length$}", if sign < 0 { "-" } else { "" }))
    }

    fn is_not(&self, wanted: &str) -> Mismatch {
        Mismatch(format!("{} is not {wanted}", excerpt(&self.to_string())))
    }
}

/// Much as Quint shows it.
impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn joined<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
            items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", ")
        }
        match self {
            Value::Bool(truth) => write!(f, "{truth}"),
            Value::Int(integer) => write!(f, "{integer}"),
            Value::Str(text) => write!(f, "\"{text}\""),
            Value::List(items) => write!(f, "[{}]", joined(items)),
            Value::Tuple(items) => write!(f, "({})", joined(items)),
            Value::Set(members) => write!(f, "Set({})", joined(members)),
            Value::Map(all) => {
                write!(f, "Map({})", joined(all.iter().map(|(k, v)| format!("{k} -> {v}"))))
            }
            Value::Record(all) => {
                write!(f, "{{{}}}", joined(all.iter().map(|(k, v)| format!("{k}: {v}"))))
            }
            Value::Unserializable(words) => write!(f, "<{words}>"),
        }
    }
}
