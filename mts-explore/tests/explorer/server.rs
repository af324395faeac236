//! The explorer as a client without scripts sees it.

use std::{
    io::{Read, Write},
    net::{SocketAddr, TcpStream},
    thread::sleep,
    time::{Duration, Instant},
};

use compose::{AnyStack, Checker, Stack};
use mts_explore::Explorer;
use stack_generic::Program;

use crate::{Log, SCRIPT, assert_has, rounds, worker};

pub struct Client(SocketAddr);

impl Client {
    pub fn of(stack: impl Into<AnyStack>) -> Client {
        Client::with(Explorer::new(stack))
    }

    fn with(explorer: Explorer) -> Client {
        Client(explorer.serve(0).unwrap().address())
    }

    fn send(&self, head: &str, body: &str) -> String {
        let mut stream = TcpStream::connect(self.0).unwrap();
        let request = format!("{head}\r\nConnection: close\r\n\r\n{body}");
        stream.write_all(request.as_bytes()).unwrap();
        let mut reply = Vec::new();
        // A server that refuses a request unread resets the connection after its reply.
        let _ = stream.read_to_end(&mut reply);
        String::from_utf8(reply).unwrap()
    }

    pub fn get(&self, target: &str) -> String {
        self.send(&format!("GET {target} HTTP/1.1\r\nHost: {}", self.0), "")
    }

    /// The address that a button leads to from the page at `from`.
    #[track_caller]
    pub fn press(&self, from: &str, button: &str) -> String {
        let reply = self.get(&format!("/go{}&{button}", &from[1..]));
        let location = reply.lines().find_map(|line| line.strip_prefix("location: "));
        location.unwrap_or_else(|| panic!("{reply}")).to_owned()
    }

    /// The page at `target`, once its checks have ended.
    pub fn settled(&self, target: &str) -> String {
        let began = Instant::now();
        loop {
            let page = self.get(target);
            if !page.contains("data-busy") {
                return page;
            }
            assert!(began.elapsed() < Duration::from_secs(120), "{page}");
            sleep(Duration::from_millis(20));
        }
    }

    pub fn counterexample(&self, from: &str, check: usize) -> String {
        self.settled(&self.press(from, "checks=run"));
        self.press(from, &format!("open={check}"))
    }
}

#[test]
fn each_enabled_step_says_what_it_is_above() {
    let page = Client::of(worker()).get("/?fault=skip&run=0");
    let rows: Vec<_> = page.split("name=\"take\"").skip(1).collect();
    let row = |number: usize| rows[number].split("</button>").next().unwrap();
    assert_eq!(rows.len(), 3);
    assert_has(row(0), &[">work<", ">start<"]);
    assert_has(row(1), &[">stutter<"]);
    assert_has(row(2), &[">fault<", ">violation<", "that does not follow new"]);
    assert!(!row(0).contains("badge") && !row(1).contains("violation"));
}

#[test]
fn blocks_are_a_dag_and_a_step_may_be_several() {
    let page = Client::of(rounds()).get("/?run=0.0");
    assert_has(&page, &[">2 steps<"]);
    let counts = ["<g class=\"block", " new\"><title>", "<path", "<li class=\"new\">"];
    assert_eq!(counts.map(|part| page.matches(part).count()), [4, 2, 2, 2]);
}

#[test]
fn a_broken_invariant_is_a_violation() {
    let client = Client::of(Stack::new(Log).invariant("short", |length| *length < 2));
    assert!(!client.get("/").contains("violation"));
    assert_has(&client.get("/?run=0"), &[">violation<", "&quot;short&quot; fails"]);
}

#[test]
fn stepping_back_keeps_the_run_until_it_forks() {
    let client = Client::of(worker());
    let back = client.press("/?run=0.0.0", "seek=1");
    assert_has(&back, &["run=0.0.0&at=1&"]);
    assert_has(&client.press(&back, "take=0"), &["run=0.0.0&at=2&"]);
    assert_has(&client.press(&back, "take=1"), &["run=0.1&seal"]);
}

#[test]
fn switching_a_fault_off_cuts_the_run_at_its_first_step() {
    let client = Client::of(worker().switch_on("skip").unwrap());
    assert_has(&client.get("/"), &["value=\"skip\" aria-pressed=\"true\""]);
    assert!(client.press("/?fault=skip&run=0.2", "switch=skip").starts_with("/?v=1&run=0&seal"));
}

#[test]
fn every_kind_of_counterexample_opens() {
    let client = Client::of(worker());
    let unsafe_run = client.get(&client.counterexample("/?fault=skip", 0));
    assert_has(&unsafe_run, &["safe: refuted by a run of 2 steps", "card broken"]);
    let lasso = client.get(&client.counterexample("/?v=1", 1));
    assert_has(&lasso, &["a loop of 2 steps", "<q>steps</q>: enabled here", "Round again"]);
    let unrealised = client.counterexample("/?v=1", 2);
    assert_has(&unrealised, &["layer=1&run=1&"]);
    assert_has(&client.get(&unrealised), &["an unrealised run of job", "dropped"]);
}

