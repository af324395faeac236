//! `abd` as real processes.

use std::{
    collections::HashMap,
    fs,
    sync::{
        Mutex,
        atomic::{AtomicBool, AtomicU64, Ordering::SeqCst},
    },
    thread,
    time::{Duration, Instant},
};

use porcupine_rs::{CheckResult, Model, Operation, check_operations_timeout};
use serde_json::{Value, json};

use crate::{
    group::{Group, until},
    http,
};

const MANUAL: &str = include_str!("../../../docs/hosting.md");

/// An operation as its client saw it.
#[derive(Clone, Debug)]
struct Seen {
    is_write: bool,
    value: Option<u64>,
    call: i64,
    reply: Option<i64>,
}

#[derive(Clone, Debug)]
struct Register;

impl Model for Register {
    type State = Option<u64>;
    type Op = (bool, Option<u64>);
    type Metadata = ();

    fn init() -> Option<u64> {
        None
    }
    fn step(held: &Option<u64>, &(is_write, value): &Self::Op) -> (bool, Option<u64>) {
        (is_write || value == *held, value)
    }
}

/// Each value is written once. So a write with no reply took effect before the first read of it
/// ended, and if none read it, it can be left out. porcupine would try every subset of them.
fn porcupine(history: &[Seen]) -> CheckResult {
    let mut first_read = HashMap::new();
    for (value, end) in history.iter().filter(|it| !it.is_write).map(|it| (it.value, it.reply)) {
        first_read.entry(value).and_modify(|it| *it = end.min(*it)).or_insert(end);
    }
    let operations = history.iter().filter_map(|it| {
        let return_time = it.reply.or_else(|| *first_read.get(&it.value)?)?.max(it.call);
        let op = (it.is_write, it.value);
        Some(Operation::<Register> {
            client_id: None,
            call_time: it.call,
            return_time,
            op,
            metadata: None,
        })
    });
    check_operations_timeout(&Vec::from_iter(operations), Duration::from_secs(120))
}

fn post(port: u16, body: &str) -> std::io::Result<http::Response> {
    http::request(port, "POST /requests", &[], body.as_bytes())
}

/// Stops the clients, also when the test fails.
struct Stop<'a>(&'a AtomicBool);

impl Drop for Stop<'_> {
    fn drop(&mut self) {
        self.0.store(true, SeqCst);
    }
}

#[test]
fn abd_stays_linearizable_through_fifty_kills() {
    let mut group = Group::running("abd", 3);
    let (base, clock, history) = (group.base_port, Instant::now(), Mutex::new(Vec::new()));
    let (numbers, answered, stop) = (AtomicU64::new(0), AtomicU64::new(0), AtomicBool::new(false));
    let client = || {
        while !stop.load(SeqCst) {
            let number = numbers.fetch_add(1, SeqCst);
            let (is_write, now) = (number % 2 == 0, || clock.elapsed().as_nanos() as i64);
            let request = if is_write { json!({"write": number}) } else { json!({"read": null}) };
            let call = now();
            let got = post(base + (number % 3) as u16, &request.to_string()).ok();
            let seen = match got.filter(|it| it.code == 200).map(|it| it.json()["value"].as_u64()) {
                Some(value) => Seen { is_write, value, call, reply: Some(now()) },
                None => Seen { is_write, value: Some(number), call, reply: None },
            };
            assert!(!is_write || seen.value == Some(number));
            answered.fetch_add(seen.reply.is_some().into(), SeqCst);
            history.lock().unwrap().extend((is_write || seen.reply.is_some()).then_some(seen));
            thread::sleep(Duration::from_millis(2));
        }
    };
    thread::scope(|scope| {
        let _stop = Stop(&stop);
        (0..6).for_each(|_| drop(scope.spawn(client)));
        let progress = || {
            let goal = answered.load(SeqCst) + 60;
            until("the clients are answered", || (answered.load(SeqCst) >= goal).then_some(()));
        };
        // Ten kills in each round.
        for victims in [&[0][..], &[1], &[2], &[0, 1], &[1, 2], &[0, 1, 2]].repeat(5) {
            progress();
            victims.iter().for_each(|agent| group.kill(*agent));
            victims.iter().for_each(|agent| group.start(*agent));
        }
        progress();
    });
    assert_eq!((0..3).map(|it| group.status(it)["run"].as_u64().unwrap()).sum::<u64>(), 3 + 50);
    (0..3).for_each(|it| assert_eq!(group.errors(it), "", "a correct run warns of nothing"));

    let mut history = history.into_inner().unwrap();
    assert_eq!(porcupine(&history), CheckResult::Ok);
    history.sort_by_key(|it| it.call);
    let old = history.iter().find(|it| it.is_write && it.reply.is_some()).unwrap().value;
    history.iter_mut().filter(|it| !it.is_write).nth(300).unwrap().value = old;
    assert_eq!(porcupine(&history), CheckResult::Illegal);

    let accepted = group.validate("abd");
    let said = String::from_utf8_lossy(&accepted.stdout);
    assert!(
        accepted.status.success() && said.contains("linearizable for Register"),
        "{accepted:?}"
    );
    let checked = said.lines().find_map(|it| it.strip_prefix("Register")?.trim().parse().ok());
    assert!(checked >= Some(answered.into_inner()), "{said}");
    println!("{said}");

    let path = group.folder(2).join("trace.jsonl");
    let trace = fs::read_to_string(&path).unwrap();
    fs::write(&path, trace.replacen("{\"value\":", "{\"value\":1", 1).replace(":1null", ":1"))
        .unwrap();
    let rejected = group.validate("abd");
    let named = String::from_utf8_lossy(&rejected.stdout).contains("2/trace.jsonl:");
    assert!(rejected.status.code() == Some(1) && named, "{rejected:?}");
}

