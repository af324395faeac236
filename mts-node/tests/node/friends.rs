//! The example `feed`, as real processes on loopback.

#[allow(dead_code, reason = "the example's `main`")]
#[path = "../../examples/feed.rs"]
mod feed;

use std::{
    io::{BufRead, BufReader, Write},
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    sync::mpsc::{self, Receiver},
    thread,
    time::{Duration, Instant},
};

/// Holds the example's arguments in a child, which is this test's own program run again.
const ARGUMENTS: &str = "MTS_FEED_ARGUMENTS";
const PATIENCE: Duration = Duration::from_secs(120);

struct Person {
    process: Child,
    lines: Receiver<String>,
    folder: PathBuf,
    key: String,
    /// As `KEY@ADDRESS`.
    contact: String,
}

impl Person {
    fn start(folder: &Path, contacts: &[&Person]) -> Person {
        let mut arguments = vec![folder.to_str().unwrap(), "127.0.0.1:0"];
        arguments.extend(contacts.iter().map(|it| it.contact.as_str()));
        let mut process = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "friends::two_pairs_run_apart_and_then_join", "--nocapture"])
            .env(ARGUMENTS, arguments.join("\n"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (sender, lines) = mpsc::channel();
        let output = BufReader::new(process.stdout.take().unwrap());
        thread::spawn(move || {
            output.lines().map_while(Result::ok).try_for_each(|it| sender.send(it))
        });
        let (key, contact, folder) = (String::new(), String::new(), folder.to_owned());
        let mut person = Person { process, lines, folder, key, contact };
        while person.contact.is_empty() {
            person.contact = person.line().split_once("this is ").map_or("", |it| it.1).to_owned();
        }
        person.key = person.contact[..64].to_owned();
        person
    }

    fn line(&self) -> String {
        self.lines.recv_timeout(PATIENCE).expect("the node does not answer")
    }

    /// What a command prints, or its error.
    fn ask(&self, command: &str) -> Result<Vec<String>, String> {
        writeln!(self.process.stdin.as_ref().unwrap(), "{command}").unwrap();
        let mut printed = Vec::new();
        loop {
            match self.line() {
                line if line == "ok" => return Ok(printed),
                line if line.starts_with("error: ") => return Err(line),
                line => printed.push(line),
            }
        }
    }

    fn post(&self, text: &str) -> String {
        self.ask(&format!("post {text}")).unwrap().remove(0)
    }

    fn follow(&self, other: &Person) {
        self.ask(&format!("follow {}", other.key)).unwrap();
    }

    fn shown(&self, text: &str) -> Option<String> {
        self.ask("show").unwrap().into_iter().find(|line| line.ends_with(text))
    }

    fn awaits(&self, text: &str) -> String {
        let start = Instant::now();
        loop {
            if let Some(line) = self.shown(text) {
                return line;
            }
            assert!(start.elapsed() < PATIENCE, "{text:?} does not arrive");
            thread::sleep(Duration::from_millis(50));
        }
    }

    fn kill(self) -> PathBuf {
        self.folder.clone()
    }
}

impl Drop for Person {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn befriend(one: &Person, other: &Person) {
    for (one, other) in [(one, other), (other, one)] {
        one.ask(&format!("meet {}", other.contact)).unwrap();
        one.follow(other);
    }
}

#[test]
fn two_pairs_run_apart_and_then_join() {
    if let Ok(arguments) = std::env::var(ARGUMENTS) {
        return feed::run(&arguments.lines().map(String::from).collect::<Vec<_>>()).unwrap();
    }
    let root = tempfile::tempdir().unwrap();
    let [a, b, c, d] = ["a", "b", "c", "d"].map(|name| Person::start(&root.path().join(name), &[]));
    befriend(&a, &b);
    befriend(&c, &d);
    d.follow(&b);
    a.post("from a");
    let post = b.post("from b, while apart");
    c.post("from c");
    b.awaits("from a");
    a.awaits("from b, while apart");
    d.awaits("from c");
    assert_eq!(d.shown("from b, while apart"), None);

    // D follows B without having met it, so B's posts can only come through C.
    befriend(&b, &c);
    assert_eq!(d.awaits("from b, while apart"), format!("{post}: from b, while apart"));
    b.awaits("from c");
    b.post("from b, once joined");
    for reader in [&a, &d] {
        reader.awaits("from b, once joined");
    }
    assert_eq!((a.shown("from c"), c.shown("from a"), d.shown("from a")), (None, None, None));

    // An echo shows A's response to D, who does not follow A.
    let response = a.ask(&format!("respond {post} well said")).unwrap().remove(0);
    b.awaits("well said");
    b.ask(&format!("echo {response}")).unwrap();
    assert_eq!(d.awaits("well said"), format!("  {response} (echoed): well said"));

    // The relay is killed, and passes on what it missed after a restart on another port.
    let folder = c.kill();
    b.post("while c was away");
    let c = Person::start(&folder, &[]);
    d.awaits("while c was away");

    // A node without its store gets its own blocks back, and goes on after them.
    let last = a.post("before the loss");
    b.awaits("before the loss");
    let folder = a.kill();
    std::fs::remove_dir_all(folder.join("store")).unwrap();
    let a = Person::start(&folder, &[&b]);
    assert_eq!(a.awaits("before the loss"), format!("{last}: before the loss"));
    a.awaits("from b, while apart");
    a.post("after the loss");
    b.awaits("after the loss");

    // Bad commands are refused, and text does not steer the terminal.
    let unknown = format!("echo {}/99", b.key);
    for command in [&format!("follow {}", c.key), "follow nobody", &unknown, "meet", "dance"] {
        assert!(c.ask(command).is_err(), "{command}");
    }
    c.post("\u{1b}[2Jcleared");
    assert!(!d.awaits("cleared").contains('\u{1b}'));
}
