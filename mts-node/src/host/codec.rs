//! A protocol's values as bytes.
//!
//! No one format takes every type that has serde. postcard cannot read `#[serde(untagged)]` and its
//! like, and MessagePack reads `Some(())` as `None`. So each value is read back as it is written, and
//! takes the other format if that fails. A check delivers and restores equal values, and so does this.

use serde::{Serialize, de::DeserializeOwned};

/// The first byte of an encoded value.
#[derive(Clone, Copy)]
pub(super) enum Format {
    /// postcard, which is the faster.
    Compact = 1,
    /// MessagePack with the names of fields and variants, by which a changed type is noticed.
    Named = 2,
}

pub(super) fn encode<T>(value: &T, preferred: Format) -> Result<Vec<u8>, String>
where
    T: Serialize + DeserializeOwned + PartialEq,
{
    let attempt = |format| {
        let mut bytes = Vec::with_capacity(128);
        bytes.push(format as u8);
        match format {
            Format::Compact => bytes = postcard::to_extend(value, bytes).map_err(words)?,
            Format::Named => rmp_serde::encode::write_named(&mut bytes, value).map_err(words)?,
        }
        match decode::<T>(&bytes)? == *value {
            true => Ok(bytes),
            false => Err("it reads back as another value, as under `#[serde(skip)]`".to_owned()),
        }
    };
    match preferred {
        Format::Compact => attempt(Format::Compact).or_else(|_| attempt(Format::Named)),
        Format::Named => attempt(Format::Named).or_else(|it| attempt(Format::Compact).or(Err(it))),
    }
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let (value, rest) = match bytes {
        [1, bytes @ ..] => postcard::take_from_bytes(bytes).map_err(words)?,
        [2, bytes @ ..] => {
            let mut reader = rmp_serde::Deserializer::new(bytes);
            reader.set_max_depth(128);
            (T::deserialize(&mut reader).map_err(words)?, reader.into_inner())
        }
        _ => return Err("its encoding is unknown".to_owned()),
    };
    if rest.is_empty() { Ok(value) } else { Err("bytes are left over".to_owned()) }
}

fn words(error: impl ToString) -> String {
    error.to_string()
}
