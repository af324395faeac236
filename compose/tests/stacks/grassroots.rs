//! GD, CGD and the social feed.

use std::sync::Arc;

use compose::{
    Checker, Property, Stack, Verdict,
    grassroots::{self, Cgd, Defect, Gd, Values},
    identity,
};
use mts_core::{Excuses, Fault, Group, Instance, Layer, State, Stride};
use stack_grassroots::{
    Configuration, Payload, follows,
    social::{Feed, Item, Place},
    undelivered,
};

type All<V = u8> = Configuration<Payload<V>>;

fn gd(agents: usize) -> Gd<u8> {
    Gd::new(agents, Values::of([0]))
}

fn layer<V: State>(gd: Gd<V>) -> Layer<All<V>> {
    Arc::new(Group::new(gd))
}

/// Three in a line, where agent 0 stops after its first block.
fn short_line() -> Gd<u8> {
    gd(3).in_a_line().writing(|me, index, _| me > 0 || index == 1)
}

fn depth(depth: usize) -> Checker {
    Checker::new().depth(depth)
}

fn is_relayed(all: &All) -> bool {
    !follows(&all[0], 0, 2) && all[2].highest(0) > 0
}

#[test]
fn gd_has_the_reference_counts() {
    for (k, counts) in [(2, (229, 544)), (3, (5_004, 17_744))] {
        let found = depth(k).count(&layer(gd(2))).unwrap();
        assert_eq!((found.states, found.transitions), counts);
    }
    depth(2).check_enumeration(&layer(gd(2))).unwrap();
    depth(1).check_enumeration(&layer(gd(3))).unwrap();
    depth(2).check_enumeration(&layer(short_line())).unwrap();
}

#[test]
fn gd_is_a_safe_instance_of_ad_and_no_more() {
    let (checker, link) = (depth(2), gd(2).instance_of_ad());
    assert_eq!(checker.safe(&link).unwrap().verdict(), Verdict::Bounded);
    assert_eq!(checker.live(&link).unwrap().verdict(), Verdict::Refuted);
}

#[test]
fn a_block_travels_along_friends_among_three_agents() {
    let all = identity(&layer(gd(3)));
    let waits = |all: &All| undelivered(all, 2, &Excuses::default()).is_some();
    let kept = depth(2).leads_to(&all, "a block travels", &waits, &|all| !waits(all)).unwrap();
    assert_eq!(kept.verdict(), Verdict::Bounded);

    // The promise does ask for relaying: a GD in which only creators give blocks breaks it.
    let direct = Instance::of_states(layer(gd(3).in_a_line()), |all| !is_relayed(all));
    let direct = identity(&(Arc::new(direct) as Layer<All>));
    let broken = depth(2).leads_to(&direct, "a block travels", &waits, &|all| !waits(all)).unwrap();
    let end = broken.counterexample().unwrap().run().states().last().unwrap();
    let (reader, block) = undelivered(end, 2, &Excuses::default()).unwrap();
    assert_eq!((reader, block.creator), (2, 0));
}

#[test]
fn the_promise_leaves_out_paths_through_a_stopped_agent() {
    let stopped = Checker::new().depth(2).excusing(Excuses::default().agent(1));
    let line = identity(&layer(short_line()));
    let verdict = |excuses: Excuses| {
        let waits = |all: &All| undelivered(all, 2, &excuses).is_some();
        stopped.leads_to(&line, "travels", &waits, &|all| !waits(all)).unwrap().verdict()
    };
    assert_eq!(verdict(Excuses::default()), Verdict::Refuted);
    assert_eq!(verdict(stopped.excuses().clone()), Verdict::Bounded);
}

#[test]
fn cgd_is_safe_and_live_for_two_agents_even_if_one_stops() {
    let stack = grassroots::cgd(Cgd::new(gd(2)), 2);
    stack.assert_correct_with(&depth(2));
    stack.with_fault(Fault::stop(1)).assert_correct_with(&depth(2));
}

