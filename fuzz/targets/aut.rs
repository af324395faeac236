//! Aldebaran files.
#![no_main]

mod system;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(text) = mts_text::decode("input.aut", bytes.to_vec()) {
        system::read("input.aut", text);
    }
});
