//! Sovereign coins among friends, reconstructed from Shapiro's informal descriptions.
//!
//! [`Nft`] is the specification: each object has one holder. [`Coins`] adds redemption. [`Gcd`]
//! implements both as an instance of GD, in which each issuer orders the payments of its own coins.
//!
//! ```
//! use mts_core::Distributed;
//! use stack_coins::{Coin, Event, Gcd, Supply};
//!
//! // Agent 0 may mint one coin, and agent 1 none.
//! let gcd = Gcd::new(Supply::of([1, 0]));
//! let mut issuer = gcd.initial(0);
//! let pay = Event::Pay { coin: Coin::new(0, 0), to: 1 };
//! assert!(gcd.apply(0, &mut issuer, &Event::Mint));
//! assert!(gcd.apply(0, &mut issuer, &pay));
//! assert!(!gcd.apply(0, &mut issuer, &pay), "the coin is spent");
//! ```

mod coins;
mod gcd;
mod nft;

pub use coins::{Accounts, Coins};
pub use gcd::{Approved, Entry, Event, Gcd, Market, Request, Wallet, unredeemed};
pub use nft::{Coin, Holdings, Nft, Supply};
