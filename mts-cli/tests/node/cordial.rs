//! Cordial Miners with a node that is down, and with one that equivocates.

use std::{fs, process::Command};

use serde_json::json;

use crate::{
    crashes::survives_kills,
    group::{Group, MTS, until},
    http,
    load::Load,
};

/// Stops the group, and gives the exit status and the report of `mts validate` on its traces.
fn validate(group: &mut Group, protocol: &str, options: &[&str]) -> (Option<i32>, String) {
    group.nodes.iter_mut().filter_map(Option::take).for_each(|mut node| _ = node.terminate());
    let traces = (0..4).map(|agent| group.folder(agent).join("trace.jsonl"));
    let ran = Command::new(MTS).args(["validate", protocol]).args(traces).args(options).output();
    let ran = ran.unwrap();
    (ran.status.code(), String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap())
}

fn goes_on_without_a_node(protocol: &str) {
    let mut group = Group::running(protocol, 4);
    let load = Load::start(&group);
    load.await_progress(40);
    group.kill(1);
    load.await_progress(150);
    // A restart must not wait for the node that is down.
    group.kill(2);
    group.start(2);
    load.await_progress(40);
    group.start(1);
    let position = group.append(1, "from the node that was down");
    load.await_progress(40);
    let log = load.finish(&group);
    assert_eq!(log[position as usize], "from the node that was down");
    assert!((0..4).all(|agent| group.errors(agent).is_empty()), "a correct run warns of nothing");

    let (status, report) = validate(&mut group, protocol, &[]);
    assert_eq!(status, Some(0), "{report}");
}

#[test]
fn three_nodes_go_on_and_the_fourth_catches_up() {
    goes_on_without_a_node("cordial");
}

#[test]
fn so_they_do_with_a_common_coin() {
    goes_on_without_a_node("cordial-async");
}

#[test]
fn cordial_survives_kills() {
    survives_kills("cordial");
}

/// Node 3 shows its first block to node 0 alone, loses its disk, and shows another to the rest.
#[test]
fn an_equivocation_ends_in_agreeing_logs_and_evidence() {
    let mut group = Group::running("cordial", 4);
    until("node 3 may create", || (group.status(3)["ready"] == true).then_some(()));
    group.kill(1);
    group.kill(2);
    let _unanswered = http::send(group.port(3), "POST /entries", &[], b"left").unwrap();
    until("node 0 has answered the block", || (group.status(0)["blocks"] == 1).then_some(()));
    group.kill(0);
    group.kill(3);
    fs::remove_dir_all(group.folder(3).join("store")).unwrap();
    fs::remove_file(group.folder(3).join("trace.jsonl")).unwrap();

    (1..4).for_each(|agent| group.start(agent));
    assert_eq!(group.append(3, "right"), 0);
    group.start(0);
    let evidence = until("node 0 has the evidence", || {
        Some(group.status(0)["equivocations"][0].clone()).filter(|it| !it.is_null())
    });
    assert_eq!((&evidence["agent"], &evidence["index"]), (&json!(3), &json!(1)));
    assert_ne!(evidence["blocks"][0]["hash"], evidence["blocks"][1]["hash"]);
    // Shown its other block, the node stops by itself.
    assert!(!group.nodes[3].take().unwrap().wait().success());

    // An entry whose block was passed over, and one that was ordered, are each retried elsewhere.
    assert_eq!((group.append(0, "left"), group.append(1, "right")), (1, 0));
    assert_eq!(group.agreed_log(), ["right", "left"]);

    let (status, report) = validate(&mut group, "cordial", &["--fault", "equivocate:3"]);
    assert_eq!(status, Some(0), "{report}");
    let (status, report) = validate(&mut group, "cordial", &[]);
    assert!(status == Some(1) && report.contains("which 3 did not create"), "{report}");
}
