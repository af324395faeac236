//! System files on which a report could say more than was checked.

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::{Ran, mts_in};

/// Transitions from `from>to`, `from>to/label` or `from>to/label/agent`.
fn steps(text: &str) -> Value {
    let step = |word: &str| {
        let fields = ["from", "to", "label", "agent"].into_iter().zip(word.split(['>', '/']));
        Value::Object(fields.map(|(key, value)| (key.to_owned(), value.into())).collect())
    };
    text.split_whitespace().map(step).collect()
}

fn system(initial: &str, transitions: &str, mut rest: Value) -> Value {
    (rest["initial"], rest["transitions"]) = (initial.into(), steps(transitions));
    rest
}

fn folder<const N: usize>(files: [(&str, Value); N]) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, system) in files {
        std::fs::write(folder.path().join(format!("{name}.json")), system.to_string()).unwrap();
    }
    folder
}

fn last_line(ran: &Ran) -> &str {
    ran.out.lines().last().unwrap()
}

#[test]
fn a_sigma_found_unsafe_on_the_way_to_live_is_refuted() {
    let back =
        json!({"implements": "fuse.json", "sigma": {"1": "whole", "2": "blown", "3": "whole"}});
    let files = folder([
        ("fuse", system("whole", "whole>blown", json!({}))),
        ("mender", system("1", "1>2 2>3", back)),
    ]);
    let ran = mts_in(&files, "check mender.json --only live --json");
    assert_eq!(ran.status, 1);
    assert_eq!(ran.verdicts(), ["mender fuse safe refuted", "mender fuse live unknown"]);
    assert_eq!(ran.json()["checks"][0]["counterexample"]["steps"].as_array().unwrap().len(), 3);
}

#[test]
fn an_undecided_step_is_no_pass_and_hides_no_failure() {
    // The search for a path gives up before the road's end.
    let road: String = (0..200_010).map(|mile| format!("{mile}>{} ", mile + 1)).collect();
    let to =
        |mile| json!({"implements": "road.json", "steps": "many", "sigma": {"a": "0", "b": mile}});
    let mut stranded = to("island");
    (stranded["sigma"]["c"], stranded["sigma"]["d"]) = ("0".into(), "0".into());
    let files = folder([
        ("road", system("0", &(road + "island>0"), json!({}))),
        ("flight", system("a", "a>b", to("island"))),
        ("strand", system("a", "a>b b>c a>d d>c", stranded)),
        ("crash", system("a", "a>b b>c", to("200010"))),
    ]);
    let run = |states: &[&str]| json!({"vars": ["s"], "states": Vec::from_iter(states.iter().map(|it| json!({"s": it})))});
    for (name, states, status) in [("flight", &["a", "b"][..], 3), ("crash", &["a", "b", "c"], 1)] {
        std::fs::write(files.path().join("run.json"), run(states).to_string()).unwrap();
        for line in ["check FILE", "simulate FILE --runs 3", "validate FILE run.json"] {
            let ran = mts_in(&files, &line.replace("FILE", &format!("{name}.json")));
            assert_eq!(ran.status, status, "{line} on {name}: {ran:?}");
        }
    }
    // Of the two runs that end in `c`, only one is known to be safe.
    let report = mts_in(&files, "check strand.json --only live --json").json();
    assert_eq!(report["checks"][0]["counterexample"]["steps"][1]["states"]["strand"], "d");
}

#[test]
fn a_report_in_which_nothing_is_decided_exits_with_3() {
    for line in ["check cordial-rounds --depth 3 --only live", "check two-phase --only leads-to"] {
        let ran = crate::mts(line);
        assert!(ran.status == 3 && last_line(&ran).starts_with("Unknown: no check"), "{ran:?}");
    }
    let partly = crate::mts("check cordial --depth 2 --only live");
    assert!(partly.status == 0 && partly.err.contains("live is unknown"), "{partly:?}");
}

#[test]
fn a_fault_that_never_fires_is_not_said_to_be_tolerated() {
    let door = |from: &str| {
        let faults = json!({"slam": steps(&format!("{from}>broken"))});
        let sigma = json!({"shut": "0", "open": "1"});
        let rest = json!({"implements": "bit.json", "sigma": sigma, "faults": faults});
        system("shut", "shut>open open>shut", rest)
    };
    let files = folder([
        ("bit", system("0", "0>1 1>0", json!({}))),
        ("door", door("open")),
        ("typo", door("opne")),
    ]);
    assert_eq!(mts_in(&files, "check door.json --fault slam --resilience").status, 1);
    let ran = mts_in(&files, "check typo.json --fault slam --resilience");
    assert_eq!(ran.status, 0);
    assert!(last_line(&ran).starts_with("Faults tolerated end to end: none."), "{ran:?}");
    for line in [
        "check typo.json --resilience",
        "check typo.json --fault slam",
        "simulate typo.json --fault slam",
    ] {
        assert!(last_line(&mts_in(&files, line)).contains("vacuous"), "{line}");
        let ran = mts_in(&files, &format!("{line} --json --deny-warnings"));
        let warnings = ran.json()["warnings"].as_array().unwrap().clone();
        let told = warnings.iter().filter(|it| *it == "vacuous: the fault \"slam\" never fires");
        assert_eq!((ran.status, told.count()), (2, 1), "{line}: {ran:?}");
    }
}

