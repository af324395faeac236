//! The tutorial shows this crate's code, and what this crate prints.

use std::{
    io::{Read, Write},
    net::{TcpListener, TcpStream, UdpSocket},
    path::Path,
    process::{Child, Command, Stdio},
    time::Duration,
};

const PAGE: &str = include_str!("../../docs/tutorial.md");

/// Each fenced block with its language.
fn blocks() -> impl Iterator<Item = (&'static str, &'static str)> {
    PAGE.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'))
}

fn broadcast(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_broadcast"));
    command.args(arguments.split_whitespace()).current_dir(folder).env("NO_COLOR", "1");
    command
}

#[test]
fn the_code_on_the_page_is_the_code_of_this_crate() {
    let shown: Vec<_> = blocks().filter(|block| block.0 == "rust").map(|block| block.1).collect();
    let files = [
        include_str!("../src/lib.rs"),
        include_str!("../src/main.rs"),
        include_str!("../benches/links.rs"),
    ];
    assert_eq!(shown.join("\n"), files.join("\n"));
}

#[test]
fn each_command_ends_and_prints_as_the_page_says() {
    let folder = tempfile::tempdir().unwrap();
    // Before its first command, the page shows the report of the test that fails.
    let crashed = broadcast::direct(3).with_fault(mts_core::Fault::stop(0));
    let mut printed = crashed.check(&mts_stack::Checker::new()).unwrap().to_string();
    let mut commands = 0;
    for (language, block) in blocks() {
        if language == "text" {
            assert!(printed.contains(block), "the page shows\n{block}\nand not\n{printed}");
        }
        let lines = block.lines().filter_map(|line| line.strip_prefix("cargo run -- "));
        for (arguments, status) in lines.filter_map(|line| line.split_once("# exit ")) {
            let ran = broadcast(folder.path(), arguments).output().unwrap();
            assert_eq!(ran.status.code(), status[..1].parse().ok(), "{arguments}: {ran:?}");
            printed = String::from_utf8(ran.stdout).unwrap();
            commands += 1;
        }
    }
    assert!(commands >= 5);
}

/// A node, which is killed when this is dropped.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Asks at `port` until the reply is `expected`.
fn await_reply(port: u16, expected: &str) {
    let ask = || {
        let (mut stream, mut answer) = (TcpStream::connect(("127.0.0.1", port))?, String::new());
        stream.write_all(b"POST /requests HTTP/1.0\r\ncontent-length: 4\r\n\r\nnull")?;
        stream.read_to_string(&mut answer).map(|_| answer)
    };
    let mut pauses = (0..6_000).map(|_| std::thread::sleep(Duration::from_millis(20)));
    assert!(
        pauses.any(|()| ask().is_ok_and(|it| it.trim_end().ends_with(expected))),
        "{:?}",
        ask()
    );
}

#[test]
fn the_actors_run_as_three_processes_and_their_traces_validate() {
    let folder = tempfile::tempdir().unwrap();
    let section = PAGE.split_once("## 8. Run it").unwrap().1;
    let lines = Vec::from_iter(section.lines().filter_map(|it| it.strip_prefix("cargo run -- ")));
    let [init, ref runs @ .., validate] = lines[..] else { panic!("{lines:?}") };
    let run = |arguments: &str| {
        let ran = broadcast(folder.path(), arguments).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&ran.stderr), "", "{arguments}");
        (ran.status.code().unwrap(), String::from_utf8(ran.stdout).unwrap())
    };
    let start =
        |line| Process(broadcast(folder.path(), line).stdout(Stdio::null()).spawn().unwrap());
    let is_free = |port| {
        TcpListener::bind(("127.0.0.1", port)).is_ok()
            && UdpSocket::bind(("127.0.0.1", port)).is_ok()
    };
    let mut bases = (8_000 + (std::process::id() % 500) as u16 * 3..10_000).step_by(3);
    let base = bases.find(|&base| (base..base + 3).all(is_free)).unwrap();
    assert_eq!(run(&format!("{init} --base-port {base}")).0, 0);

    let nodes = Vec::from_iter(runs.iter().copied().map(start));
    let console = Vec::from_iter(blocks().find(|it| it.0 == "console").unwrap().1.lines());
    for pair in console.chunks(2) {
        let agent = pair[0].strip_prefix("$ curl -d null http://127.0.0.1:740").unwrap();
        await_reply(base + agent[..1].parse::<u16>().unwrap(), pair[1]);
    }
    await_reply(base + 1, "true");
    drop(nodes);
    let traces = [0, 1, 2].map(|agent| format!("group/{agent}/trace.jsonl")).join(" ");
    let validate = validate.replace("group/*/trace.jsonl", &traces);
    let (status, said) = run(&validate);
    let has_four = said.lines().any(|it| it.split_whitespace().eq(["Broadcast", "4"]));
    assert!(status == 0 && has_four, "{said}");

    let restarted = start(runs[1]);
    await_reply(base + 1, "false");
    drop(restarted);
    let (status, said) = run(&validate);
    assert!(status == 1 && said.contains("in layer Dissemination"), "{said}");
    let mut check = broadcast(folder.path(), "check relay --fault restart:1");
    assert_eq!(check.output().unwrap().status.code(), Some(1));
}
