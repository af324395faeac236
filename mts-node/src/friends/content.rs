//! What a block of `cgd` carries on the wire and on disk.

use bytes::Bytes;
use serde::{Deserialize, Serialize, de::DeserializeOwned};

use crate::PublicKey;

/// The first byte of each payload and note.
const VERSION: u8 = 1;

/// The payload of a block, for [`Client::publish`](crate::Client::publish).
///
/// ```
/// use mts_node::friends::Content;
///
/// let content = Content::Value("hello".into());
/// assert_eq!(Content::from_bytes(&content.to_bytes()), Some(content));
/// assert_eq!(Content::from_bytes(b"hello"), None);
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Content {
    /// The creator follows the node with this key.
    Follow(PublicKey),
    /// Anything of the application's.
    Value(Bytes),
}

impl Content {
    /// Its encoding.
    pub fn to_bytes(&self) -> Bytes {
        encode(self)
    }

    /// What `bytes` encode, if they are a payload of this version.
    pub fn from_bytes(bytes: &[u8]) -> Option<Content> {
        decode(bytes)
    }
}

pub(super) fn encode(value: &impl Serialize) -> Bytes {
    postcard::to_extend(value, vec![VERSION]).expect("plain data always encodes").into()
}

pub(super) fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Option<T> {
    let (value, rest) = postcard::take_from_bytes(bytes.strip_prefix(&[VERSION])?).ok()?;
    rest.is_empty().then_some(value)
}
