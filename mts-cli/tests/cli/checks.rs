//! Verdicts, counts and the JSON report.

use serde_json::json;

use crate::{manual::examples, mts, mts_in};

#[test]
fn the_published_ad_is_refuted_in_two_steps() {
    let ran = mts("check ad-paper --agents 2 --values 1 --depth 2 --json");
    let report = ran.json();
    assert_eq!((ran.status, &ran.verdicts()[0][..]), (1, "ad-paper lcc safe refuted"));
    assert_eq!(report["layers"][0]["name"], "ad-paper");
    let found = &report["checks"][0]["counterexample"];
    assert_eq!(found["steps"].as_array().unwrap().len(), 3);
    assert!(
        found["steps"][0]["action"].is_null() && found["steps"][2]["states"]["lcc"].is_string()
    );
    assert_eq!((found.get("loop"), found.get("starved")), (Some(&json!(null)), Some(&json!(null))));
}

#[test]
fn its_repairs_pass() {
    for layer in ["ad", "ad-turns"] {
        let ran = mts(&format!("check {layer} --agents 2 --values 1 --depth 2 --json"));
        assert_eq!(ran.status, 0, "{ran:?}");
        assert!(ran.verdicts().iter().all(|it| it.ends_with("bounded") || it.ends_with("holds")));
    }
}

#[test]
fn every_option_reaches_the_count() {
    for (arguments, states) in [
        ("ad", 441),
        ("ad --values 2 --threads 1", 1_849),
        ("lc --agents 3 --depth 4 --exact", 1_363),
        ("sc --values 300 --depth 1", 301),
        ("sc --depth 0", 1),
        ("two-phase --agents 2 --fault hasty", 76),
        ("paxos --symmetry", 443),
        ("sc --program lamp.json --depth 5", 6),
        ("worker.json --fault jam", 4),
    ] {
        let ran = mts_in(examples(), &format!("count {arguments} --json"));
        assert_eq!((ran.status, &ran.json()["layers"][0]["states"]), (0, &json!(states)));
        assert_eq!(ran.json()["layers"].as_array().unwrap().len(), 1);
    }
}

#[test]
fn only_and_steps_change_what_is_claimed() {
    let verdicts = |options| mts(&format!("check {options} --json")).verdicts();
    assert_eq!(verdicts("two-phase"), ["two-phase commit safe holds"]);
    assert_eq!(verdicts("two-phase --only live"), ["two-phase commit live holds"]);
    assert_eq!(verdicts("ad --only safe")[0], "ad lcc-relay safe bounded");
    assert_eq!(verdicts("ad --only safe --steps one")[0], "ad lcc-relay safe refuted");
}

#[test]
fn an_excused_set_is_owed_in_no_layer() {
    let status = |options| mts_in(examples(), &format!("check worker.json {options}")).status;
    assert_eq!(status("--excuse rests"), 1);
    assert_eq!(status("--excuse rests --excuse steps"), 0);
}

#[test]
fn a_program_is_the_top_and_names_the_agents() {
    let ran = mts_in(examples(), "check lcc --program worker.json --fault stop:q --json");
    assert_eq!(ran.json()["faults"], json!(["stop:q"]));
    assert_eq!(ran.json()["layers"][2]["name"], "worker");
    assert!(ran.err.contains("worker → lamp is left out"), "{ran:?}");
}

#[test]
fn a_lone_layer_is_counted_and_has_nothing_to_check() {
    for stack in ["sc", "link.aut"] {
        let ran = mts_in(examples(), &format!("check {stack}"));
        assert!(ran.status == 0 && ran.out.contains("Nothing to check"), "{ran:?}");
    }
}

#[test]
fn a_file_in_utf16_reads_like_a_clean_one() {
    let folder = examples();
    let (clean, path) = (mts_in(&folder, "check worker.json"), folder.path().join("lamp.json"));
    let text = format!("\u{feff}{}", std::fs::read_to_string(&path).unwrap().replace('\n', "\r\n"));
    std::fs::write(path, Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes))).unwrap();
    assert_eq!((clean.status, clean.out), (0, mts_in(&folder, "check worker.json").out));
}

#[test]
fn a_name_cannot_steer_the_terminal() {
    let folder = examples();
    let name = "\u{1b}[2J\u{9b}\u{202e}";
    let file = json!({"name": name, "initial": name, "implements": "lamp.json",
        "transitions": [{"from": name, "to": "x", "label": name}], "sigma": {name: "off"}});
    std::fs::write(folder.path().join("odd.json"), file.to_string()).unwrap();
    let [text, json] = ["", "--json"].map(|it| mts_in(&folder, &format!("check odd.json {it}")));
    for ran in [&text, &json] {
        assert!(ran.status == 1 && !ran.out.contains(['\u{1b}', '\u{9b}', '\u{202e}']), "{ran:?}");
    }
    assert_eq!(json.json()["layers"][0]["name"], name);
}
