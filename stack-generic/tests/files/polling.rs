//! Loading files that are large enough to be stopped part-way.

use std::{error::Error, fs, path::Path};

use stack_generic::{Name, SystemFile};

use crate::{load, steps};

const LINES: usize = 6_000;

fn chain() -> String {
    let lines: String =
        (0..LINES).map(|at| format!("({at}, \"é{}\", {})\r\n", at % 7, at + 1)).collect();
    format!("des (0, {LINES}, {})\r\n{lines}", LINES + 1)
}

fn lower() -> String {
    let list = |item: fn(usize) -> String| (0..LINES).map(item).collect::<Vec<_>>().join(",");
    let edges = list(|at| format!(r#"{{"from": {at}, "to": {}, "label": "],\"{{"}}"#, at + 1));
    let sigma = list(|at| format!(r#""{at}": {at}"#));
    format!(
        r#"{{"initial": 0, "transitions": [{edges}], "faults": {{"again": [{edges}]}},
        "implements": "chain.aut", "sigma": {{{sigma}}}}}"#
    )
}

/// The polls that were made, if number `fatal` fails.
fn polls(path: &Path, fatal: usize) -> (usize, Result<SystemFile, String>) {
    let mut made = 0;
    let file = SystemFile::load_polling(path, |_| {
        made += 1;
        if made == fatal { Err(Box::<dyn Error>::from("stop")) } else { Ok(()) }
    });
    (made, file.map_err(|error| error.to_string()))
}

#[test]
fn any_poll_stops_the_loading_at_once_with_its_own_error() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("chain.aut"), chain()).unwrap();
    fs::write(folder.path().join("lower.json"), lower()).unwrap();
    for (name, least) in [("chain.aut", 5 * LINES / 1024), ("lower.json", 30 * LINES / 1024)] {
        let path = folder.path().join(name);
        let (all, file) = polls(&path, 0);
        assert!(all >= least, "{name}: {all}");
        assert!(file.unwrap().system().allows(&"5999".into(), &"6000".into()));
        for fatal in (1..all).step_by(all / 40 + 1).chain([all]) {
            let (made, file) = polls(&path, fatal);
            assert_eq!((made, file.unwrap_err().as_str()), (fatal, "stop"));
        }
    }
}

#[test]
fn a_long_name_is_announced_before_it_is_copied() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, format!(r#"{{"initial": "{}", "transitions": []}}"#, "x".repeat(1 << 20)))
        .unwrap();
    let mut most = 0;
    let poll = |bytes| {
        most = most.max(bytes);
        Ok::<_, stack_generic::Problem>(())
    };
    SystemFile::load_polling(&file, poll).unwrap();
    assert_eq!(most, 1 << 20);
}

#[test]
fn a_place_far_into_a_file_is_right() {
    let text = chain().replace("(5000, \"é2\", 5001)", "(5000, \"é2\", x)");
    let message = load(&[("a.aut", &text)]).unwrap_err();
    assert!(message.starts_with("a.aut:5002:14: expected a whole number"), "{message}");
}

#[test]
fn a_state_with_many_steps_keeps_their_order_and_counts_their_ends() {
    let lines: String = (0..200).map(|at| format!("(0, l{at}, {})\n", at % 100)).collect();
    let (file, _) = load(&[("a.aut", &format!("des (0, 200, 100)\n{lines}"))]).unwrap();
    let (system, zero) = (file.system(), Name::new("0"));
    assert!(steps(system, "0")[1].starts_with("l2 → 2"));
    assert!(system.allows(&zero, &"99".into()) && !system.allows(&zero, &"100".into()));
    assert!(!system.allows(&zero, &zero));
    let objection = system.objection(&zero, &zero).unwrap();
    assert!(objection.starts_with("`0` leads only to `1`, `10`, "), "{objection}");
    assert!(objection.ends_with("or one of 75 more"), "{objection}");
    assert_eq!(system.actions().len(), 200);
}

#[test]
fn too_many_labels_to_watch_give_a_warning() {
    let lines: String = (0..65_537).map(|at| format!("(0, {at}, 0)\n")).collect();
    let (file, warnings) = load(&[("a.aut", &format!("des (0, 65537, 1)\n{lines}"))]).unwrap();
    assert!(file.system().actions().is_empty() && warnings[0].contains("over 65536 labels"));
}
