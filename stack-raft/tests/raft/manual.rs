//! The commands of docs/raft.md print what the page says.

use std::{fs, process::Command};

use serde_json::json;

use crate::host::{Group, raft};

const PAGE: &str = include_str!("../../../docs/raft.md");

/// Each command that starts so, with the lines that the page shows of its output.
fn sessions(start: &str) -> Vec<(&'static str, Vec<&'static str>)> {
    let session = |text: &'static str| {
        let mut lines = text.lines().take_while(|it| *it != "```");
        let command = lines.next().filter(|it| it.starts_with(start))?;
        Some((command, lines.filter(|it| !["", "…"].contains(it)).collect()))
    };
    PAGE.split("\n$ ").skip(1).filter_map(session).collect()
}

fn assert_shows(output: Vec<u8>, lines: &[&str]) {
    let squeezed = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    let output = String::from_utf8(output).unwrap();
    for line in lines {
        let line = squeezed(line.trim_end_matches('…'));
        assert!(squeezed(&output).contains(&line), "no `{line}` in\n{output}");
    }
}

#[test]
fn each_mistake_is_refuted_with_a_sequence_diagram() {
    let (folder, checks) = (tempfile::tempdir().unwrap(), sessions("raft check"));
    assert_eq!(checks.len(), 2);
    for (command, lines) in checks {
        let output = raft().current_dir(&folder).args(command.split(' ').skip(1)).output().unwrap();
        assert_eq!(output.status.code(), Some(1), "{output:?}");
        assert_shows(output.stdout, &lines);
        let page = fs::read_to_string(folder.path().join(command.rsplit(' ').next().unwrap()));
        let page = page.unwrap();
        let diagram = page.split("<svg").skip(1).filter_map(|it| it.split("</svg>").next());
        assert!(
            diagram.into_iter().any(|it| it.contains("RequestVote t1") && it.contains("restart"))
        );
    }
}

#[test]
fn the_nodes_answer_as_shown() {
    let (group, requests) = (Group::start("raft", 23_300), sessions("curl"));
    assert_eq!(requests.len(), 2);
    for node in 0..3 {
        group.insist(node, json!("leader"), "leader");
    }
    for (command, lines) in requests {
        let command = command.replace(":7402", &format!(":{}", group.base + 2));
        assert!(!command.contains(":740"), "{command}");
        assert_shows(Command::new("sh").args(["-c", &command]).output().unwrap().stdout, &lines);
    }
}
