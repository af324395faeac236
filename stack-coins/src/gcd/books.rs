//! What a wallet's blocks say. An agent takes each creator's blocks in order, so it reads a prefix
//! of each issuer's books.

use std::sync::Arc;

use mts_core::Agent;
use stack_grassroots::Payload;

use super::{Entry, Request, Wallet};
use crate::Coin;

/// The entries of `creator`, each with its index.
pub(super) fn entries(wallet: &Wallet, creator: Agent) -> impl Iterator<Item = (usize, &Entry)> {
    let own = wallet.iter().filter(move |block| block.creator == creator);
    own.filter_map(|block| Some((block.index, block.payload.and_then(Payload::value)?)))
}

/// The requests of `payer`.
pub(super) fn requests(wallet: &Wallet, payer: Agent) -> impl Iterator<Item = &Arc<Request>> {
    entries(wallet, payer).filter_map(move |(index, entry)| match entry {
        Entry::Pay(request) if (request.payer, request.index) == (payer, index) => Some(request),
        _ => None,
    })
}

/// The payment that takes effect by this entry of `issuer`.
pub(super) fn effect(issuer: Agent, entry: &Entry) -> Option<&Arc<Request>> {
    match entry {
        Entry::Pay(request) | Entry::Approve(request) if request.coin.issuer == issuer => {
            Some(request)
        }
        _ => None,
    }
}

/// The payments of `coin` that have taken effect.
pub(super) fn payments(wallet: &Wallet, coin: Coin) -> impl Iterator<Item = &Arc<Request>> {
    let all = entries(wallet, coin.issuer).filter_map(move |(_, entry)| effect(coin.issuer, entry));
    all.filter(move |request| request.coin == coin)
}

/// Who holds `coin`, and the index of the issuer's block that says so.
pub(super) fn holder(wallet: &Wallet, coin: Coin) -> Option<(Agent, usize)> {
    let moves = entries(wallet, coin.issuer).filter_map(|(index, entry)| match entry {
        Entry::Mint(serial) => (*serial == coin.serial).then_some((coin.issuer, index)),
        _ => effect(coin.issuer, entry).filter(|it| it.coin == coin).map(|it| (it.payee, index)),
    });
    moves.max_by_key(|&(_, index)| index)
}

pub(super) fn holds(wallet: &Wallet, agent: Agent, coin: Coin) -> bool {
    holder(wallet, coin).is_some_and(|(holder, _)| holder == agent)
}

pub(super) fn is_answered(wallet: &Wallet, request: &Request) -> bool {
    let answers = |(_, entry): (_, &Entry)| match entry {
        Entry::Approve(answered) | Entry::Decline(answered) => **answered == *request,
        _ => false,
    };
    request.payer == request.coin.issuer || entries(wallet, request.coin.issuer).any(answers)
}

/// The redemptions that `debtor` has approved: the index of the approval, the coin and the creditor.
pub(super) fn promises(
    wallet: &Wallet,
    debtor: Agent,
) -> impl Iterator<Item = (usize, Coin, Agent)> {
    entries(wallet, debtor).filter_map(|(index, entry)| match entry {
        Entry::Approve(request) => Some((index, request.against()?, request.payer)),
        _ => None,
    })
}

/// The coins that `me` has promised and not yet asked to pay, each with its creditor.
pub(super) fn unsettled(mine: &Wallet, me: Agent) -> impl Iterator<Item = (Coin, Agent)> {
    promises(mine, me).filter_map(move |(index, coin, creditor)| {
        let paid = requests(mine, me).any(|it| it.coin == coin && it.index > index);
        (!paid).then_some((coin, creditor))
    })
}

/// Whether `me` holds `coin`, and has neither promised it nor asked to pay it.
pub(super) fn is_free(mine: &Wallet, me: Agent, coin: Coin) -> bool {
    holds(mine, me, coin)
        && requests(mine, me).all(|it| it.coin != coin || is_answered(mine, it))
        && unsettled(mine, me).all(|debt| debt.0 != coin)
}
