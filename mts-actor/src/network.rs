//! The five kinds of network.

use std::{fmt, str::FromStr};

/// What each link from one actor to another is, and what a delivery takes from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Network {
    /// A queue. A delivery takes its first message.
    #[doc(alias = "ordered")]
    Fifo,
    /// A queue, of which any message may be lost.
    LossyFifo,
    /// A multiset. A delivery takes any message.
    Unordered,
    /// A multiset, of which any message may be lost.
    Lossy,
    /// A set. A delivery takes a copy of any message, which stays.
    Duplicating,
}

impl Network {
    /// Each kind.
    pub const ALL: &[Network] = &[
        Network::Fifo,
        Network::LossyFifo,
        Network::Unordered,
        Network::Lossy,
        Network::Duplicating,
    ];

    /// Its name, as `--network` takes it.
    pub fn name(self) -> &'static str {
        match self {
            Network::Fifo => "fifo",
            Network::LossyFifo => "lossy-fifo",
            Network::Unordered => "unordered",
            Network::Lossy => "lossy",
            Network::Duplicating => "duplicating",
        }
    }

    /// Whether a message may be lost.
    #[inline]
    pub fn loses(self) -> bool {
        matches!(self, Network::LossyFifo | Network::Lossy)
    }

    /// Whether messages on one link arrive in the order sent.
    #[inline]
    pub fn is_ordered(self) -> bool {
        matches!(self, Network::Fifo | Network::LossyFifo)
    }

    /// Whether a message may arrive more than once.
    #[inline]
    pub fn duplicates(self) -> bool {
        self == Network::Duplicating
    }
}

impl fmt::Display for Network {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Network {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Network::ALL.iter().copied().find(|it| it.name() == name.trim()).ok_or_else(|| {
            let names: Vec<_> = Network::ALL.iter().map(|it| it.name()).collect();
            format!("the networks are {}", names.join(", "))
        })
    }
}
