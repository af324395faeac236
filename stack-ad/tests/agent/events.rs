//! `apply` and `allows`, as a node and a trace validator use them.

use mts_core::{Detail, Distributed, Group, Sigma, System, transitions};
use stack_ad::{Ad, Block, Configuration, Event, Held, Sigma3, Slot, Values};

type Bytes = Vec<u8>;

fn receive(creator: usize, index: usize) -> Event<u8> {
    Event::Receive(Block { creator, index, payload: None })
}

#[test]
fn a_refused_event_changes_nothing() {
    let refused = [
        (Ad::new(2, Values::of([1])), Event::Create(Some(2))),
        (Ad::new(2, Values::of([1])), receive(1, 1)),
        (Ad::new(2, Values::of([1])), receive(2, 1)),
        (Ad::new(2, Values::of([1])), receive(0, 0)),
        (Ad::ordered(2, Values::of([1])), receive(0, 2)),
        (Ad::ordered(2, Values::of([1])), receive(0, usize::MAX)),
        (Ad::turns(2, Values::of([1])), Event::Create(None)),
    ];
    for (ad, event) in refused {
        let mut mine = ad.initial(1);
        assert!(!ad.apply(1, &mut mine, &event), "{} took {event:?}", ad.name());
        assert_eq!(mine, ad.initial(1));
    }
}

#[test]
fn agents_that_hold_rival_blocks_can_each_receive_the_other() {
    let group = Group::new(Ad::new(3, Values::of([1, 2])));
    let mut all = group.initial();
    for agent in [1, 2] {
        all[agent].insert(Block { creator: 0, index: 1, payload: Some(agent) });
    }
    // At depth 0 nobody creates a block.
    let steps = transitions(&group, &all, Some(0), Detail::States);
    let disputes =
        |all: &Configuration<_>| all.iter().position(|it| it.at(Slot::FIRST) == Held::Several);
    assert_eq!(
        steps.iter().map(|step| disputes(step.to())).collect::<Vec<_>>(),
        [Some(1), Some(2)]
    );
}

#[test]
fn agents_that_forget_stay_small_and_correct() {
    let values = Values::<Bytes>::any([]);
    let (group, sigma) = (Group::new(Ad::ordered(3, values.clone())), Sigma3::new(values));
    let (mut all, mut cursor, mut log) = (group.initial(), Slot::FIRST, Vec::new());
    let step = |all: &mut Configuration<Bytes>, me: usize, event: Event<Bytes>| {
        let before = all.clone();
        assert!(group.protocol().apply(me, &mut all[me], &event));
        assert!(group.allows(&before, all));
    };
    for index in 1..=2000_usize {
        for creator in (0..3).rev() {
            let payload = (creator != 1).then(|| index.to_be_bytes().to_vec());
            step(&mut all, creator, Event::Create(payload.clone()));
            for me in (0..3).filter(|&me| me != creator) {
                step(
                    &mut all,
                    me,
                    Event::Receive(Block { creator, index, payload: payload.clone() }),
                );
            }
        }
        while let held @ (Held::Bottom | Held::Payload(_)) = all[0].at(cursor) {
            log.extend(held.payload().map(|_| cursor.creator));
            cursor = cursor.next(3);
        }
        assert!(sigma.map(&all).unwrap().iter().all(|chain| chain.len() == 2));
        all[0].forget(index);
        assert_eq!(sigma.map(&all), None, "the chains start at different rounds");
        all.iter_mut().for_each(|blocks| blocks.forget(index));
        assert_eq!(all[0].iter().count(), 0);
    }
    assert_eq!(log, [0, 2].repeat(2000));
    let again = Event::Receive(Block { creator: 1, index: 7, payload: None });
    assert!(!group.protocol().apply(0, &mut all[0], &again));
}

#[test]
fn each_clause_of_the_rule_has_its_objection() {
    let objection = |ad: Ad<Values<u8>>, held: &[(usize, usize)], added: &[(usize, usize, u8)]| {
        let group = Group::new(ad);
        let mut from = group.initial();
        for &(creator, index) in held {
            from[creator].insert(Block { creator, index, payload: Some(1) });
        }
        let mut to = from.clone();
        for &(creator, index, payload) in added {
            to[1].insert(Block { creator, index, payload: Some(payload) });
        }
        assert!(!group.allows(&from, &to));
        group.objection(&from, &to).unwrap()
    };
    let one = || Values::of([1]);
    let cases = [
        (objection(Ad::new(2, one()), &[], &[(1, 1, 1), (1, 2, 1)]), "exactly one block"),
        (objection(Ad::new(2, one()), &[], &[(1, 2, 1)]), "its next index is 1"),
        (objection(Ad::new(2, one()), &[(1, 1)], &[(1, 1, 2)]), "its next index is 2"),
        (objection(Ad::new(2, one()), &[], &[(1, 1, 2)]), "may not write"),
        (objection(Ad::new(2, one()), &[(0, 1)], &[(0, 1, 2)]), "no other agent holds"),
        (objection(Ad::turns(2, one()), &[], &[(1, 1, 1)]), "without block 1 of 0"),
        (objection(Ad::ordered(2, one()), &[(0, 1), (0, 2)], &[(0, 2, 1)]), "previous block"),
    ];
    for (said, expected) in cases {
        assert!(said.contains(expected), "`{said}` lacks `{expected}`");
    }
}
