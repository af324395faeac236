//! The text decoder, whole, in chunks and line by line. They must agree.
#![no_main]

use std::io::Cursor;

use mts_text::{Chunks, Lines, decode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let lines = |limit| {
        Lines::new("input", Cursor::new(bytes.to_vec()), limit)?.collect::<Result<Vec<_>, _>>()
    };
    _ = lines(16).map_err(|problem| problem.to_string());
    let by_line = lines(1 << 20);
    let chunks = Chunks::new("input", Cursor::new(bytes.to_vec()), u64::MAX);
    let whole = decode("input", bytes.to_vec());
    assert_eq!(chunks.and_then(Iterator::collect::<Result<String, _>>).ok(), whole.clone().ok());
    match whole {
        // Byte-order and end-of-file marks are dropped from every line, but only once from a text.
        Ok(text) if text.contains(['\u{feff}', '\u{1a}']) => {}
        Ok(text) => {
            let by_line = by_line.unwrap().join("\n");
            assert_eq!(by_line.trim_end_matches('\n'), text.trim_end_matches('\n'));
        }
        Err(problem) => _ = problem.to_string(),
    }
});
