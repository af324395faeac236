//! `explore`, `export`, and the files that `check` writes.

use std::{
    fs,
    io::{BufRead, BufReader, Read, Write},
    net::TcpStream,
    process::Stdio,
};

use crate::{command, manual::examples, mts_in};

#[test]
fn an_exported_layer_counts_the_same() {
    let folder = tempfile::tempdir().unwrap();
    for (stack, states, transitions) in [
        ("ad --agents 2 --values 1 --depth 2", 441, 1176),
        ("lc --agents 2 --values 2 --depth 3", 83, 136),
    ] {
        let exported = mts_in(&folder, &format!("export {stack}"));
        assert!(exported.out.starts_with(&format!("des (0, {transitions}, {states})\n")));
        assert!(exported.err.contains("cut at depth"), "{exported:?}");
        fs::write(folder.path().join("layer.aut"), exported.out).unwrap();
        let back = mts_in(&folder, "count layer.aut --json");
        let layer = &back.json()["layers"][0];
        assert_eq!(
            (&layer["states"], &layer["transitions"]),
            (&states.into(), &transitions.into())
        );
        assert_eq!(back.err, "");
    }
}

#[test]
fn check_writes_its_files_and_keeps_its_status() {
    let folder = tempfile::tempdir().unwrap();
    let stack = "ad-paper --agents 2 --values 1 --depth 1";
    let ran = mts_in(&folder, &format!("check {stack} --json --report out.html --dot out.dot"));
    assert_eq!(ran.status, 1, "{ran:?}");
    assert!(ran.verdicts().contains(&"ad-paper lcc safe refuted".to_owned()));
    let read = |name| fs::read_to_string(folder.path().join(name)).unwrap();
    for part in ["safe: refuted by a run of 2 steps", "<th scope=\"row\">stop:1</th>", "<svg"] {
        assert!(read("out.html").contains(part), "{part}");
    }
    assert!(read("out.dot").starts_with("digraph") && read("out.dot").contains("color=red"));
}

#[test]
fn a_refused_file_leaves_the_old_one_alone() {
    let folder = examples();
    let old = fs::read(folder.path().join("link.aut")).unwrap();
    for (arguments, status, message) in [
        ("export link.aut -o ./link.aut", 2, "this command's input"),
        ("check ad --report missing/out.html", 2, "folder does not exist"),
        ("check ad --agents 3 --depth 3 --dot link.aut", 2, "20,000 transitions"),
        ("export ad --max-states 10 -o link.aut", 3, "limit on states"),
        ("export ad --symmetry -o link.aut", 2, "--symmetry"),
    ] {
        let ran = mts_in(&folder, arguments);
        assert!(ran.status == status && ran.err.contains(message) && ran.out.is_empty(), "{ran:?}");
        assert_eq!(fs::read(folder.path().join("link.aut")).unwrap(), old);
    }
}

#[test]
fn explore_prints_its_address_and_serves_the_stack() {
    let mut explore = command("explore ad --fault stop:1 --port 0");
    let mut server = explore.stdout(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(server.stdout.take().unwrap()).lines();
    let mut page = String::new();
    let fetched = lines.next().unwrap().and_then(|url| {
        let mut stream =
            TcpStream::connect(url.trim_start_matches("http://").trim_end_matches('/'))?;
        stream.write_all(b"GET / HTTP/1.0\r\nHost: localhost\r\n\r\n")?;
        stream.read_to_string(&mut page)
    });
    server.kill().unwrap();
    server.wait().unwrap();
    fetched.unwrap();
    assert!(page.contains("ad → lcc-relay → scc") && page.contains("not owed"), "{page}");
}

#[test]
fn the_examples_of_the_manual_run() {
    let folder = tempfile::tempdir().unwrap();
    let lines = include_str!("../../../docs/explorer.md").lines();
    let examples: Vec<_> = lines.filter_map(|line| line.split_once("# exit ")).collect();
    assert!(examples.len() >= 4);
    for (line, status) in examples {
        let ran = mts_in(&folder, line.strip_prefix("mts").unwrap());
        assert_eq!(ran.status.to_string(), status[..1], "{line}: {ran:?}");
    }
}
