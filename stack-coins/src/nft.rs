//! NFT trade: the specification.

use std::{
    fmt::{self, Debug, Display},
    sync::Arc,
};

use mts_core::{Agent, Steps, System, View, compact::SmallSet};

/// An object, which carries the name of the agent that minted it. It is shown as `issuer¢serial`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Coin {
    /// Who minted it.
    pub issuer: Agent,
    /// How many its issuer had minted before it.
    pub serial: usize,
}

impl Coin {
    /// The coin of `issuer` with this serial number.
    pub fn new(issuer: Agent, serial: usize) -> Self {
        Coin { issuer, serial }
    }
}

impl Display for Coin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}¢{}", self.issuer, self.serial)
    }
}

impl Debug for Coin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Display::fmt(self, f)
    }
}

/// The agents, and how many objects each may mint.
///
/// ```
/// let supply = stack_coins::Supply::of([2, 0]);
/// assert_eq!((supply.agents(), supply.coins().count()), (2, 2));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Supply(Arc<[usize]>);

impl Supply {
    /// One agent for each number, which it may mint that many objects up to.
    pub fn of(limits: impl IntoIterator<Item = usize>) -> Self {
        Supply(limits.into_iter().collect())
    }

    /// The number of agents.
    pub fn agents(&self) -> usize {
        self.0.len()
    }

    /// All that may be minted.
    pub fn coins(&self) -> impl Iterator<Item = Coin> {
        (0..self.agents()).flat_map(|by| (0..self.0[by]).map(move |serial| Coin::new(by, serial)))
    }

    pub(crate) fn has(&self, coin: Coin) -> bool {
        self.0.get(coin.issuer).is_some_and(|&limit| coin.serial < limit)
    }
}

/// What has been minted, and what each agent holds. It can show an object with two holders or none,
/// so that a σ can expose an implementation that loses count.
///
/// ```
/// use stack_coins::{Coin, Holdings};
///
/// let (mut holdings, coin) = (Holdings::default(), Coin::new(0, 0));
/// holdings.mint(coin);
/// holdings.transfer(coin, 0, 1);
/// assert!(holdings.is_conserved());
/// holdings.transfer(coin, 0, 2);
/// assert!(!holdings.is_conserved());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Holdings {
    minted: SmallSet<Coin>,
    held: SmallSet<(Coin, Agent)>,
}

impl Holdings {
    /// Each object with its holder.
    pub fn iter(&self) -> impl Iterator<Item = (Coin, Agent)> {
        self.held.iter().copied()
    }

    /// Whether exactly the minted objects are held, each by one agent.
    pub fn is_conserved(&self) -> bool {
        self.iter().map(|(coin, _)| coin).eq(self.minted.iter().copied())
    }

    /// Gives `coin` to its issuer, whatever the rules.
    pub fn mint(&mut self, coin: Coin) {
        self.minted.insert(coin);
        self.held.insert((coin, coin.issuer));
    }

    /// Takes `coin` from one agent, if it has it, and gives it to another, whatever the rules.
    pub fn transfer(&mut self, coin: Coin, from: Agent, to: Agent) {
        self.held.remove(&(coin, from));
        self.held.insert((coin, to));
    }

    /// Each agent's next object, and the holdings once it is minted.
    pub(crate) fn mints(&self, supply: &Supply) -> impl Iterator<Item = (Coin, Holdings)> {
        let next = |by| Coin::new(by, self.minted.iter().filter(|it| it.issuer == by).count());
        (0..supply.agents()).map(next).filter(|&coin| supply.has(coin)).map(|coin| {
            let mut holdings = self.clone();
            holdings.mint(coin);
            (coin, holdings)
        })
    }

    pub(crate) fn after(&self, coin: Coin, from: Agent, to: Agent) -> Holdings {
        let mut holdings = self.clone();
        holdings.transfer(coin, from, to);
        holdings
    }

    pub(crate) fn double_spend(&self) -> Option<String> {
        let pair = self.held.windows(2).find(|pair| pair[0].0 == pair[1].0)?;
        let ((coin, one), (_, other)) = (pair[0], pair[1]);
        Some(format!("a double spend leaves {coin} with both {one} and {other}"))
    }

    pub(crate) fn view(&self) -> View {
        View::set(self.iter().map(|(coin, holder)| format!("{coin}@{holder}")))
    }
}

/// NFT trade: an agent mints an object of its own, or transfers one that it holds to another agent.
/// Nothing is owed.
///
/// ```
/// use mts_core::System;
/// use stack_coins::{Coin, Holdings, Nft, Supply};
///
/// let mut minted = Holdings::default();
/// minted.mint(Coin::new(1, 0));
/// assert!(Nft::new(Supply::of([0, 1])).allows(&Holdings::default(), &minted));
/// assert!(!Nft::new(Supply::of([1, 0])).allows(&Holdings::default(), &minted));
/// ```
#[derive(Clone, Debug)]
pub struct Nft {
    supply: Supply,
}

impl Nft {
    /// Trade among the agents of `supply`.
    pub fn new(supply: Supply) -> Self {
        Nft { supply }
    }
}

impl System for Nft {
    type State = Holdings;

    fn initial(&self) -> Holdings {
        Holdings::default()
    }

    fn steps(&self, from: &Holdings, out: &mut Steps<Holdings>) {
        for (coin, next) in from.mints(&self.supply) {
            let by = coin.issuer;
            out.push("mint", next).by(by).unowed().says(|| format!("{by} mints {coin}"));
        }
        for (coin, holder) in from.iter() {
            for to in (0..self.agents()).filter(|&to| to != holder) {
                let step = out.push("transfer", from.after(coin, holder, to)).by(holder).unowed();
                step.says(|| format!("{holder} transfers {coin} to {to}"));
            }
        }
    }

    fn objection(&self, _from: &Holdings, to: &Holdings) -> Option<String> {
        to.double_spend()
    }

    fn name(&self) -> String {
        "nft".to_owned()
    }

    fn agents(&self) -> usize {
        self.supply.agents()
    }

    fn actions(&self) -> Vec<String> {
        ["mint", "transfer"].map(String::from).into()
    }

    fn view(&self, holdings: &Holdings) -> View {
        holdings.view()
    }
}
