//! Groups under load whose nodes are killed.

use std::fs;

use serde_json::json;

use crate::{
    group::{Group, until},
    http,
    load::Load,
};

/// Kills and restarts nodes 24 times: each in turn, two at once, and all at once. Then checks the
/// logs and the traces.
pub fn survives_kills(protocol: &str) {
    let mut group = Group::running(protocol, 4);
    let load = Load::start(&group);
    let each = [&[0][..], &[1], &[2], &[3], &[0, 2], &[1, 3], &[0, 1, 2, 3]];
    for victims in each.iter().chain(&each) {
        load.await_progress(30);
        victims.iter().for_each(|agent| group.kill(*agent));
        victims.iter().for_each(|agent| group.start(*agent));
    }
    load.await_progress(30);
    assert!(load.finish(&group).len() >= 15 * 30);
    for agent in 0..4 {
        let status = group.status(agent);
        assert_eq!((&status["equivocations"], &status["recovered"]), (&json!([]), &json!(0)));
        assert_eq!(group.errors(agent), "", "a correct run warns of nothing");
    }
    let accepted = group.validate(protocol);
    assert!(accepted.status.success(), "{accepted:?}");

    let path = group.folder(2).join("trace.jsonl");
    let trace = fs::read_to_string(&path).unwrap();
    let lines: Vec<_> = trace.split_inclusive('\n').collect();
    let middle = (lines.len() / 2..).find(|it| lines[*it].contains("\"makes\":")).unwrap();
    let changed = lines[middle].replace("\"makes\":", "\"makes\":1");
    for (place, line) in [(middle, &changed[..]), (middle, ""), (lines.len() - 1, "")] {
        let mut edited = lines.clone();
        edited[place] = line;
        fs::write(&path, edited.concat()).unwrap();
        let rejected = group.validate(protocol);
        let named = String::from_utf8_lossy(&rejected.stdout).contains("2/trace.jsonl:");
        assert!(rejected.status.code() == Some(1) && named, "{rejected:?}");
    }
}

#[test]
fn ad_ordered_survives_kills() {
    survives_kills("ad-ordered");
}

#[test]
fn ad_ordered_waits_for_a_node_that_is_down_and_says_so() {
    let mut group = Group::running("ad-ordered", 4);
    assert_eq!(group.append(3, "before"), 0);
    group.agreed_log();
    group.kill(1);
    let stalled = http::send(group.port(3), "POST /entries", &[], b"during").unwrap();
    for agent in [0, 2, 3] {
        let named = || (group.status(agent)["waiting_for"] == json!([1])).then_some(());
        until("the status names node 1", named);
    }
    assert_eq!(group.status(3)["entries"], 1);
    group.start(1);
    assert_eq!(http::receive(stalled).unwrap().position(), Some(1));
    assert_eq!(group.agreed_log(), ["before", "during"]);
    // One round for each entry, and none while idle.
    assert!((0..4).all(|agent| group.status(agent)["blocks"] == 2));
}
