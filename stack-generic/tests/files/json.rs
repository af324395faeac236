use mts_core::{Faulty, Stride, System};
use stack_generic::Name;

use crate::{assert_refused, load, steps};

pub const LOWER: &str = r#"{"version": 1, "name": "worker", "initial": "idle",
 "transitions": [{"from": "idle", "to": "busy", "label": "start", "agent": "q"},
                 {"from": "idle", "to": "busy", "label": "hurry", "agent": 1},
                 {"from": "idle", "to": "gone", "label": "quit"},
                 {"from": "idle", "to": "idle"}],
 "liveness": {"works": ["start"], "fast": ["hurry", "start"]},
 "faults": {"crash": [{"from": "busy", "to": "idle"}], "lazy": {"excuses": ["works"]}},
 "implements": "spec/upper.json", "sigma": {"idle": "off", "busy": "on"}, "steps": "many"}"#;

const UPPER: &str = r#"{"initial": "off", "implements": "top.aut", "sigma": {"off": 0, "on": 1},
 "transitions": [{"from": "off", "to": "on", "agent": "p"}, {"from": "on", "to": "off"}]}"#;

const FILES: [(&str, &str); 3] =
    [("a.json", LOWER), ("spec/upper.json", UPPER), ("spec/top.aut", "des (0,1,2)\n(0,a,1)")];

#[test]
fn a_file_brings_its_whole_chain() {
    let (file, warnings) = load(&FILES).unwrap();
    assert_eq!(warnings, [""; 0]);
    assert_eq!(format!("{:?}", file.layers()), "[worker, upper, top]");
    let [lower, upper, top] = file.layers() else { panic!() };
    let (first, second) = (lower.sigma().unwrap(), upper.sigma().unwrap());
    assert_eq!((first.stride(), second.stride()), (Stride::Many, Stride::One));
    assert_eq!(first.map(&"busy".into()).and_then(|it| second.map(&it)), Some(Name::new("1")));
    assert_eq!(first.map(&"gone".into()), None);
    assert!(top.sigma().is_none());
}

#[test]
fn agents_have_one_numbering_in_which_numerals_keep_theirs() {
    let (file, _) = load(&FILES).unwrap();
    assert_eq!(file.agents(), ["p", "1", "q"]);
    let counts: Vec<_> = file.layers().iter().map(|layer| layer.system().agents()).collect();
    assert_eq!(counts, [3, 3, 0]);
}

#[test]
fn sets_go_by_label_or_else_by_agent() {
    let (file, _) = load(&FILES).unwrap();
    let lower = ["q: start → busy in [works fast fast]", "quit → gone in []"];
    assert_eq!(steps(file.system(), "idle"), lower);
    assert_eq!(steps(file.layers()[1].system(), "off"), ["p: step → on in [p]"]);
    assert_eq!(steps(file.layers()[1].system(), "on"), ["step → off in [steps]"]);
    assert_eq!(file.sets().collect::<Vec<_>>(), ["fast", "p", "steps", "works"]);
}

#[test]
fn faults_are_off_until_they_are_switched_on() {
    let (file, _) = load(&FILES).unwrap();
    let (idle, busy) = (Name::new("idle"), Name::new("busy"));
    let [crash, lazy] = file.layers()[0].faults() else { panic!() };
    assert!(file.system().allows(&idle, &busy));
    assert!(!file.system().allows(&idle, &idle));
    assert!(!file.system().allows(&busy, &idle));
    assert!(Faulty::new(file.system().clone(), [crash.clone()]).allows(&busy, &idle));
    assert_eq!(lazy.excuses().sets().collect::<Vec<_>>(), ["works"]);
}

