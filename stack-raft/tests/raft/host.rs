//! The same actors as three processes.

use std::{
    collections::BTreeMap,
    io::{Read, Write},
    net::{TcpListener, TcpStream, UdpSocket},
    process::{Child, Command, Stdio},
    thread::{scope, sleep},
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(60);

pub fn raft() -> Command {
    Command::new(env!("CARGO_BIN_EXE_raft"))
}

pub struct Group {
    folder: TempDir,
    pub base: u16,
    nodes: [Option<Child>; 3],
}

impl Group {
    /// Starts three nodes, on the first free ports from `lowest`.
    pub fn start(protocol: &str, lowest: u16) -> Group {
        let is_free = |port| {
            TcpListener::bind(("127.0.0.1", port)).is_ok()
                && UdpSocket::bind(("127.0.0.1", port)).is_ok()
        };
        let base = (lowest..lowest + 100).find(|&it| (it..it + 3).all(is_free)).unwrap();
        let mut group = Group { folder: tempfile::tempdir().unwrap(), base, nodes: <_>::default() };
        let init =
            ["node", "init", "group", "--protocol", protocol, "--base-port", &base.to_string()];
        let made = raft().current_dir(&group.folder).args(init).output().unwrap();
        assert!(made.status.success(), "{made:?}");
        (0..3).for_each(|node| group.run(node));
        group
    }

    fn run(&mut self, node: usize) {
        let mut run = raft();
        run.current_dir(&self.folder).args(["node", "run", &format!("group/{node}"), "--trace"]);
        self.nodes[node] = Some(run.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap());
    }

    fn kill(&mut self, node: usize) {
        if let Some(mut child) = self.nodes[node].take() {
            let _ = child.kill();
            let _ = child.wait();
        }
    }

    fn restart_all(&mut self) {
        (0..3).for_each(|node| self.kill(node));
        (0..3).for_each(|node| self.run(node));
    }

    fn ask(&self, node: usize, request: &Value) -> Option<Value> {
        let mut stream = TcpStream::connect(("127.0.0.1", self.base + node as u16)).ok()?;
        stream.set_read_timeout(Some(Duration::from_secs(2))).ok()?;
        let (body, mut response) = (request.to_string(), String::new());
        let head = "POST /requests HTTP/1.1\r\nhost: 127.0.0.1\r\nconnection: close";
        write!(stream, "{head}\r\ncontent-length: {}\r\n\r\n{body}", body.len()).ok()?;
        stream.read_to_string(&mut response).ok()?;
        serde_json::from_str(response.split_once("\r\n\r\n")?.1).ok()
    }

    /// Asks until the reply has something under `key`.
    pub fn insist(&self, node: usize, request: Value, key: &str) -> Value {
        let start = Instant::now();
        loop {
            let reply = self.ask(node, &request).unwrap_or_default();
            if !reply[key].is_null() {
                return reply[key].clone();
            }
            assert!(start.elapsed() < PATIENCE, "node {node} answers {request} with {reply}");
            sleep(Duration::from_millis(20));
        }
    }

    fn propose(&self, node: usize, value: &str) -> u64 {
        self.insist(node, json!({"propose": value}), "position").as_u64().unwrap()
    }

    /// Stops the nodes, and gives the exit status and the report of `validate`.
    fn validate(&mut self, protocol: &str) -> (Option<i32>, String) {
        (0..3).for_each(|node| self.kill(node));
        let traces = (0..3).map(|node| format!("group/{node}/trace.jsonl"));
        let mut validate = raft();
        let output = validate.current_dir(&self.folder).args(["validate", protocol]).args(traces);
        let output = output.output().unwrap();
        (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
    }
}

impl Drop for Group {
    fn drop(&mut self) {
        (0..3).for_each(|node| self.kill(node));
    }
}

#[test]
fn nothing_acknowledged_is_lost_when_leaders_are_killed_under_load() {
    let (mut group, mut chain) = (Group::start("raft", 23_100), BTreeMap::new());
    for round in 0..3 {
        let leader = group.insist(0, json!("leader"), "leader").as_u64().unwrap() as usize;
        let mut doomed = group.nodes[leader].take();
        let client = |group: &Group, node: usize, mut victim: Option<Child>| {
            let propose = |turn| {
                if let Some(mut victim) = victim.take_if(|_| turn == 3) {
                    victim.kill().and_then(|()| victim.wait()).unwrap();
                }
                let value = format!("{round}.{node}.{turn}");
                (group.propose(node, &value), value)
            };
            Vec::from_iter((0..8).map(propose))
        };
        let acknowledged = scope(|scope| {
            let clients = [1, 2].map(|offset| {
                let (group, victim) = (&group, doomed.take());
                scope.spawn(move || client(group, (leader + offset) % 3, victim))
            });
            clients.map(|it| it.join().unwrap()).concat()
        });
        for (position, value) in acknowledged {
            assert_eq!(chain.insert(position, value), None, "two values at {position}");
        }
        group.run(leader);
        chain.insert(group.propose(leader, "back"), "back".to_owned());
    }
    group.restart_all();
    assert!(group.propose(0, "last") > *chain.keys().last().unwrap());
    for (node, (position, value)) in (0..3).flat_map(|node| chain.iter().map(move |it| (node, it)))
    {
        assert_eq!(group.insist(node, json!({"read": position}), "value"), json!(value));
    }
    let (status, report) = group.validate("raft");
    assert_eq!(status, Some(0), "{report}");
}

#[test]
fn nodes_that_lose_their_logs_give_a_position_twice_and_their_traces_are_rejected() {
    let mut group = Group::start("lose-log", 23_200);
    let first = group.propose(0, "first");
    group.restart_all();
    assert!(group.propose(0, "second") <= first);
    let (status, report) = group.validate("lose-log");
    assert_eq!(status, Some(1), "{report}");
}
