//! Bad input, help and the terminal.

use crate::{Ran, command, manual::examples, mts, mts_in};

#[test]
fn bad_input_exits_with_2_and_names_the_cause() {
    let folder = examples();
    std::fs::write(folder.path().join("short.aut"), "des (0, 2, 2)\n(0, a, 1)\n").unwrap();
    for (arguments, cause) in [
        ("", "Usage"),
        ("check paxso", "unknown stack `paxso` (did you mean `paxos`?); expected `sc`"),
        ("check missing.json", "missing.json: there is no such file"),
        ("count short.aut --json", "short.aut:1:9: the header promises 2 transitions"),
        ("check lc --program missing.aut", "missing.aut: there is no such file"),
        ("check ad --agents 0", "expected a whole number from 1 to"),
        ("check ad --values 0", "expected a whole number from 1 to"),
        ("check ad --agents 99999999999999999999", "expected a whole number from 1 to"),
        ("check ad --agents 1000 --values 1000", "too many steps out of each state"),
        ("check ad --threads 0", "expected a whole number from 1 to"),
        ("check ad --timeout soon", "expected seconds"),
        ("check ad --only lively", "safe, live and complete"),
        ("check ad --fault stop:2", "unknown fault `stop:2`"),
        ("check worker.json --fault jamm", "(did you mean `jam`?)"),
        ("check worker.json --excuse work", "unknown liveness set `work` (did you mean `works`?)"),
        ("check two-phase --excuse 9", "expected `0`, `1`, `2` or `3`"),
        ("check two-phase --values 2", "two-phase takes no --values"),
        ("check paxos --program lamp.json", "paxos takes no --program"),
        ("check paxos --depth 256", "from 1 to 255"),
        ("check lamp.json --agents 2", "a system file takes no --agents"),
        ("check lamp.json --steps many", "--steps needs a σ"),
        ("check lc --program lamp.json --values 2", "cannot be used with"),
        ("check lcc --program worker.json --agents 1", "the program has 2 agents"),
        ("check lc --symmetry", "needs --only safe"),
        ("check ad --symmetry --only safe", "cannot use symmetry"),
        ("count lamp.json --symmetry", "cannot use symmetry"),
    ] {
        let ran = mts_in(&folder, arguments);
        assert!(ran.status == 2 && ran.out.is_empty(), "{arguments}: {ran:?}");
        assert!(ran.err.contains(cause), "{arguments}: {ran:?}");
    }
}

#[test]
fn warnings_and_logs_stay_out_of_the_json() {
    let folder = examples();
    std::fs::write(folder.path().join("long.aut"), "des (0, 0, 2)\n(0, a, 1)\n").unwrap();
    let mut count = command("count long.aut --json");
    let ran = Ran::from(count.current_dir(&folder).env("RUST_LOG", "debug").output().unwrap());
    assert_eq!((ran.status, ran.json()["layers"][0]["transitions"].as_u64()), (0, Some(1)));
    assert!(ran.err.contains("warning: long.aut:1:9:") && ran.err.contains("DEBUG"), "{ran:?}");
}

#[test]
fn a_closed_pipe_keeps_the_exit_status() {
    for (arguments, status) in [("list", 0), ("--help", 0), ("check two-phase --fault hasty", 1)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let ran = Ran::from(command(arguments).stdout(writer).output().unwrap());
        assert_eq!((ran.status, &ran.err[..]), (status, ""));
    }
}

#[test]
fn no_color_turns_colour_off() {
    let coloured = |variables: &[&str]| {
        let output = command("check two-phase").envs(variables.iter().map(|it| (it, "1"))).output();
        output.unwrap().stdout.contains(&0x1b)
    };
    assert!(coloured(&["CLICOLOR_FORCE"]));
    assert!(!coloured(&["CLICOLOR_FORCE", "NO_COLOR"]) && !coloured(&[]));
}

#[test]
fn the_list_shows_parameters_and_faults() {
    let list = mts("list --json").json();
    let lcc = list["stacks"].as_array().unwrap().iter().find(|it| it["name"] == "lcc").unwrap();
    assert_eq!(lcc["faults"], serde_json::json!(["junk:AGENT", "stop:AGENT"]));
    assert!(mts("list").out.contains("--agents 2 --values 1 --depth 2"));
}

#[test]
fn completions_know_the_options_and_the_stacks() {
    for shell in ["bash", "zsh", "fish"] {
        assert!(mts(&format!("completions {shell}")).out.contains("max-states"));
    }
    assert!(mts("completions bash").out.contains("ad-turns"));
}
