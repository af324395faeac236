//! `mts simulate`, and the stacks of Cordial Miners.

use crate::{mts, mts_in};

#[test]
fn a_pass_counts_final_leaders_and_never_holds() {
    let ran = mts("simulate cordial --agents 4 --fault equivocate:0 --runs 20 --json");
    assert_eq!((ran.status, ran.verdicts()), (0, vec!["cordial scc safe bounded".to_owned()]));
    let finals = &ran.json()["layers"][0]["measures"][1];
    assert!(finals["name"] == "final leaders" && finals["total"].as_u64() > Some(20), "{finals}");

    let short = mts("simulate cordial --agents 4 --runs 5 --length 6");
    assert!(short.out.contains("vacuous: lcc-relay never took a step"), "{short:?}");
    assert_eq!(mts("simulate cordial --max-states 100").status, 3);
    assert_eq!(mts("simulate cordial --agents 129").status, 2);
}

#[test]
fn a_failure_is_saved_with_its_options_and_replayed() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments| mts_in(&folder, arguments);
    let found = run("simulate ad --agents 3 --values 2 --fault equivocate:1 --save a.json --json");
    let again = run("simulate ad --replay a.json --json");
    assert_eq!((found.status, again.status), (1, 1), "{again:?}");
    let run_of = |ran: &crate::Ran| ran.json()["checks"][0]["counterexample"].clone();
    assert_eq!(run_of(&found), run_of(&again));

    let other = run("simulate ad --agents 2 --replay a.json");
    assert!(other.status == 2 && other.err.contains("a.json: the run is of"), "{other:?}");
    assert_eq!(run("simulate ad --replay missing.json").status, 2);
}

#[test]
fn the_default_check_says_what_it_leaves_out() {
    for stack in ["cordial", "cordial-async", "cordial-rounds --depth 3"] {
        let ran = mts(&format!("check {stack}"));
        assert!(ran.status == 0 && ran.out.contains("Bounded"), "{ran:?}");
        assert!(ran.out.contains("mts simulate"), "{ran:?}");
    }
}

#[test]
fn a_suspicion_is_shown_and_changes_the_status_only_if_asked() {
    let blocked = "simulate two-phase-net --fault stop:3 --runs 200";
    let (text, ran) = (mts(blocked), mts(&format!("{blocked} --json")));
    assert!(text.out.contains("Suspected: ") && !text.out.contains("efuted"), "{text:?}");
    let json = ran.json();
    assert_eq!((text.status, ran.status), (0, 0));
    assert!(
        json["checks"][0]["verdict"] == "bounded" && json["progress"]["outcome"] == "suspected"
    );
    assert!(json["progress"]["suspicion"]["run"]["steps"].is_array(), "{json}");
    assert_eq!(mts(&format!("{blocked} --require-progress")).status, 3);

    let live = mts("simulate abp --runs 100 --patience 500 --require-progress");
    assert!(live.status == 0 && live.out.contains("nothing waits for 500 steps"), "{live:?}");
    let left_out = mts("simulate cordial --agents 4 --runs 1 --require-progress");
    assert!(left_out.status == 3 && left_out.out.contains("progress: not judged"), "{left_out:?}");
}
