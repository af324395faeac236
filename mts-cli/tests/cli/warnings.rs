//! Warnings reach the JSON, and `--deny-warnings` makes them errors.

use std::{fs, process::ExitCode};

use mts_cli::Catalogue;
use serde_json::json;
use tempfile::TempDir;

use crate::mts_in;

fn files() -> TempDir {
    let folder = crate::manual::examples();
    let run = |states| json!({"vars": ["worker", "Lamp"], "states": states}).to_string();
    for (name, text) in [
        ("odd.aut", "des (0, 1, 9)\n(0, a, 1)".to_owned()),
        ("odd.itf.json", json!({"vars": ["odd"], "states": [{"odd": 0}, {"odd": 1}]}).to_string()),
        (
            "typo.itf.json",
            run(json!([{"worker": "idle", "Lamp": 1}, {"worker": "ready", "Lamp": 1}])),
        ),
        ("empty.itf.json", run(json!([]))),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

#[test]
fn the_json_has_all_that_was_warned_of() {
    let folder = files();
    for (line, count) in [
        ("check worker.json", 0),
        ("check worker.json --trace-out none.json", 1),
        ("check lc --program odd.aut --trace-out none.json", 2),
        ("count odd.aut", 1),
        ("count lamp.json", 0),
        ("simulate odd.aut --runs 2", 1),
        ("validate odd.aut odd.itf.json", 1),
        ("validate worker.json typo.itf.json", 1),
    ] {
        let ran = mts_in(&folder, &format!("{line} --json"));
        let told: Vec<_> = ran.err.lines().filter_map(|it| it.strip_prefix("warning: ")).collect();
        assert_eq!((ran.status, told.len()), (0, count), "{line}: {ran:?}");
        assert_eq!(ran.json()["warnings"], json!(told), "{line}");
        assert_eq!(ran.out.matches("\n  \"warnings\":").count(), 1, "{line}");

        let denied = mts_in(&folder, &format!("{line} --json --deny-warnings"));
        assert_eq!((denied.status, denied.json()), (if count > 0 { 2 } else { 0 }, ran.json()));
        assert_eq!(denied.err.contains("--deny-warnings allows none"), count > 0, "{denied:?}");
    }
    for line in ["export odd.aut", "classify odd.aut", "explore odd.aut --port 0"] {
        assert_eq!(mts_in(&folder, &format!("{line} --deny-warnings")).status, 2, "{line}");
    }
}

#[test]
fn each_command_has_its_own_warnings() {
    let folder = files();
    let count = |name: &str| {
        let path = folder.path().join(name);
        Catalogue::new().run_with(["mts", "count", path.to_str().unwrap(), "--deny-warnings"])
    };
    std::thread::scope(|scope| {
        for _ in 0..3 {
            scope.spawn(|| {
                let statuses = ["lamp.json", "odd.aut", "lamp.json"].map(count);
                assert_eq!(statuses, [0, 2, 0].map(ExitCode::from));
            });
        }
    });
}

#[test]
fn validate_says_what_it_left_out() {
    let folder = files();
    let ran = mts_in(&folder, "validate worker.json typo.itf.json");
    assert!(ran.status == 0 && ran.err.contains("`Lamp` is not compared"), "{ran:?}");
    assert!(ran.out.ends_with("This leaves out what was not compared: `Lamp`.\n"), "{ran:?}");
    let ran = mts_in(&folder, "validate worker.json empty.itf.json --json");
    assert_eq!((ran.status, &ran.json()["verdict"]), (3, &json!("unknown")));
}
