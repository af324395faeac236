//! ITF's values as JSON.

use std::{collections::BTreeMap, fmt};

use mts_text::excerpt;
use serde::{
    Deserialize, Deserializer, Serialize, Serializer,
    de::{self, MapAccess, SeqAccess, Visitor},
    ser,
};

use super::Value;

/// The keys that make an object something other than a record.
const MARKS: [&str; 5] = ["#bigint", "#tup", "#set", "#map", "#unserializable"];

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        match self {
            Value::Bool(truth) => truth.serialize(out),
            Value::Int(integer) => out.collect_map([("#bigint", integer.to_string())]),
            Value::Str(text) => text.serialize(out),
            Value::List(items) => items.serialize(out),
            Value::Tuple(items) => out.collect_map([("#tup", items)]),
            Value::Set(members) => out.collect_map([("#set", members)]),
            Value::Map(entries) => out.collect_map([("#map", Vec::from_iter(entries))]),
            Value::Record(fields) => match MARKS.iter().find(|it| fields.contains_key(**it)) {
                Some(mark) => Err(ser::Error::custom(format!("a field cannot be named {mark}"))),
                None => fields.serialize(out),
            },
            Value::Unserializable(words) => out.collect_map([("#unserializable", words)]),
        }
    }
}

impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Value, D::Error> {
        input.deserialize_any(AnyValue)
    }
}

struct AnyValue;

impl<'de> Visitor<'de> for AnyValue {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a value of ITF")
    }
    fn visit_bool<E>(self, truth: bool) -> Result<Value, E> {
        Ok(Value::Bool(truth))
    }
    fn visit_i64<E>(self, number: i64) -> Result<Value, E> {
        Ok(Value::Int(i128::from(number).into()))
    }
    fn visit_u64<E>(self, number: u64) -> Result<Value, E> {
        Ok(Value::Int(i128::from(number).into()))
    }
    fn visit_f64<E: de::Error>(self, _: f64) -> Result<Value, E> {
        Err(E::custom("a bare number must be an integer of 64 bits; write {\"#bigint\": \"…\"}"))
    }
    fn visit_str<E>(self, text: &str) -> Result<Value, E> {
        Ok(Value::Str(text.to_owned()))
    }
    fn visit_seq<A: SeqAccess<'de>>(self, items: A) -> Result<Value, A::Error> {
        Vec::deserialize(de::value::SeqAccessDeserializer::new(items)).map(Value::List)
    }
    fn visit_map<A: MapAccess<'de>>(self, mut object: A) -> Result<Value, A::Error> {
        let mut fields = BTreeMap::new();
        while let Some(name) = object.next_key::<String>()? {
            insert(&mut fields, name, object.next_value()?)?;
        }
        let Some(mark) = MARKS.into_iter().find(|mark| fields.contains_key(*mark)) else {
            return Ok(Value::Record(fields));
        };
        match (fields.remove(mark), fields.is_empty()) {
            (Some(inner), true) => marked(mark, inner).map_err(de::Error::custom),
            _ => Err(de::Error::custom(format!("{mark} must be the only key of its object"))),
        }
    }
}

/// Adds a field that must be new.
pub(super) fn insert<E: de::Error>(
    fields: &mut BTreeMap<String, Value>,
    name: String,
    value: Value,
) -> Result<(), E> {
    if fields.contains_key(&name) {
        return Err(E::custom(format!("{} is given twice", excerpt(&name))));
    }
    fields.insert(name, value);
    Ok(())
}

fn marked(mark: &str, inner: Value) -> Result<Value, String> {
    match (mark, inner) {
        ("#bigint", Value::Str(digits)) => {
            digits.parse().map(Value::Int).map_err(|it| it.to_string())
        }
        ("#bigint", number @ Value::Int(_)) => Ok(number),
        ("#unserializable", Value::Str(words)) => Ok(Value::Unserializable(words)),
        ("#bigint" | "#unserializable", _) => Err(format!("{mark} takes a string")),
        ("#tup", Value::List(items)) => Ok(Value::Tuple(items)),
        ("#set", Value::List(members)) => Ok(Value::Set(members.into_iter().collect())),
        ("#map", Value::List(pairs)) => {
            let mut entries = BTreeMap::new();
            for pair in pairs {
                let pair = if let Value::List(items) = pair { items.try_into().ok() } else { None };
                let [key, value] = pair.ok_or("#map takes a list of [key, value] pairs")?;
                if entries.get(&key).is_some_and(|old| *old != value) {
                    return Err(format!("the key {} has two values", excerpt(&key.to_string())));
                }
                entries.insert(key, value);
            }
            Ok(Value::Map(entries))
        }
        _ => Err(format!("{mark} takes a list")),
    }
}
