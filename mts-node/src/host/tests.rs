//! What only the inside of a host shows.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use mts_actor::{Actor, AnyActor, Caller, Effects, Protocol};
use mts_core::Agent;
use serde::{Deserialize, Serialize};

use super::{
    codec::{Format, decode, encode},
    core::{Core, Now},
    ledger::Ledger,
    link::MAX_BODY,
    wire::{self, Item, Kind},
};
use crate::{
    Peer, PublicKey, Roster,
    message::Revision,
    net::inbox::Heard,
    store::{Memory, Store},
};

const NOW: Now = Now { steady: Duration::ZERO, wall: 0 };

/// It saves each request and each message in a new slot, and passes a request on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Diary(Vec<String>);

impl Protocol for Diary {
    type Message = String;
    type Timer = ();
    type Request = String;
    type Reply = ();
    type Durable = String;
}

impl Actor<Diary> for Diary {
    fn on_request(&mut self, caller: Caller, text: String, out: &mut Effects<Diary>) {
        out.broadcast(text.clone());
        out.reply(caller, ());
        self.on_message(0, text, out);
    }
    fn on_message(&mut self, _: Agent, text: String, out: &mut Effects<Diary>) {
        out.save_at(self.0.len() as u64, text.clone());
        self.0.push(text);
    }
    fn restore(&mut self, text: String) {
        self.0.push(text);
    }
}

fn key(agent: u8) -> PublicKey {
    PublicKey::from_bytes([agent; 32])
}

/// Node 0 of two.
fn started(disk: &Arc<Memory>) -> Core<Diary> {
    let roster = Roster::new([0, 1].map(|it| Peer::new(key(it), "")), key(0)).unwrap();
    let mut store = Store::new(disk.clone());
    Ledger::claim(&mut store, "diary", &roster).unwrap();
    let (actor, ledger) = (AnyActor::new(Diary::default()), Ledger::open(store, None).unwrap());
    let mut core = Core::start("diary", roster, actor, ledger, 0, || NOW).unwrap();
    core.hear(NOW, Heard::Connected(key(1), Revision::Second)).unwrap();
    core.commit().unwrap();
    core
}

fn diary(core: &Core<Diary>) -> &[String] {
    &core.actor.downcast::<Diary>().unwrap().0
}

#[test]
fn a_batch_is_one_commit_and_one_frame_and_costs_the_same_however_long_the_log() {
    let disk = Arc::default();
    let mut core = started(&disk);
    let costs = Vec::from_iter((0..50).map(|batch| {
        let before = disk.written();
        (0..100).for_each(|it| _ = core.ask(NOW, format!("{batch:02}{it:02}")).unwrap());
        assert_eq!(disk.written(), before);
        let released = core.commit().unwrap();
        assert_eq!((released.frames.len(), released.answers.len()), (1, 100));
        disk.written() - before
    }));
    assert_eq!((core.ledger.commits(), costs[0]), (51, costs[49]));
    core.commit().unwrap();
    assert_eq!(core.ledger.commits(), 51);
    assert_eq!(diary(&started(&disk)), diary(&core));
}

#[test]
fn no_caller_is_used_twice_across_restarts() {
    let disk = Arc::default();
    let mut callers = Vec::new();
    for _ in 0..3 {
        let mut core = started(&disk);
        callers.extend((0..3).map(|_| core.ask(NOW, String::new()).unwrap()));
        core.commit().unwrap();
    }
    let expected = [0, 2, 4].map(|client| (0..3).map(move |serial| Caller::new(client, serial)));
    assert_eq!(callers, Vec::from_iter(expected.into_iter().flatten()));
}

#[test]
fn what_is_malformed_late_or_too_long_is_dropped_and_counted() {
    let mut core = started(&Arc::default());
    let mut hear = |run, number, body: &[u8]| {
        let mut frame = Vec::new();
        wire::append(&mut frame, run, &Item { number, kind: Kind::Message, body });
        core.hear(NOW, Heard::Message(key(1), frame.into())).unwrap();
    };
    for (run, number) in [(1, 0), (1, 0), (1, 5), (1, 3), (2, 0), (1, 6), (2, 1)] {
        hear(run, number, &encode(&format!("{run}.{number}"), Format::Compact).unwrap());
    }
    hear(2, 2, &encode(&u64::MAX, Format::Compact).unwrap());
    hear(2, 3, b"");
    for junk in [&b""[..], b"\x02\x01", b"\x01\x01\x09\x00\x7f"] {
        core.hear(NOW, Heard::Message(key(1), junk.into())).unwrap();
    }
    assert_eq!(diary(&core), ["1.0", "1.5", "2.0", "2.1"]);
    assert_eq!((core.late, core.dropped.malformed), (3, 5));

    core.ask(NOW, "x".repeat(MAX_BODY)).unwrap();
    assert_eq!((core.commit().unwrap().frames.len(), core.dropped.invalid), (0, 1));
}

#[test]
fn only_so_much_waits_for_a_peer_that_is_away() {
    let mut core = started(&Arc::default());
    core.hear(NOW, Heard::Disconnected(key(1))).unwrap();
    for _ in 0..20 {
        core.ask(NOW, "x".repeat(200_000)).unwrap();
        assert_eq!(core.commit().unwrap().frames.len(), 0);
    }
    core.hear(NOW, Heard::Connected(key(1), Revision::Second)).unwrap();
    let frames = core.commit().unwrap().frames;
    let numbers = Vec::from_iter(frames.iter().map(|it| wire::read(&it.1).unwrap().1[0].number));
    assert_eq!((numbers, core.dropped.over_quota), (vec![15, 16, 17, 18, 19], 15));
}

#[test]
fn a_value_reads_back_as_it_was_or_is_refused() {
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    #[serde(tag = "kind")]
    enum Tagged {
        Put { key: String },
    }
    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Partial(u8, #[serde(skip)] u8);

    fn survives<T: Serialize + serde::de::DeserializeOwned + PartialEq>(value: T) -> [bool; 2] {
        [Format::Compact, Format::Named].map(|format| {
            encode(&value, format).is_ok_and(|bytes| decode(&bytes).as_ref() == Ok(&value))
        })
    }
    assert_eq!(survives(Tagged::Put { key: "k".into() }), [true; 2]);
    assert_eq!(survives((Some(None::<u8>), Some(()), u128::MAX)), [true; 2]);
    assert_eq!(survives(BTreeMap::from([((1, 2), Caller::new(3, 4))])), [true; 2]);
    assert!(encode(&Partial(1, 2), Format::Named).unwrap_err().contains("another value"));
}
