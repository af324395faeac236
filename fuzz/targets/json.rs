//! JSON system files. The input stands among the seeds, so it can implement them.
#![no_main]

mod system;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = mts_text::decode("input.json", bytes.to_vec()) else { return };
    // `implements` must not lead the fuzzer to files outside the seeds.
    let has_slash = text.contains('/') || text.to_lowercase().contains("u002f");
    if !has_slash || serde_json::from_str::<serde::de::IgnoredAny>(&text).is_err() {
        system::read(concat!(env!("CARGO_MANIFEST_DIR"), "/seeds/json/input.json"), text);
    }
});
