//! Disks that are wiped, rolled back or full.

use std::{fs, process::Command};

use crate::{
    group::{Group, MTS, succeed},
    http,
};

#[test]
fn a_node_recovers_what_its_disk_lost() {
    let mut group = Group::running("ad-ordered", 4);
    let (store, backup) = (group.folder(0).join("store"), group.folder(0).join("backup"));
    group.append(0, "old");
    group.kill(0);
    succeed(Command::new("cp").arg("-R").args([&store, &backup]));
    group.start(0);
    group.append(0, "new");

    group.kill(0);
    fs::remove_dir_all(&store).unwrap();
    fs::rename(&backup, &store).unwrap();
    group.start(0);
    assert_eq!(group.append(0, "rolled-back"), 2);
    assert_eq!(group.status(0)["recovered"], 1);
    assert!(group.errors(0).contains("the disk was wiped or rolled back"));

    group.kill(0);
    fs::remove_dir_all(&store).unwrap();
    group.start(0);
    assert_eq!(group.append(0, "wiped"), 3);
    assert_eq!(group.agreed_log(), ["old", "new", "rolled-back", "wiped"]);
    assert!((0..4).all(|agent| group.status(agent)["equivocations"][0].is_null()));
    assert!(group.validate("ad-ordered").status.success());
}

#[test]
fn a_full_disk_fails_the_write_and_loses_nothing() {
    let mut group = Group::running("ad-ordered", 1);
    let mut log = vec!["first".to_owned()];
    group.append(0, &log[0]);
    group.kill(0);

    // Past a limit on the size of files, a write fails partway, as it does on a full disk.
    let mut limited = Command::new("sh");
    limited.args(["-c", "trap '' XFSZ; ulimit -f 400; exec \"$0\" \"$@\"", MTS]);
    group.spawn(0, limited);
    group.await_start(0);
    let refusal = (0..100).find_map(|number| {
        let entry = format!("{number:030000}");
        let answer = http::request(group.port(0), "POST /entries", &[], entry.as_bytes()).unwrap();
        log.extend(answer.position().map(|_| entry));
        (answer.code != 200).then_some(answer)
    });
    let refusal = refusal.expect("the disk never filled");
    assert!(refusal.code == 503 && refusal.body.contains("cannot write to"), "{refusal:?}");
    assert_eq!(group.nodes[0].as_mut().unwrap().wait().code(), Some(2));
    assert!(group.errors(0).contains("store: File too large"), "{}", group.errors(0));

    group.start(0);
    assert!(log.len() > 3 && group.agreed_log() == log);
    assert_eq!(group.append(0, "last"), log.len() as u64);
}
