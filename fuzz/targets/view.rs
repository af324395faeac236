//! The reader of `Debug` forms, which draws a state that has no view of its own.
#![no_main]

use mts_core::{View, printable};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let (before, after) = text.split_once('\n').unwrap_or(("", &text));
    let view = |text: &str| View::debug(&format_args!("{text}"));
    let change = view(after).since(&view(before));
    assert!(!printable(&change).contains(char::is_control));
});