#[test]
fn liveness_against_a_layer_that_owes_nothing_is_vacuous() {
    for (labels, status) in [(json!(["ring"]), 1), (json!(["Ring"]), 0), (json!([]), 0)] {
        let sigma = json!({"a": "quiet", "b": "quiet", "c": "rung"});
        let files = folder([
            ("bell", system("quiet", "quiet>rung/ring", json!({"liveness": {"rings": labels}}))),
            (
                "idler",
                system("a", "a>b b>a a>c", json!({"implements": "bell.json", "sigma": sigma})),
            ),
        ]);
        let ran = mts_in(&files, "check idler.json --json");
        assert_eq!(ran.status, status, "{ran:?}");
        let (report, reason) = (ran.json(), "vacuous: bell never owes a step");
        let warned = report["warnings"].as_array().unwrap().contains(&reason.into());
        assert_eq!((warned, report["checks"][1]["note"] == reason), (status == 0, status == 0));
        let ran = mts_in(&files, "check idler.json");
        assert_eq!(last_line(&ran).ends_with("1 pass is vacuous."), status == 0, "{ran:?}");
    }
}

#[test]
fn the_table_derives_nothing_that_its_cells_refute() {
    let middle = json!({
        "liveness": {"exits": ["exit"]}, "faults": {"shortcut": steps("p>r")},
        "implements": "top.json", "sigma": {"p": "low", "q": "high", "r": "low", "s": "gone"},
    });
    let below = json!({"implements": "middle.json", "sigma": {"a": "p", "b": "r"}});
    let mut many = below.clone();
    (many["steps"], many["faults"]) = ("many".into(), json!({"leap": steps("a>b")}));
    let files = folder([
        (
            "top",
            system("low", "low>high high>low high>gone/go", json!({"liveness": {"goes": ["go"]}})),
        ),
        ("middle", system("p", "p>q q>r r>p q>s/exit", middle)),
        ("unsafe", system("a", "a>b b>a", below)),
        ("many", system("a", "b>a", many)),
    ]);
    for (name, row) in [("unsafe", "none "), ("many", "leap ")] {
        let ran = mts_in(&files, &format!("check {name}.json --resilience"));
        let row = ran.out.lines().find(|line| line.starts_with(row)).unwrap();
        assert!(row.contains("refuted") && row.ends_with("does not follow"), "{row}");
    }
}

#[test]
fn parallel_steps_are_all_shown_and_a_simulation_shows_the_one_taken() {
    let onto = |sigma| json!({"implements": "goal.json", "sigma": sigma});
    let twins = "a>b/walk/p a>b/ride/q";
    let files = folder([
        ("goal", system("far", "far>near", json!({}))),
        (
            "loop",
            system("a", &format!("{twins} b>a/back/p"), onto(json!({"a": "far", "b": "far"}))),
        ),
        (
            "slip",
            system("a", &format!("{twins} b>c/slip/p"), onto(json!({"a": "far", "b": "near"}))),
        ),
    ]);
    let first_action = |line: &str| {
        let report = mts_in(&files, &format!("{line} --json")).json();
        report["checks"][0]["counterexample"]["steps"][1]["action"].as_str().unwrap().to_owned()
    };
    let both = first_action("check loop.json --only live");
    assert!(both.contains("walk") && both.contains("ride"), "{both}");
    let taken = (0..12).map(|seed| first_action(&format!("simulate slip.json --seed {seed}")));
    let taken = std::collections::BTreeSet::from_iter(taken);
    assert_eq!(taken.len(), 2, "{taken:?}");
    assert!(taken.iter().all(|it| it.contains("walk") != it.contains("ride")), "{taken:?}");
}

#[test]
fn a_simulation_warns_of_excuses_that_never_come_up() {
    let rest = json!({
        "liveness": {"goes": ["go"], "lost": ["find"]},
        "faults": {"lazy": {"excuses": ["goes"]}, "idle": {"excuses": ["lost"]}},
    });
    let files = folder([("ring", system("a", "a>b/go/p b>a/go/p a>a/wait/q z>a/find/p", rest))]);
    for (fault, warnings) in [("stop:p", 0), ("lazy", 0), ("stop:q", 1), ("idle", 1)] {
        let ran = mts_in(&files, &format!("simulate ring.json --runs 50 --fault {fault} --json"));
        assert_eq!(ran.json()["warnings"].as_array().unwrap().len(), warnings, "{fault}: {ran:?}");
    }
}
