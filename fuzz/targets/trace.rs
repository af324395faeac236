//! The traces of nodes, read and then replayed. A form feed parts one agent's file from the next.
#![no_main]

use std::io::Cursor;

use mts_trace::{Traces, protocols::ad_ordered};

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

libfuzzer_sys::fuzz_target!(init: {
    let seed = validate(include_bytes!("../seeds/trace/two-agents"));
    assert!(seed.as_ref().is_ok_and(|it| it.is_accepted()), "the seed is out of date: {seed:?}");
}, |bytes: &[u8]| {
    _ = validate(bytes).map_err(|problem| problem.to_string());
});

fn validate(bytes: &[u8]) -> Result<mts_trace::Validation, mts_text::Problem> {
    let files = bytes.split(|byte| *byte == b'\x0c').take(4);
    ad_ordered::validate(Traces::read(files.map(|file| ("input", Cursor::new(chained(file)))))?)
}
