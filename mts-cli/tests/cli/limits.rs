//! A search that is cut short is never a pass.

use std::{
    io::{BufRead, BufReader},
    process::Stdio,
};

use serde_json::json;

use crate::{Ran, command, mts, mts_in};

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

#[test]
fn a_limit_that_falls_while_a_file_is_read_exits_with_3_and_a_report() {
    let folder = crate::manual::examples();
    std::fs::write(folder.path().join("t.json"), r#"{"vars": ["s"], "states": [{"s": "off"}]}"#)
        .unwrap();
    for (option, limit) in [("--timeout 0", "time"), ("--max-memory 1", "memory")] {
        for line in [
            "check worker.json",
            "check lc --program link.aut",
            "count link.aut",
            "simulate worker.json",
            "classify worker.json",
            "validate lamp.json t.json",
        ] {
            let ran = mts_in(&folder, &format!("{line} {option} --json"));
            assert!(ran.status == 3 && ran.err.contains("while reading"), "{line}: {ran:?}");
            let found =
                ["layers", "checks", "warnings", "limit"].map(|key| ran.json()[key].clone());
            assert_eq!(json!(found), json!([[], [], [], limit]), "{line}");
        }
        for line in ["export link.aut", "explore link.aut --port 0"] {
            assert_eq!(mts_in(&folder, &format!("{line} {option}")).status, 3, "{line}");
        }
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_the_reading_of_a_file_that_has_no_end() {
    use std::io::Write;

    let mut load = command("check /dev/stdin --json");
    load.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = load.spawn().unwrap();
    let (mut input, lines) = (child.stdin.take().unwrap(), "(0, a, 1)\n".repeat(1 << 16));
    // This is more than a pipe holds, so the reading has begun.
    write!(input, "des (0, 1, 2)\n{lines}").unwrap();
    let kill = format!("kill -INT {}", child.id());
    assert!(std::process::Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    while input.write_all(lines.as_bytes()).is_ok() {}

    let ran = Ran::from(child.wait_with_output().unwrap());
    assert_eq!((ran.status, &ran.json()["limit"]), (3, &json!("interrupt")));
}

#[test]
fn a_table_that_is_out_of_time_has_every_row_and_derives_nothing() {
    let ran = mts("check ad --agents 100 --resilience --timeout 0 --json");
    let rows = ran.json()["resilience"]["rows"].as_array().unwrap().clone();
    assert_eq!((ran.status, rows.len()), (3, 201));
    assert_eq!(rows[200]["faults"], json!(["stop:99"]));
    let is_open = |row: &serde_json::Value| row["end_to_end"]["verdict"] == "unknown";
    assert!(rows.iter().all(|row| is_open(row) && row["derived"].is_null()));
}

#[test]
fn the_limit_on_memory_holds_inside_the_steps_of_one_state() {
    let ran = mts("check ad --agents 1000 --max-memory 100M --only safe --json");
    assert_eq!((ran.status, &ran.json()["checks"][0]["coverage"]["limit"]), (3, &json!("memory")));
}
