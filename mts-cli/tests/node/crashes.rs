//! Groups under load whose nodes are killed.

use serde_json::json;

use crate::{
    group::{Group, until},
    http,
    load::Load,
};

/// Kills and restarts nodes 24 times: each in turn, two at once, and all at once.
pub fn survives_kills(protocol: &str) -> Group {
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
    group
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
