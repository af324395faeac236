//! Grassroots coin dissemination, GCD: one agent's rules.

mod books;
mod entry;
mod sigma;
mod world;

use std::sync::Arc;

use mts_core::{Agent, Distributed, Offers, View};
use stack_grassroots::{Block, Gd, Payload, Values, follows};

use self::entry::Claim;
pub use self::{
    entry::{Entry, Market, Request, Wallet},
    sigma::{Approved, unredeemed},
};
use crate::{Coin, Supply};

/// Grassroots coin dissemination, an instance of GD. A payment is a request in the payer's blocks,
/// and takes effect when the coin's issuer approves it in its own. An issuer approves only a request
/// from the present holder. Blocks are taken in their creator's order.
///
/// Taking, answering and settling a redemption are owed. The depth is the number of payments that
/// agents begin by choice, so it cuts no owed step. In a search, trade begins once the follow blocks
/// have been created and have spread.
///
/// ```
/// use mts_core::{Group, System};
/// use stack_coins::{Gcd, Supply};
///
/// // Agents 1 and 2 are friends of 0, and 2 also follows 1.
/// let gcd = Gcd::new(Supply::of([1, 1, 0])).following([(0, 1), (1, 0), (0, 2), (2, 0), (2, 1)]);
/// assert_eq!(Group::new(gcd).agents(), 3);
/// ```
#[derive(Clone)]
pub struct Gcd {
    gd: Gd<Entry>,
    supply: Supply,
    /// Who follows whom in a search, or `None` for everyone everyone.
    follows: Option<Arc<[(Agent, Agent)]>>,
    checks_holder: bool,
}

/// What can happen to a [`Gcd`] agent. Each but `Take` creates a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Event {
    /// It follows another agent.
    Follow(Agent),
    /// It mints its next coin.
    Mint,
    /// It asks to pay a coin that it holds.
    Pay {
        /// The coin.
        coin: Coin,
        /// The payee.
        to: Agent,
    },
    /// It asks to return a coin to its issuer.
    Return {
        /// The coin.
        coin: Coin,
        /// A coin that it knows the issuer to hold.
        against: Coin,
    },
    /// It approves or declines a request that it holds, for a coin of its own.
    Answer(Arc<Request>),
    /// It asks to pay a coin that it owes to its creditor.
    Settle(Coin),
    /// It takes a block from a friend.
    Take(Block<Payload<Entry>>),
}

impl Gcd {
    /// GCD among the agents of `supply`, who all become friends.
    pub fn new(supply: Supply) -> Self {
        let gd = Gd::new(supply.agents(), Values::any([]));
        Gcd { gd, supply, follows: None, checks_holder: true }
    }

    /// In a search, the first of each pair follows the second, and nobody else is followed.
    #[must_use]
    pub fn following(self, pairs: impl IntoIterator<Item = (Agent, Agent)>) -> Self {
        Gcd { follows: Some(pairs.into_iter().collect()), ..self }
    }

    /// A mutant whose issuers do not check the holder, so that an equivocator spends a coin twice.
    #[must_use]
    pub fn trusting(self) -> Self {
        Gcd { checks_holder: false, ..self }
    }

    /// The agents, and what each may mint.
    pub fn supply(&self) -> &Supply {
        &self.supply
    }

    /// The GD of which this is an instance.
    pub fn gd(&self) -> &Gd<Entry> {
        &self.gd
    }

    /// What `me` writes in its next block on `event`, if the rules allow it.
    fn payload(&self, me: Agent, mine: &Wallet, event: &Event) -> Option<Payload<Entry>> {
        let pay = |coin, payee, against| {
            let request = Request { payer: me, index: mine.highest(me) + 1, coin, payee, against };
            (payee != me && payee < self.agents()).then(|| Entry::Pay(Arc::new(request)))
        };
        let entry = match *event {
            Event::Follow(agent) => return Some(Payload::Follow(agent)),
            Event::Mint => {
                let mints = books::entries(mine, me).filter(|it| matches!(it.1, Entry::Mint(_)));
                let serial = mints.count();
                self.supply.has(Coin::new(me, serial)).then_some(Entry::Mint(serial))
            }
            Event::Pay { coin, to } if books::is_free(mine, me, coin) => pay(coin, to, None),
            Event::Return { coin, against } if books::is_free(mine, me, coin) => {
                let (_, since) = books::holder(mine, against).filter(|it| it.0 == coin.issuer)?;
                pay(coin, coin.issuer, Some(Claim { coin: against, since }))
            }
            Event::Answer(ref request) => self.answer(me, mine, request),
            Event::Settle(coin) => {
                pay(coin, books::unsettled(mine, me).find(|debt| debt.0 == coin)?.1, None)
            }
            Event::Pay { .. } | Event::Return { .. } | Event::Take(_) => None,
        };
        entry.map(Payload::Value)
    }

    fn answer(&self, me: Agent, mine: &Wallet, request: &Arc<Request>) -> Option<Entry> {
        let is_held = || books::requests(mine, request.payer).any(|it| it == request);
        if request.coin.issuer != me || books::is_answered(mine, request) || !is_held() {
            return None;
        }
        let mut valid = (!self.checks_holder || books::holds(mine, request.payer, request.coin))
            && request.payee != request.payer
            && request.payee < self.agents();
        if let Some(Claim { coin, since }) = request.against {
            // It promises only a coin whose issuer is sure to hear it ask for the payment.
            let other = coin.issuer;
            let heard = other == me || (follows(mine, me, other) && follows(mine, other, me));
            if heard && mine.highest(other) < since {
                return None;
            }
            valid &= heard && request.payee == me && books::is_free(mine, me, coin);
        }
        Some(if valid { Entry::Approve(request.clone()) } else { Entry::Decline(request.clone()) })
    }
}

impl Distributed for Gcd {
    type Local = Wallet;
    type Event = Event;

    fn agents(&self) -> usize {
        self.supply.agents()
    }

    fn initial(&self, me: Agent) -> Wallet {
        self.gd.initial(me)
    }

    fn offer(&self, me: Agent, all: &[Wallet], out: &mut Offers<Wallet, Event>) {
        self.offer_events(me, all, out);
    }

    fn apply(&self, me: Agent, mine: &mut Wallet, event: &Event) -> bool {
        let event = match event {
            Event::Take(block) if block.index > mine.highest(block.creator) + 1 => return false,
            Event::Take(block) => stack_grassroots::GdEvent::Receive(block.clone()),
            _ => stack_grassroots::GdEvent::Create(self.payload(me, mine, event)),
        };
        self.gd.apply(me, mine, &event)
    }

    fn name(&self) -> String {
        if self.checks_holder { "gcd" } else { "gcd-trusting" }.to_owned()
    }

    fn actions(&self) -> Vec<String> {
        ["follow", "take", "mint", "pay", "return", "approve", "settle"].map(String::from).into()
    }

    fn view(&self, wallet: &Wallet) -> View {
        self.gd.view(wallet)
    }
}