#[test]
fn a_shared_counterexample_is_checked_before_it_is_called_one() {
    let link = Client::of(worker()).counterexample("/?v=1", 1);
    let other = Client::of(worker());
    assert_has(&other.settled(&link), &["live: refuted by a lasso"]);
    let made_up = other.settled("/?run=0.0&check=1");
    assert!(made_up.contains("the checks did not give it") && !made_up.contains("refuted by"));
}

#[test]
fn checks_stop_at_their_limits_and_when_asked() {
    let endless = || {
        let count = || Program::new(0u64, |number| [number + 1]);
        Explorer::new(Stack::new(count()).above(count(), |number: &u64| Some(*number)))
    };
    let ended = |client: &Client| client.settled(&client.press("/?v=1", "checks=run"));
    let few = endless().checker(Checker::new().max_states(100));
    assert_has(&ended(&Client::with(few)), &["the limit on states"]);
    assert_has(&ended(&Client::with(endless().timeout(Duration::ZERO))), &["the time ran out"]);

    let client = Client::with(endless().checker(Checker::new().max_states(u64::MAX)));
    assert_has(&client.get(&client.press("/?v=1", "checks=run")), &["data-busy"]);
    assert_has(&client.settled(&client.press("/?v=1", "checks=stop")), &["interrupted"]);
}

#[test]
fn a_stale_or_broken_link_gets_a_message() {
    let client = Client::of(worker());
    let elsewhere = Client::of(rounds()).press("/?v=1", "take=0");
    let long = format!("/?run={}", ["0"; 1001].join("."));
    for (target, message) in [
        (elsewhere.as_str(), "ends in another state"),
        (&long, "up to 1,000 steps"),
        ("/?run=0.7", "Step 2 is not enabled"),
        ("/?run=0&at=2", "no step 2"),
        ("/?run=%3Cb%3E", "&lt;b&gt;"),
        ("/?run=99999999999999999999999", "for a number"),
        ("/?fault=nope", "no fault &quot;nope&quot;"),
        ("/?layer=2", "no layer 2"),
        ("/?v=2", "another version"),
        ("/go?take=5", "Step 1 is not enabled"),
        ("/go?open=0", "Run the checks again"),
    ] {
        assert_has(&client.get(target), &["HTTP/1.1 400", message]);
    }
    assert_has(&client.get("/nothing"), &["HTTP/1.1 404"]);
    assert_has(&client.get("/?page=18446744073709551615"), &["HTTP/1.1 200"]);
}

#[test]
fn a_panic_in_a_layer_gets_a_message() {
    let sigma = |length: &usize| if *length < 2 { Some(*length) } else { panic!("too long") };
    let client = Client::of(Stack::new(Log).above(Log, sigma));
    assert_has(&client.get("/?run=0"), &["HTTP/1.1 200", ">undecided<", "too long"]);
    assert_has(&client.get("/?run=0.0"), &["HTTP/1.1 500", "server.rs", "too long"]);
    assert_has(&client.settled(&client.press("/?v=1", "checks=run")), &["alert", "too long"]);
}

#[test]
fn many_steps_come_in_pages() {
    let client = Client::of(Stack::new(Program::new(0, |_| 1..=150)));
    let second = client.get(&client.press("/?v=1", "turn=1"));
    assert_eq!(second.matches("name=\"take\"").count(), 50);
    assert_has(&second, &["Page 2 of 2", "id=\"take-149\""]);
}

#[test]
fn only_small_local_requests_are_served() {
    let client = Client::of(worker());
    assert!(client.0.ip().is_loopback());
    let page = client.get("/?run=0");
    assert_has(&page, &["content-security-policy: default-src 'none'", "&lt;script&gt;"]);
    assert!(!page.contains(SCRIPT) && !page.contains("<img") && !page.contains('\u{202e}'));

    let foreign = "Host: localhost\r\nSec-Fetch-Site: cross-site\r\nSec-Fetch-Dest";
    for (head, body, status) in [
        ("GET / HTTP/1.1\r\nHost: localhost:9".to_owned(), "", "200"),
        ("GET / HTTP/1.1\r\nHost: localhost.example".to_owned(), "", "403"),
        (format!("GET / HTTP/1.1\r\n{foreign}: document"), "", "200"),
        (format!("GET / HTTP/1.1\r\n{foreign}: image"), "", "403"),
        (format!("GET /go?checks=run HTTP/1.1\r\n{foreign}: document"), "", "403"),
        ("POST / HTTP/1.1\r\nHost: localhost".to_owned(), "", "405"),
        ("GET / HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2".to_owned(), "hi", "413"),
        (format!("GET /?{} HTTP/1.1\r\nHost: localhost", "x".repeat(9000)), "", "400"),
    ] {
        assert_has(&client.send(&head, body), &[&format!("HTTP/1.1 {status}")]);
    }
    let taken = Explorer::new(worker()).serve(client.0.port()).unwrap_err();
    assert_has(&taken.to_string(), &[&format!("cannot listen on {}", client.0)]);
}