#[test]
fn cgd_is_safe_and_live_for_three_in_a_line_and_relays() {
    let stack = grassroots::cgd(Cgd::new(short_line()), 2);
    stack.assert_correct_with(&depth(2));
    let link = Cgd::new(short_line()).implementation();
    let never = depth(2).invariant(&link, "nothing is relayed", &|all| !is_relayed(all)).unwrap();
    assert_eq!(never.verdict(), Verdict::Refuted);
}

#[test]
fn cgd_takes_many_steps_and_is_not_complete() {
    let link = Cgd::new(gd(2)).implementation();
    let single = depth(2).safe(&link.clone().with_stride(Stride::One)).unwrap();
    assert_eq!(single.verdict(), Verdict::Refuted);

    // GD may take a second block before the first.
    let outcome = depth(2).complete(&link).unwrap();
    let end = outcome.counterexample().unwrap().run().states().last().unwrap();
    let has_gap =
        |me: usize| end[me].iter().filter(|it| it.creator != me).map(|it| it.index).eq([2]);
    assert!(has_gap(0) || has_gap(1), "{end:?}");
}

#[test]
fn in_the_draft_a_block_arrives_from_a_stranger() {
    for cgd in [Cgd::drafted(gd(2)), Cgd::new(gd(2)).with_defect(Defect::OpenToStrangers)] {
        let outcome = depth(2).safe(&cgd.implementation()).unwrap();
        let found = outcome.counterexample().unwrap();
        assert_eq!(found.run().steps().count(), 4);
        assert!(found.reason().contains("no friend"), "{}", found.reason());
    }
}

#[test]
fn in_the_draft_nobody_owes_the_first_message() {
    let link = Cgd::new(gd(2)).with_defect(Defect::NoFirstMessage).implementation();
    assert_eq!(depth(2).safe(&link).unwrap().verdict(), Verdict::Bounded);
    let outcome = depth(2).live(&link).unwrap();
    let found = outcome.counterexample().unwrap();
    assert_eq!(found.run().steps().count(), 2);
    assert!(found.starved().unwrap().contains("takes block 1"));
}

#[test]
fn in_the_draft_a_block_that_is_only_observed_is_never_sent() {
    let live = |gd| {
        let cgd = Cgd::new(gd).with_defect(Defect::IndirectAcknowledgement);
        depth(2).live(&cgd.implementation()).unwrap()
    };
    assert_eq!(live(gd(2)).verdict(), Verdict::Bounded);
    let outcome = live(short_line());
    assert_eq!(outcome.counterexample().unwrap().starved(), Some("2 takes block 1 of 0 from 1"));
}

#[test]
fn only_an_echo_shows_a_response_to_those_who_do_not_follow_the_responder() {
    // The author 1 has the friends 0 and 2, and 0 responds.
    let (post, response) = (Place::new(1, 3), Place::new(0, 2));
    let echo = Item::Echo { of: response, to: Some(post), text: "yes" };
    let scripts = [
        vec![Payload::Follow(1), Payload::Value(Item::Response { to: post, text: "yes" })],
        [0, 2]
            .map(Payload::Follow)
            .into_iter()
            .chain([Item::Post("tea?"), echo].map(Payload::Value))
            .collect(),
        vec![Payload::Follow(1)],
    ];
    let items = Values::of(scripts.iter().flatten().filter_map(Payload::value).cloned());
    let gd = Gd::new(3, items).writing(move |me, index, it| scripts[me].get(index - 1) == Some(it));
    let sees = move |all: &All<Item<usize, &'static str>>| {
        let feed = Feed::of(&all[2]);
        feed.threads().iter().any(|(depth, it)| (*depth, *it.place()) == (1, response))
    };
    let is_echoed = |all: &All<_>| all[1].highest(1) == 4 && follows(&all[2], 2, 1);
    let stack = Stack::new(Group::new(gd))
        .invariant("only by the echo", move |all| !sees(all) || is_echoed(all))
        .leads_to("the echo shows it", is_echoed, sees);
    let report = stack.check(&depth(4)).unwrap();
    assert_eq!(report.verdict(), Verdict::Holds, "{report}");
    assert!(report.checks.iter().any(|check| check.property == Property::LeadsTo));
}
