//! A search that is cut short is never a pass.

use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

use crate::{Ran, command, mts};

#[test]
fn each_limit_gives_unknown_and_exit_3() {
    for limit in ["--max-states 1000", "--timeout 50ms", "--max-memory 40M"] {
        let ran = mts(&format!("check two-phase --agents 14 {limit} --json"));
        assert_eq!((ran.status, ran.verdicts()), (3, vec!["two-phase commit safe unknown".into()]));
        assert_eq!(mts(&format!("count two-phase --agents 14 {limit}")).status, 3);
    }
}

#[test]
fn a_refutation_outranks_a_limit() {
    let ran = mts("check ad-paper --depth 5 --max-states 300 --json");
    assert!(ran.verdicts().iter().any(|it| it.ends_with("unknown")), "{ran:?}");
    assert_eq!(ran.status, 1);
}

#[cfg(unix)]
#[test]
fn ctrl_c_reports_what_was_covered() {
    let mut search = command("check two-phase --agents 14 --timeout 60 --json");
    search.env("RUST_LOG", "debug").stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = search.spawn().unwrap();
    let mut logs = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(logs.any(|line| line.unwrap().contains("searching")));
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());

    let ran = Ran::from(child.wait_with_output().unwrap());
    assert_eq!(ran.status, 3);
    assert_eq!(ran.json()["checks"][0]["coverage"]["limit"], "interrupt");
    assert!(ran.json()["layers"][0]["states"].as_u64() > Some(0));
}
