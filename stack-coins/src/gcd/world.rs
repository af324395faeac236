//! What a search lets happen to GCD's agents: their owners' choices, and an equivocator's.

use std::sync::Arc;

use mts_core::{Agent, Distributed, Fault, Offers, Set, Steps};
use stack_grassroots::{Block, Payload, follows};

use super::{Claim, Entry, Event, Gcd, Market, Request, Wallet, books};

impl Gcd {
    /// The fault `equivocate:N`: beside a request of its own, `agent` signs another for the same
    /// coin in the same slot. It counts towards the depth.
    pub fn equivocate(&self, agent: Agent) -> Fault<Market> {
        self.second_requests("equivocate", agent, true)
    }

    /// The fault `steal:N`: like [`equivocate`](Gcd::equivocate), but the second request is for any
    /// other coin that `agent` knows of, whoever holds it.
    pub fn steal(&self, agent: Agent) -> Fault<Market> {
        self.second_requests("steal", agent, false)
    }

    fn second_requests(&self, name: &'static str, agent: Agent, same_coin: bool) -> Fault<Market> {
        let gcd = self.clone();
        let steps = move |all: &Market, out: &mut Steps<Market>| {
            let Some(mine) = all.get(agent) else { return };
            if books::requests(mine, agent).next().is_none() || !out.within(payments_begun(all) + 1)
            {
                return;
            }
            for &Request { index, coin, .. } in books::requests(mine, agent).map(|it| &**it) {
                gcd.each_request(agent, mine, index, |request| {
                    let wanted = (request.coin == coin) == same_coin;
                    let (entry, mut next) = (Entry::Pay(Arc::new(request)), all.clone());
                    let payload = Some(Payload::Value(entry.clone()));
                    if wanted && next[agent].insert(Block { creator: agent, index, payload }) {
                        let words =
                            || format!("{agent} equivocates with ({agent},{index},{entry:?})");
                        out.push(name, next).by(agent).says(words);
                    }
                });
            }
        };
        Fault::new(format!("{name}:{agent}"), steps).blaming(agent)
    }

    fn each_request(
        &self,
        payer: Agent,
        its: &Wallet,
        index: usize,
        mut visit: impl FnMut(Request),
    ) {
        let known = || self.supply.coins().filter_map(|it| Some((it, books::holder(its, it)?.1)));
        for (coin, _) in known() {
            for payee in (0..self.agents()).filter(|&payee| payee != payer) {
                visit(Request { payer, index, coin, payee, against: None });
            }
            for (wanted, since) in known().filter(|it| it.0 != coin && coin.issuer != payer) {
                let against = Some(Claim { coin: wanted, since });
                visit(Request { payer, index, coin, payee: coin.issuer, against });
            }
        }
    }

    pub(super) fn offer_events(&self, me: Agent, all: &[Wallet], out: &mut Offers<Wallet, Event>) {
        let mine = &all[me];
        self.gd.offer_blocks(me, all, out, |block| {
            (block.index <= mine.highest(block.creator) + 1).then(|| Event::Take(block.cloned()))
        });
        if self.is_trading(all) {
            self.offer_duties(me, mine, out);
            self.offer_choices(me, all, out);
        } else if let Some(agent) = self.next_to_follow(me, mine) {
            let step = out.push("follow", &Event::Follow(agent));
            step.unowed().says(|| format!("{me} follows {agent}"));
        }
    }

    fn offer_duties(&self, me: Agent, mine: &Wallet, out: &mut Offers<Wallet, Event>) {
        for payer in (0..self.agents()).filter(|&payer| payer != me) {
            for request in books::requests(mine, payer) {
                let Some(answer) = self.answer(me, mine, request) else { continue };
                let verb = if matches!(answer, Entry::Approve(_)) { "approve" } else { "decline" };
                out.push(verb, &Event::Answer(request.clone()))
                    .owed(|| Set::of("{} answers block {} of {}", [me, request.index, payer]))
                    .says(|| format!("{me} {verb}s {request:?}"));
            }
        }
        for (coin, creditor) in books::unsettled(mine, me) {
            out.push("settle", &Event::Settle(coin))
                .owed(|| Set::of("{} settles with {}¢{}", [me, coin.issuer, coin.serial]))
                .says(|| format!("{me} asks to pay {coin}, which it owes {creditor}"));
        }
    }

    fn offer_choices(&self, me: Agent, all: &[Wallet], out: &mut Offers<Wallet, Event>) {
        let mine = &all[me];
        if self.payload(me, mine, &Event::Mint).is_some() {
            out.push("mint", &Event::Mint).unowed().says(|| format!("{me} mints a coin"));
        }
        let mut free = self.supply.coins().filter(|&it| books::is_free(mine, me, it)).peekable();
        if free.peek().is_none() || self.agents() < 2 || !out.within(payments_begun(all) + 1) {
            return;
        }
        for coin in free {
            for to in (0..self.agents()).filter(|&to| to != me) {
                let step = out.push("pay", &Event::Pay { coin, to });
                step.unowed().says(|| format!("{me} asks to pay {coin} to {to}"));
            }
            for against in self.supply.coins().filter(|_| coin.issuer != me) {
                let step = out.push("return", &Event::Return { coin, against });
                step.unowed().says(|| format!("{me} asks to return {coin} against {against}"));
            }
        }
    }

    fn next_to_follow(&self, me: Agent, mine: &Wallet) -> Option<Agent> {
        let wanted = |it| self.follows.as_ref().is_none_or(|pairs| pairs.contains(&(me, it)));
        (0..self.agents()).find(|&it| it != me && wanted(it) && !follows(mine, me, it))
    }

    /// Whether trade has begun, or may: all follow blocks are made, and GD has none left to bring.
    fn is_trading(&self, all: &[Wallet]) -> bool {
        let has_entry = |(me, mine)| books::entries(mine, me).next().is_some();
        let has_followed = |(me, mine)| self.next_to_follow(me, mine).is_none();
        all.iter().enumerate().any(has_entry)
            || (all.iter().enumerate().all(has_followed)
                && stack_grassroots::undelivered(all, usize::MAX, &Default::default()).is_none())
    }
}

/// The requests that were made by choice, and not to settle a redemption.
fn payments_begun(all: &[Wallet]) -> usize {
    let chosen = |(me, mine)| {
        let settled = books::promises(mine, me).count() - books::unsettled(mine, me).count();
        books::requests(mine, me).count().saturating_sub(settled)
    };
    all.iter().enumerate().map(chosen).sum()
}
