//! The stacks that are written as actors.

use crate::{Ran, mts};

fn check(arguments: &str) -> Ran {
    mts(&format!("check {arguments} --json --deny-warnings"))
}

#[test]
fn abp_needs_its_messages_in_order() {
    for network in ["fifo", "lossy-fifo"] {
        let verdicts = check(&format!("abp --network {network}")).verdicts();
        assert_eq!(verdicts, ["abp channel safe bounded", "abp channel live bounded"]);
    }
    for network in ["unordered", "lossy", "duplicating"] {
        let verdicts = check(&format!("abp --network {network}")).verdicts();
        assert_eq!(verdicts[0], "abp channel safe refuted");
    }
}

#[test]
fn two_phase_net_survives_restarts_but_not_amnesia_or_a_stopped_coordinator() {
    let restarts: String = (0..4).map(|agent| format!(" --fault restart:{agent}")).collect();
    let safe = check(&format!("two-phase-net --network duplicating --only safe{restarts}"));
    let spans = ["two-phase-net two-phase", "two-phase commit", "two-phase-net commit"];
    assert_eq!(
        (safe.status, safe.verdicts()),
        (0, spans.map(|it| format!("{it} safe holds")).into())
    );
    for agent in [0, 3] {
        let verdicts =
            check(&format!("two-phase-net --only safe --fault amnesia:{agent}")).verdicts();
        assert_eq!(verdicts[2], "two-phase-net commit safe refuted");
    }
    for network in ["duplicating", "lossy"] {
        assert_eq!(check(&format!("two-phase-net --agents 2 --network {network}")).status, 0);
    }
    for network in mts_actor::Network::ALL {
        let verdicts =
            check(&format!("two-phase-net --agents 2 --fault stop:2 --network {network}"))
                .verdicts();
        assert_eq!(verdicts[5], "two-phase-net commit live refuted", "{network}");
    }
    let verdicts = check("two-phase-net --fault stop:3").verdicts();
    assert_eq!(
        verdicts[4..],
        ["two-phase-net commit safe holds", "two-phase-net commit live refuted"]
    );
}

#[test]
fn abd_is_linearizable_and_reduced() {
    let [full, reduced] = ["", "--reduce"].map(|it| check(&format!("abd --values 1 {it}")));
    assert_eq!(full.verdicts(), ["abd Register traces bounded"]);
    assert_eq!(reduced.verdicts(), full.verdicts());
    let [full, reduced] = [full, reduced].map(|it| it.json()["layers"][0].clone());
    assert_eq!(reduced["without_reduction"], full["states"]);
    assert!(reduced["states"].as_u64().unwrap() * 3 < full["states"].as_u64().unwrap());
}

#[test]
fn abd_is_not_linearizable_if_a_replica_forgets() {
    let verdicts = check("abd --values 1 --fault amnesia:0").verdicts();
    assert_eq!(verdicts, ["abd Register traces refuted"]);
}

#[test]
fn options_that_cannot_be_honoured_are_refused() {
    for (arguments, cause) in [
        ("check abp --reduce", "needs --only safe"),
        ("check two-phase --reduce", "not a group of actors"),
        ("check abd --reduce --length 3", "cannot be used with"),
        ("check abp --network carrier-pigeon", "the networks are fifo, lossy-fifo"),
        ("check abp --capacity 0", "from 1 to 1,000"),
        ("check abp --clients 2", "abp takes no --clients"),
        ("count lcc --network fifo", "lcc takes no --network"),
    ] {
        let ran = mts(arguments);
        assert!(ran.status == 2 && ran.err.contains(cause), "{arguments}: {ran:?}");
    }
}

#[test]
fn a_saved_run_keeps_its_network() {
    let folder = tempfile::tempdir().unwrap();
    let status = |arguments: &str| crate::mts_in(&folder, arguments).status;
    assert_eq!(status("simulate abp --network unordered --capacity 3 --save run.json"), 1);
    assert_eq!(status("simulate abp --replay run.json"), 1);
    assert_eq!(status("check abp --network unordered --trace-out run.itf.json"), 1);
    let ran = crate::mts_in(&folder, "validate abp run.itf.json");
    assert!(ran.status == 1 && ran.out.contains("channel has no step"), "{ran:?}");
}