#[test]
fn the_routes_answer_as_the_manual_says() {
    let mut group = Group::init("abd", 3);
    (0..3).for_each(|agent| group.configure(agent, "queue_mib = 1"));
    group.start_all();
    let console = MANUAL.split("```").find_map(|it| it.strip_prefix("console\n")).unwrap();
    let lines = Vec::from_iter(console.lines());
    for pair in lines.chunks(2) {
        let [_, body, address] = Vec::from_iter(pair[0].split('\''))[..] else {
            panic!("{pair:?}")
        };
        let agent = usize::from(address.as_bytes()[address.len() - "0/requests".len()] - b'0');
        assert_eq!(post(group.port(agent), body).unwrap().body.trim(), pair[1]);
    }
    let port = group.port(0);
    assert_eq!(post(port, "\u{feff} \"read\"\r\n").unwrap().json(), json!({"value": 5}));
    for (body, code, cause) in [
        ("", 400, "EOF while parsing a value at line 1"),
        ("{\"write\": -1}", 400, "expected u64 at line 1 column 12"),
        (&" ".repeat((1 << 20) + 1), 413, "at most 1 MiB"),
    ] {
        let refusal = post(port, body).unwrap();
        assert!(refusal.code == code && refusal.body.contains(cause), "{refusal:?}");
    }
    assert_eq!(http::get(port, "/entries").unwrap().code, 404);
    assert_eq!(http::get(port, "/health").unwrap().code, 200);
    assert!(
        http::get(port, "/metrics")
            .unwrap()
            .body
            .contains("mts_dropped_total{cause=\"malformed\"} 0")
    );
    assert_eq!(group.status(0)["network"], Value::from("lossy-fifo"));

    // With no majority, one large request fills the queue.
    [1, 2].into_iter().for_each(|agent| group.kill(agent));
    let large = format!("\"read\"{}", " ".repeat((1 << 20) - 6));
    let waiting = http::send(port, "POST /requests", &[], large.as_bytes()).unwrap();
    until("the request is taken", || (group.status(0)["pending"] == 1).then_some(()));
    assert_eq!(post(port, "\"read\"").unwrap().code, 503);
    group.start(1);
    assert_eq!(http::receive(waiting).unwrap().json(), json!({"value": 5}));
}

#[test]
fn init_advises_a_check_on_the_nodes_network_and_refuses_what_actors_lack() {
    let group = Group::init("abd", 3);
    let (status, said) = group.mts_node("init other --protocol abd");
    assert!(status == 0 && said.contains("--network lossy-fifo"), "{said}");
    assert!(said.contains("other/2") && !said.contains("other/3"), "{said}");
    for (words, cause) in [
        ("verify group/0", "abd is actors"),
        ("init new --protocol abd --from log.backup", "start from no backup"),
        ("init new --protocol abd --agents 0", "1 to 256"),
        ("init new --protocol abp", "ad-ordered, abd]"),
    ] {
        let (status, said) = group.mts_node(words);
        assert!(status == 2 && said.contains(cause), "{words}: {said}");
    }
}
