//! What GCD writes in blocks.

use std::{
    fmt::{self, Debug},
    sync::Arc,
};

use mts_core::{Agent, compact::PerAgent};
use stack_grassroots::{Blocks, Payload};

use crate::Coin;

/// One [`Gcd`](crate::Gcd) agent's state: the blocks that it holds.
pub type Wallet = Blocks<Payload<Entry>>;

/// Every agent's [`Wallet`].
pub type Market = PerAgent<Wallet>;

/// GCD's values for GD.
#[derive(Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Entry {
    /// Its creator mints the coin with this serial number.
    Mint(usize),
    /// Its creator asks for a payment. An issuer's request for its own coin is its own approval.
    Pay(Arc<Request>),
    /// The coin's issuer lets the payment take effect.
    Approve(Arc<Request>),
    /// The coin's issuer refuses it, which frees the coin for another request.
    Decline(Arc<Request>),
}

/// A request for a payment. An answer repeats it in full, since the payee may not follow the payer,
/// and an equivocator's block cannot be named by its place.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Request {
    pub(super) payer: Agent,
    /// The index of the payer's block.
    pub(super) index: usize,
    pub(super) coin: Coin,
    pub(super) payee: Agent,
    pub(super) against: Option<Claim>,
}

/// The coin that a redemption asks for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Claim {
    pub coin: Coin,
    /// The index of the block by which that coin's issuer gave it to the debtor. The claimant may
    /// see this block first, and the debtor must not decline for want of it.
    pub since: usize,
}

impl Request {
    /// Who pays.
    pub fn payer(&self) -> Agent {
        self.payer
    }

    /// What is paid.
    pub fn coin(&self) -> Coin {
        self.coin
    }

    /// Who is paid.
    pub fn payee(&self) -> Agent {
        self.payee
    }

    /// The coin that the payer wants for it, in a redemption.
    pub fn against(&self) -> Option<Coin> {
        self.against.map(|claim| claim.coin)
    }
}

impl Debug for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}→{}", self.coin, self.payer, self.payee)?;
        self.against().map_or(Ok(()), |coin| write!(f, "⇄{coin}"))
    }
}

impl Debug for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Entry::Mint(serial) => write!(f, "mint({serial})"),
            Entry::Pay(request) => write!(f, "pay({request:?})"),
            Entry::Approve(request) => write!(f, "approve({request:?})"),
            Entry::Decline(request) => write!(f, "decline({request:?})"),
        }
    }
}
