//! Random state types, and values of them that hash as a derived `Hash` would.

use std::{
    collections::{BTreeMap, BTreeSet},
    hash::{Hash, Hasher},
};

use fastrand::Rng;

#[derive(Clone, Debug)]
pub enum Shape {
    /// An integer of so many bits, where 1 is a `bool` and 0 a `usize`.
    Integer(u32),
    Text,
    Option(Box<Shape>),
    Tuple(Vec<Shape>),
    Enum(Vec<Shape>),
    List(Box<Shape>),
    Set(Box<Shape>),
    Map(Box<[Shape; 2]>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Integer(u32, u128),
    Text(String),
    Option(Option<Box<Value>>),
    Tuple(Vec<Value>),
    Variant(isize, Box<Value>),
    List(Vec<Value>),
    Set(BTreeSet<Value>),
    Map(BTreeMap<Value, Value>),
}

/// Writes what the real type would, and nothing for the tag of this enum.
impl Hash for Value {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        match self {
            Value::Integer(0, number) => (*number as usize).hash(hasher),
            Value::Integer(1, number) => (*number == 1).hash(hasher),
            Value::Integer(8, number) => (*number as u8).hash(hasher),
            Value::Integer(16, number) => (*number as i16).hash(hasher),
            Value::Integer(32, number) => (*number as u32).hash(hasher),
            Value::Integer(64, number) => (*number as i64).hash(hasher),
            Value::Integer(_, number) => number.hash(hasher),
            Value::Text(text) => text.hash(hasher),
            Value::Option(inner) => inner.hash(hasher),
            Value::Tuple(fields) => fields.iter().for_each(|field| field.hash(hasher)),
            Value::Variant(discriminant, fields) => (discriminant, fields).hash(hasher),
            Value::List(items) => items.hash(hasher),
            Value::Set(items) => items.hash(hasher),
            Value::Map(items) => items.hash(hasher),
        }
    }
}

impl Shape {
    pub fn draw(rng: &mut Rng, depth: u32) -> Shape {
        let kind = if depth == 0 { rng.u8(..4) } else { rng.u8(2..12) };
        let count = rng.usize(2..5);
        let mut inner = || Shape::draw(rng, depth.saturating_sub(1));
        match kind {
            0..3 => Shape::Integer([0, 1, 8, 16, 32, 64, 128][rng.usize(..7)]),
            3 => Shape::Text,
            4 => Shape::Option(inner().into()),
            5 | 6 => Shape::Tuple((0..count).map(|_| inner()).collect()),
            7 | 8 => Shape::Enum((0..count).map(|_| inner()).collect()),
            9 => Shape::List(inner().into()),
            10 => Shape::Set(inner().into()),
            _ => Shape::Map([inner(), inner()].into()),
        }
    }

    /// A value that is mostly zeros and small numbers, as states are.
    pub fn value(&self, rng: &mut Rng) -> Value {
        let length = if rng.u8(..16) == 0 { rng.usize(..12) } else { rng.usize(..3) };
        match self {
            &Shape::Integer(bits) => {
                let width = if bits == 0 { usize::BITS } else { bits };
                let number = match rng.u8(..8) {
                    0 => 1 << rng.u32(..width),
                    1 => u128::MAX - rng.u128(..2),
                    2 => rng.u128(..64),
                    _ => rng.u128(..3),
                };
                Value::Integer(bits, number & u128::MAX >> (128 - width))
            }
            Shape::Text => {
                Value::Text((0..length).map(|_| ['0', '1', 'b', '\0'][rng.usize(..4)]).collect())
            }
            Shape::Option(inner) => Value::Option(rng.bool().then(|| inner.value(rng).into())),
            Shape::Tuple(fields) => Value::Tuple(fields.iter().map(|it| it.value(rng)).collect()),
            Shape::Enum(variants) => {
                let chosen = rng.usize(..variants.len());
                Value::Variant(chosen as isize, variants[chosen].value(rng).into())
            }
            Shape::List(inner) => Value::List((0..length).map(|_| inner.value(rng)).collect()),
            Shape::Set(inner) => Value::Set((0..length).map(|_| inner.value(rng)).collect()),
            Shape::Map(parts) => Value::Map(
                (0..length).map(|_| (parts[0].value(rng), parts[1].value(rng))).collect(),
            ),
        }
    }
}