#[test]
fn bad_files_are_refused_with_their_place() {
    for (rest, start) in [
        (r#""nmae": "x"}"#, "2:1: unknown key `nmae`; expected `version`, `name`"),
        (r#""initial": "b"}"#, "2:1: the key `initial` comes twice"),
        (r#""new": 0, "version": 2}"#, "2:22: expected version 1"),
        (r#""name": "é" "x"}"#, "2:13: this is not JSON"),
        (r#""name": "\ud800"}"#, "2:16: this is not JSON"),
        (r#""name": "x""#, "2:11: this is not JSON: the file ends"),
        (r#""name": "x",}"#, "2:13: this is not JSON: trailing comma"),
        ("// x\n}", "2:1: this is not JSON: JSON has no comments"),
        (r#""name": []}"#, "2:9: expected the name of the system, found a list"),
        (r#""steps": "few"}"#, "2:10: expected \"one\" or \"many\""),
        (r#""sigma": {}}"#, "2:10: `sigma` needs `implements`"),
        (r#""implements": "b", "sigma": {"a": 1, "a": 2}}"#, "2:38: the key `a` comes twice"),
        (r#""implements": "b"}"#, "2:15: cannot read the file that this one implements: b: there"),
        (r#""implements": "./a.json"}"#, "2:15: `implements` makes a cycle: a.json → a.json"),
        (r#""liveness": {"s": "x"}}"#, "2:19: expected a list of labels"),
        (r#""faults": {"f": [{"from": 1}]}}"#, "2:18: `to` is missing"),
        (r#""faults": {"f": [{"form": 1}]}}"#, "2:19: unknown key `form`"),
        (r#""faults": {"f": [{"from": 1, "to": 2, "agent": 99999}]}}"#, "2:48: expected a name"),
        (r#""faults": {"f": {"excuses": ["s"]}}}"#, "2:30: unknown liveness set `s`"),
        (r#""faults": {"stop:p": []}}"#, "2:12: the faults `stop:AGENT` are built in"),
    ] {
        let text = format!("{{\"initial\": \"a\", \"transitions\": [],\n{rest}");
        assert_refused(&[("a.json", &text)], &format!("a.json:{start}"));
    }
    assert_refused(&[("a.json", "{}")], "a.json:1:1: `initial` is missing");
    assert_refused(&[("a.json", &"[".repeat(1 << 20))], "a.json:1:1048576: this is not JSON");
}

fn implementing(upper: &str) -> String {
    format!(r#"{{"initial": 0, "transitions": [], "implements": "{upper}", "sigma": {{"0": 0}}}}"#)
}

#[test]
fn a_cycle_is_shown_in_full() {
    let (to_b, to_c) = (implementing("b.json"), implementing("c.json"));
    assert_refused(
        &[("a.json", &to_b), ("b.json", &to_c), ("c.json", &to_b)],
        "c.json:1:49: `implements` makes a cycle: b.json → c.json → b.json",
    );
}

#[test]
fn a_chain_has_a_limit() {
    let files: Vec<_> =
        (0..70).map(|n| (n.to_string(), implementing(&(n + 1).to_string()))).collect();
    let files: Vec<_> = files.iter().map(|(name, text)| (&name[..], &text[..])).collect();
    assert_refused(&files, "63:1:49: a stack may have at most 64 files");
}

#[test]
fn names_that_match_nothing_give_warnings() {
    let lower = r#"{"name": "b", "initial": "a", "transitions": [], "implements": "b.aut",
"liveness": {"works": ["strat"]},
"sigma": {"a": "9", "z": "0"}}"#;
    let (file, warnings) = load(&[("a.json", lower), ("b.aut", "des (0,0,1)")]).unwrap();
    let expected = [
        "a.json:2:24: no correct transition is labelled `strat`, so it adds nothing to `works`",
        "a.json:3:21: σ maps `z`, which is not a state of this file",
        "a.json:3:16: σ maps to `9`, which is not a state of b.aut",
        "b.aut: a lower layer is also called `b`, so this is `b-2`",
    ];
    assert_eq!(warnings, expected);
    assert_eq!(format!("{:?}", file.layers()), "[b, b-2]");
}
