//! Who is who: keys, peers and the roster of a fixed group.

use std::{fmt, str::FromStr};

use ed25519_dalek::{Signature, Signer, SigningKey, VerifyingKey};
use mts_core::Agent;
use serde::{Deserialize, Serialize};

/// An Ed25519 public key: the name of a node on the network. It is written as 64 hex digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct PublicKey([u8; 32]);

impl PublicKey {
    /// The key with this encoding. One that is no curve point verifies nothing.
    pub fn from_bytes(bytes: [u8; 32]) -> Self {
        PublicKey(bytes)
    }

    /// Its encoding.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }

    pub(crate) fn verifies(&self, message: &[u8], signature: &[[u8; 32]; 2]) -> bool {
        let signature = Signature::from_components(signature[0], signature[1]);
        VerifyingKey::from_bytes(&self.0)
            .is_ok_and(|key| key.verify_strict(message, &signature).is_ok())
    }
}

impl fmt::Display for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl fmt::Debug for PublicKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(&self.0[..4]))
    }
}

/// Text that was to be a key, and is not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a key is 64 hexadecimal digits")]
#[non_exhaustive]
pub struct NotAKey;

fn unhex(text: &str) -> Result<[u8; 32], NotAKey> {
    hex::FromHex::from_hex(text.trim()).map_err(|_| NotAKey)
}

impl FromStr for PublicKey {
    type Err = NotAKey;

    fn from_str(text: &str) -> Result<Self, NotAKey> {
        unhex(text).map(PublicKey)
    }
}

/// The key with which a node signs its blocks and opens its connections.
///
/// ```
/// let secret = mts_node::SecretKey::from_bytes([7; 32]);
/// assert_eq!(secret.public().to_string().parse(), Ok(secret.public()));
/// ```
#[derive(Clone)]
pub struct SecretKey(SigningKey);

impl SecretKey {
    /// A new key from the operating system's randomness.
    pub fn generate() -> std::io::Result<Self> {
        random().map(SecretKey::from_bytes)
    }

    /// The key with this seed.
    pub fn from_bytes(seed: [u8; 32]) -> Self {
        SecretKey(SigningKey::from_bytes(&seed))
    }

    /// Its seed.
    pub fn to_bytes(&self) -> [u8; 32] {
        self.0.to_bytes()
    }

    /// The key by which others know this one.
    pub fn public(&self) -> PublicKey {
        PublicKey(self.0.verifying_key().to_bytes())
    }

    pub(crate) fn sign(&self, message: &[u8]) -> [[u8; 32]; 2] {
        let signature = self.0.sign(message);
        [*signature.r_bytes(), *signature.s_bytes()]
    }
}

impl FromStr for SecretKey {
    type Err = NotAKey;

    fn from_str(text: &str) -> Result<Self, NotAKey> {
        unhex(text).map(SecretKey::from_bytes)
    }
}

impl fmt::Debug for SecretKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "secret key of {:?}", self.public())
    }
}

pub(crate) fn random() -> std::io::Result<[u8; 32]> {
    let mut bytes = [0; 32];
    getrandom::getrandom(&mut bytes).map_err(|error| std::io::Error::other(error.to_string()))?;
    Ok(bytes)
}

/// Another node, and where to reach it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Peer {
    key: PublicKey,
    address: String,
}

impl Peer {
    /// The node with this key at `host:port`. With an empty address it is not dialled, only heard.
    pub fn new(key: PublicKey, address: impl Into<String>) -> Self {
        Peer { key, address: address.into() }
    }

    /// The key that it must prove to hold.
    pub fn key(&self) -> PublicKey {
        self.key
    }

    /// Its UDP address.
    pub fn address(&self) -> &str {
        &self.address
    }
}

/// The members of a fixed group, in the order of their agent numbers, as one of them sees it.
///
/// ```
/// use mts_node::{Peer, Roster, SecretKey};
///
/// let keys = [1, 2].map(|seed| SecretKey::from_bytes([seed; 32]).public());
/// let roster = Roster::new(keys.map(|key| Peer::new(key, "")), keys[1]).unwrap();
/// assert_eq!((roster.me(), roster.agent(&keys[0])), (1, Some(0)));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Roster {
    members: Vec<Peer>,
    me: Agent,
}

impl Roster {
    /// The group as `me` sees it, or `None` unless `me` is a member and all keys differ.
    pub fn new(members: impl IntoIterator<Item = Peer>, me: PublicKey) -> Option<Self> {
        let mut roster = Roster { members: members.into_iter().collect(), me: 0 };
        roster.me = roster.agent(&me)?;
        let distinct = (0..roster.agents()).all(|it| roster.agent(&roster.key(it)) == Some(it));
        distinct.then_some(roster)
    }

    /// The number of members.
    pub fn agents(&self) -> usize {
        self.members.len()
    }

    /// This node's number.
    pub fn me(&self) -> Agent {
        self.me
    }

    /// The number of the member with this key.
    pub fn agent(&self, key: &PublicKey) -> Option<Agent> {
        self.members.iter().position(|member| member.key == *key)
    }

    /// The key of a member. Panics if there is no such agent.
    pub fn key(&self, agent: Agent) -> PublicKey {
        self.members[agent].key
    }

    /// All members but this node.
    pub fn others(&self) -> impl Iterator<Item = &Peer> {
        self.members.iter().enumerate().filter(|(agent, _)| *agent != self.me).map(|it| it.1)
    }
}
