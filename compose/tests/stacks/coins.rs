//! NFT trade, sovereign coins and GCD.

use std::sync::Arc;

use compose::{
    Checker, Property, Verdict,
    grassroots::{self, Gcd, Supply},
    identity,
};
use mts_core::{Excuses, Faulty, Group, Implementation, Instance, Layer, Sigma};
use stack_coins::{Accounts, Approved, Coin, Coins, Entry, Market, unredeemed};
use stack_grassroots::Payload;

/// Agents 0 and 1 issue a coin each, and 2 issues none.
fn three() -> Gcd {
    Gcd::new(Supply::of([1, 1, 0]))
}

fn link(gcd: &Gcd) -> Implementation<Market, Accounts> {
    Implementation::new(Group::new(gcd.clone()), Approved, Coins::new(gcd.supply().clone()))
}

fn entries(all: &Market, agent: usize) -> impl Iterator<Item = &Entry> {
    let own = all[agent].iter().filter(move |block| block.creator == agent);
    own.filter_map(|block| block.payload.and_then(Payload::value))
}

fn reaches(layer: &Layer<Market>, depth: usize, goal: impl Fn(&Market) -> bool + Sync) -> bool {
    let never = Checker::new().depth(depth).invariant(&identity(layer), "never", &|it| !goal(it));
    never.unwrap().verdict() == Verdict::Refuted
}

#[test]
fn sovereign_coins_are_an_instance_of_nft_trade() {
    let stack = grassroots::coins(Supply::of([2, 1, 0]));
    let report = stack.check(&Checker::new()).unwrap();
    assert_eq!(report.verdict(), Verdict::Holds, "{report}");
    assert!(report.layers.iter().all(|layer| layer.coverage.unfired.is_empty()));
}

#[test]
fn gcd_is_an_instance_of_gd() {
    let gcd = three();
    let same = |all: &Market| Some(all.clone());
    let link = Implementation::new(Group::new(gcd.clone()), same, Group::new(gcd.gd().clone()));
    assert_eq!(Checker::new().safe(&link).unwrap().verdict(), Verdict::Bounded);
}

#[test]
fn coins_are_conserved_and_correct_friends_redeem() {
    let report = grassroots::gcd(three()).check(&Checker::new()).unwrap();
    assert_eq!(report.verdict(), Verdict::Bounded, "{report}");
    for property in [Property::Live, Property::Invariant, Property::LeadsTo] {
        assert!(report.checks.iter().any(|check| check.property == property));
    }
    assert_eq!(report.layers[0].coverage.unfired, [""; 0]);

    // A whole redemption is within those bounds: 2 gives 0 its coin back, and gets a coin of 1.
    let redeemed = |all: &Market| {
        let settled = [(Coin::new(0, 0), 0), (Coin::new(1, 0), 2)];
        entries(all, 0).any(|it| matches!(it, Entry::Approve(it) if it.against().is_some()))
            && Approved.map(all).unwrap().holdings().iter().eq(settled)
    };
    assert!(reaches(link(&three()).lower(), 3, redeemed));
}

#[test]
fn a_debtor_that_never_settles_or_always_declines_is_refuted() {
    let without = |unwanted: fn(&Market) -> bool| {
        link(&three()).with_lower(Instance::of_states(Group::new(three()), move |it| !unwanted(it)))
    };
    let never_settles = without(|all| {
        let mut since = entries(all, 0)
            .skip_while(|it| !matches!(it, Entry::Approve(it) if it.against().is_some()));
        since.any(|it| matches!(it, Entry::Pay(it) if it.coin().issuer == 1))
    });
    let outcome = Checker::new().live(&never_settles).unwrap();
    assert_eq!(outcome.counterexample().unwrap().starved(), Some("0 hands over 1¢0"));

    let never_accepts = without(|all| Approved.map(all).unwrap().debts().next().is_some());
    let waits = |all: &Market| unredeemed(all, &Excuses::default()).is_some();
    let alone = identity(never_accepts.lower());
    let outcome = Checker::new().leads_to(&alone, "redeem", &waits, &|all| !waits(all));
    assert_eq!(outcome.unwrap().verdict(), Verdict::Refuted);
}

#[test]
fn a_payer_that_equivocates_or_steals_spends_nothing_twice() {
    let stack = grassroots::gcd(three()).declaring(&[Property::Safe]).erase();
    stack.switch_on("equivocate:2").unwrap().switch_on("steal:2").unwrap().assert_correct();

    // Both requests of the equivocator do reach the issuer, which approves one.
    let faulty: Layer<_> = Arc::new(Faulty::new(Group::new(three()), [three().equivocate(2)]));
    assert!(reaches(&faulty, 3, |all| {
        let answers = || entries(all, 0);
        answers().any(|it| matches!(it, Entry::Approve(it) if it.payer() == 2))
            && answers().any(|it| matches!(it, Entry::Decline(it) if it.payer() == 2))
    }));
}

#[test]
fn an_issuer_that_does_not_check_the_holder_lets_a_coin_be_spent_twice() {
    let mutant = three().trusting();
    let faulty = Faulty::new(Group::new(mutant.clone()), [mutant.equivocate(2)]);
    let outcome = Checker::new().safe(&link(&mutant).with_lower(faulty)).unwrap();
    let found = outcome.counterexample().unwrap();
    assert!(found.reason().contains("double spend"), "{}", found.reason());
    let end = found.run().states().last().unwrap();
    let approvals = (0..2).flat_map(|issuer| entries(end, issuer)).filter_map(|it| match it {
        Entry::Approve(request) => Some((request.payer(), request.coin())),
        _ => None,
    });
    assert!(
        matches!(approvals.collect::<Vec<_>>()[..], [one, other] if one == other && one.0 == 2)
    );
    assert!(!Approved.map(end).unwrap().holdings().is_conserved());
}

#[test]
fn an_issuer_that_equivocates_spends_only_its_own_coins_twice() {
    let gcd = three();
    let faulty = link(&gcd).with_lower(Faulty::new(Group::new(gcd.clone()), [gcd.equivocate(0)]));
    let verdict = |issuer| {
        let single = move |accounts: &Accounts| {
            accounts.holdings().iter().filter(|(coin, _)| coin.issuer == issuer).count() <= 1
        };
        Checker::new().invariant(&faulty, "one holder", &single).unwrap().verdict()
    };
    assert_eq!([verdict(0), verdict(1)], [Verdict::Refuted, Verdict::Bounded]);
}

#[test]
fn crossing_redemptions_and_an_issuers_own_coins_are_handled() {
    let pair = Gcd::new(Supply::of([1, 1]));
    grassroots::gcd(pair.clone()).assert_correct_with(&Checker::new().depth(5));
    let declines =
        |all: &Market, agent| entries(all, agent).any(|it| matches!(it, Entry::Decline(_)));
    assert!(reaches(link(&pair).lower(), 4, |all| declines(all, 0) && declines(all, 1)));

    grassroots::gcd(Gcd::new(Supply::of([2, 0]))).assert_correct();
}

#[test]
fn a_debtor_promises_no_coin_whose_issuer_would_not_hear_it() {
    // Agent 1 pays 0 through their friend 2, and does not follow 0.
    let line = three().following([(0, 2), (2, 0), (1, 2), (2, 1), (0, 1)]);
    grassroots::gcd(line.clone()).assert_correct();
    let declines = |all: &Market| entries(all, 0).any(|it| matches!(it, Entry::Decline(_)));
    assert!(reaches(link(&line).lower(), 3, declines));
}
