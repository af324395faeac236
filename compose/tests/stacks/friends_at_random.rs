//! CGD and GCD past what a search can exhaust: seeded runs, each to its end within a depth.

use compose::grassroots::{Cgd, Gcd, Gd, Supply, Values};
use mts_core::{Detail, Excuses, Group, Implementation, State, Transition, transitions};
use quickcheck::Gen;
use stack_coins::{Approved, Coins, Entry, unredeemed};
use stack_grassroots::{Payload, follows, undelivered};

/// Checks each step of a run, and gives its last state and that state's image.
fn run<L: State, U: State>(link: &Implementation<L, U>, depth: usize, draw: &mut Gen) -> (L, U) {
    let mut state = link.lower().initial();
    loop {
        let mut steps = transitions(link.lower(), &state, Some(depth), Detail::Labels);
        // Owed steps mostly come first, or a debtor would spend each coin before it is claimed.
        let is_owed = |step: &Transition<L>| step.sets().next().is_some();
        if draw.choose(&[true, true, true, false]) == Some(&true) && steps.iter().any(is_owed) {
            steps.retain(is_owed);
        }
        let Some(step) = draw.choose(&steps) else { break };
        if let Err(breach) = mts_check::check_step(link, &state, step.to()) {
            panic!("{}", breach.explain(link.upper()));
        }
        state = step.to().clone();
    }
    let image = link.sigma().map(&state).unwrap();
    (state, image)
}

#[test]
fn cgd_keeps_the_promise_among_four_agents_who_follow_anyone() {
    let link = Cgd::new(Gd::new(4, Values::of([0u8]))).implementation();
    let (mut draw, mut relayed) = (Gen::from_size_and_seed(0, 1), 0);
    for _ in 0..40 {
        let (_, all) = run(&link, 4, &mut draw);
        assert_eq!(undelivered(&all, 4, &Excuses::default()), None);
        let blocks = (0..4).flat_map(|me| all[me].iter().map(move |it| (me, it.creator)));
        relayed += blocks.filter(|&(me, of)| me != of && !follows(&all[of], of, me)).count();
    }
    assert!(relayed > 100, "{relayed}");
}

#[test]
fn gcd_settles_every_debt_among_four_agents_with_few_friends_or_many() {
    let (mut draw, mut redeemed) = (Gen::from_size_and_seed(0, 1), 0);
    for _ in 0..60 {
        let pairs = (0..4).flat_map(|me| (0..4).map(move |other| (me, other)));
        let pairs: Vec<_> =
            pairs.filter(|_| draw.choose(&[0, 1, 2, 3, 4, 5, 6, 7]) != Some(&0)).collect();
        let supply = Supply::of([2, 1, 1, 0]);
        let gcd = Group::new(Gcd::new(supply.clone()).following(pairs));
        let (all, accounts) =
            run(&Implementation::new(gcd, Approved, Coins::new(supply)), 30, &mut draw);
        assert_eq!(accounts.debts().next(), None);
        assert_eq!(unredeemed(&all, &Excuses::default()), None);
        let own = (0..4).flat_map(|me| all[me].iter().filter(move |it| it.creator == me));
        let entries = own.filter_map(|block| block.payload.and_then(Payload::value));
        redeemed +=
            entries.filter(|it| matches!(it, Entry::Approve(it) if it.against().is_some())).count();
    }
    assert!(redeemed > 5, "{redeemed}");
}
