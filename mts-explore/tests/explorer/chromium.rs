//! Drives headless Chromium by the DevTools protocol, over a pipe.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader, Write},
    os::unix::fs::MetadataExt,
    process::{Child, Command, Stdio},
    sync::mpsc::{Receiver, channel},
    thread,
    time::{Duration, Instant},
};

use serde_json::{Value, json};
use tempfile::TempDir;

/// Only a broken test waits this long, even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(120);

const FLAGS: &str = "--headless --remote-debugging-pipe --disable-gpu --disable-quic \
    --no-first-run --disable-background-networking --disable-component-update --disable-sync \
    --disable-dev-shm-usage --window-size=1300,900";

pub struct Chromium {
    process: Child,
    messages: Receiver<Value>,
    session: Option<Value>,
    calls: u64,
    profile: TempDir,
    /// Uncaught exceptions, and what the content security policy blocked.
    pub complaints: Vec<Value>,
}

impl Chromium {
    /// Starts the program that `CHROMIUM` names, or else `chromium`, with one tab.
    pub fn start() -> Chromium {
        let profile = tempfile::tempdir().unwrap();
        // Its sandbox refuses to run as root.
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // The protocol runs on descriptors 3 and 4, which only a shell can set up without `unsafe`.
        let mut process = Command::new("sh")
            .args(["-c", r#"exec "${CHROMIUM:-chromium}" "$@" 3<&0 4>&1 </dev/null >&2"#, "sh"])
            .args(FLAGS.split_whitespace().chain(is_root.then_some("--no-sandbox")))
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(File::create(profile.path().join("log")).unwrap())
            .spawn()
            .unwrap();
        let (output, (sender, messages)) = (process.stdout.take().unwrap(), channel());
        thread::spawn(move || {
            let mut all = BufReader::new(output).split(0).map_while(Result::ok);
            all.try_for_each(|bytes| sender.send(serde_json::from_slice(&bytes).unwrap()))
        });
        let mut it = Chromium {
            process,
            messages,
            session: None,
            calls: 0,
            profile,
            complaints: Vec::new(),
        };
        let tab = it.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": tab["targetId"], "flatten": true});
        it.session = Some(it.call("Target.attachToTarget", attach)["sessionId"].take());
        it.call("Runtime.enable", json!({}));
        it.call("Log.enable", json!({}));
        it.call("Emulation.setFocusEmulationEnabled", json!({"enabled": true}));
        it
    }

    fn send(&mut self, method: &str, params: Value) {
        self.calls += 1;
        let mut message = json!({"id": self.calls, "method": method, "params": params});
        if let Some(session) = &self.session {
            message["sessionId"] = session.clone();
        }
        // If the browser has gone, waiting for its answer says why.
        let _ = write!(self.process.stdin.as_ref().unwrap(), "{message}\0");
    }

    /// The result, which is null after an error, as when a page is replaced under a script.
    pub fn call(&mut self, method: &str, params: Value) -> Value {
        self.send(method, params);
        loop {
            let mut message = self.messages.recv_timeout(PATIENCE).unwrap_or_else(|error| {
                let log = fs::read_to_string(self.profile.path().join("log")).unwrap();
                panic!("Chromium, on PATH or in CHROMIUM, did not answer {method}: {error}\n{log}")
            });
            if message["id"] == self.calls {
                return message["result"].take();
            }
            let blocked = message["params"]["entry"]["source"] == "security";
            if blocked || message["method"] == "Runtime.exceptionThrown" {
                self.complaints.push(message);
            }
        }
    }

    pub fn eval(&mut self, script: &str) -> Value {
        let params = json!({"expression": script, "returnByValue": true});
        self.call("Runtime.evaluate", params)["result"]["value"].take()
    }

    /// Waits until `script` gives something other than null or false.
    #[track_caller]
    pub fn until(&mut self, script: &str) -> Value {
        let began = Instant::now();
        loop {
            match self.eval(script) {
                Value::Null | Value::Bool(false) => thread::sleep(Duration::from_millis(50)),
                value => return value,
            }
            if began.elapsed() > PATIENCE {
                panic!("never true: {script}\n{}", self.eval("document.body.innerText"));
            }
        }
    }

    /// Waits until what `selector` finds shows `text`.
    #[track_caller]
    pub fn sees(&mut self, selector: &str, text: &str) {
        let (selector, text) = (json!(selector), json!(text));
        self.until(&format!("document.querySelector({selector})?.innerText.includes({text})"));
    }

    pub fn open(&mut self, url: &str) {
        self.eval("window.isOld = true");
        self.call("Page.navigate", json!({"url": url}));
        self.until("!window.isOld && document.readyState == 'complete'");
    }

    /// Clicks with the mouse, so an element that is covered or has no size is missed.
    #[track_caller]
    pub fn click(&mut self, selector: &str) {
        let place = self.until(&format!(
            "{{ const it = document.querySelector({}); it?.scrollIntoView({{block: 'end'}}); \
             it?.getClientRects()[0]?.toJSON() }}",
            json!(selector)
        ));
        let middle =
            |a: &str, b: &str| (place[a].as_f64().unwrap() + place[b].as_f64().unwrap()) / 2.;
        let (x, y) = (middle("left", "right"), middle("top", "bottom"));
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    pub fn press(&mut self, key: &str) {
        let text = if key == "Enter" { "\r" } else { "" };
        self.call("Input.dispatchKeyEvent", json!({"type": "keyDown", "key": key, "text": text}));
        self.call("Input.dispatchKeyEvent", json!({"type": "keyUp", "key": key}));
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        // Asked to close, it ends its helper processes too, and then the pipe closes.
        self.session = None;
        self.send("Browser.close", json!({}));
        while self.messages.recv_timeout(Duration::from_secs(10)).is_ok() {}
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
