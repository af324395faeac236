use mts_core::Sequential;

use super::*;

/// A register that can also be added to, so that the order of unanswered requests matters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Cell(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Ask {
    Read,
    Write(u64),
    Add(u64),
}

impl Sequential for Cell {
    type Operation = Ask;
    type Reply = u64;

    fn apply(&mut self, ask: &Ask) -> u64 {
        match *ask {
            Ask::Read => {}
            Ask::Write(value) => self.0 = value,
            Ask::Add(more) => self.0 += more,
        }
        self.0
    }
}

/// A request, the time of its call, and the time of its reply with that reply.
type Plain = (Ask, usize, Option<(usize, u64)>);

/// The definition, tried in every order.
fn is_linearizable(cell: &Cell, left: &[Plain]) -> bool {
    let Some(first) = left.iter().filter_map(|it| it.2).min() else { return true };
    (0..left.len()).filter(|it| left[*it].1 < first.0).any(|place| {
        let (mut cell, mut left) = (cell.clone(), left.to_vec());
        let (ask, _, reply) = left.remove(place);
        let given = cell.apply(&ask);
        reply.is_none_or(|it| it.1 == given) && is_linearizable(&cell, &left)
    })
}

fn check(plain: &[Plain]) -> Finding {
    let calls = plain.iter().enumerate().map(|(client, it)| (it.1, client, None));
    let replies = plain
        .iter()
        .enumerate()
        .filter_map(|(client, it)| it.2.map(|(time, reply)| (time, client, Some(reply))));
    let (mut events, mut history) =
        (Vec::from_iter(calls.chain(replies)), History::new(plain.len()));
    events.sort_unstable();
    for (_, client, reply) in events {
        let caller = Caller::new(client, 0);
        assert!(match reply {
            None => history.call(caller, AnyState::new(plain[client].0)),
            Some(reply) => history.answer(caller, AnyState::new(reply), (0, client)),
        });
    }
    history.check(&AnySequential::new(Cell(0)), &Poll::default())
}

#[test]
fn the_search_agrees_with_the_definition() {
    let (mut rng, mut passed) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..20_000 {
        let plain = Vec::from_iter((0..rng.usize(1..8)).map(|_| {
            let ask = [Ask::Read, Ask::Write(rng.u64(..3)), Ask::Add(rng.u64(..3))][rng.usize(..3)];
            let reply = if let Ask::Write(value) = ask { value } else { rng.u64(..4) };
            let call = 2 * rng.usize(..8);
            (ask, call, (rng.u8(..3) > 0).then(|| (call + 1 + 2 * rng.usize(..5), reply)))
        }));
        let expected = is_linearizable(&Cell(0), &plain);
        passed += usize::from(expected);
        match check(&plain) {
            Finding::Linearizable => assert!(expected, "{plain:?}"),
            Finding::Stuck(..) => assert!(!expected, "{plain:?}"),
            Finding::GaveUp(..) => panic!("{plain:?}"),
        }
    }
    assert!((4_000..16_000).contains(&passed), "{passed}");
}

#[test]
fn one_stale_read_is_found_among_thousands_of_requests_with_many_unanswered() {
    let (mut rng, mut cell) = (fastrand::Rng::with_seed(2), Cell(0));
    let mut plain = Vec::from_iter((10..3_000).map(|moment| {
        let ask = if rng.bool() { Ask::Read } else { Ask::Write(moment as u64) };
        let (call, reply) = (moment - rng.usize(..4), (moment + rng.usize(1..4), cell.apply(&ask)));
        (ask, 2 * call, (rng.u8(..50) > 0).then_some((2 * reply.0 - 1, reply.1)))
    }));
    assert!(matches!(check(&plain), Finding::Linearizable));

    let old = plain.iter().find_map(|it| it.2.filter(|it| it.1 > 0)).unwrap().1;
    plain.push((Ask::Read, 5_000, Some((5_001, old))));
    assert!(matches!(check(&plain), Finding::Stuck((_, line), _) if line == plain.len() - 1));
}
