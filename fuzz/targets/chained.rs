//! Makes a group's traces of a fuzzer's bytes.

use std::io::Cursor;

use mts_trace::{Problem, Traces};

/// A form feed parts one agent's file from the next.
pub fn traces(bytes: &[u8]) -> Result<Traces, Problem> {
    let files = bytes.split(|byte| *byte == b'\x0c').take(4);
    Traces::read(files.map(|file| ("input", Cursor::new(chained(file)))))
}

fn hash(before: &str, text: &str) -> String {
    blake3::hash([before, text].concat().as_bytes()).to_hex()[..32].to_owned()
}

/// Ends each line that ends in `#` with its hash, which no fuzzer could guess.
fn chained(file: &[u8]) -> Vec<u8> {
    let (mut out, mut last) = (Vec::new(), String::new());
    for line in file.split_inclusive(|byte| *byte == b'\n') {
        let Some(body) = str::from_utf8(line).ok().and_then(|it| it.strip_suffix("#\n")) else {
            out.extend(line);
            continue;
        };
        let is_header = last.is_empty();
        last = hash(&last, body);
        out.extend(format!("{body},\"hash\":\"{last}\"").bytes());
        if is_header {
            out.extend(format!(",\"seal\":\"{}\",\"sealed\":0", hash(&last, "seal")).bytes());
        }
        out.extend(b"}\n");
    }
    out
}
