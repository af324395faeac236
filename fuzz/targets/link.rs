//! The explorer's links. A position that is read and written must read the same again.
#![no_main]

#[allow(dead_code)]
#[path = "../../mts-explore/src/explorer/position.rs"]
mod position;

/// Stands in for the part of the explorer that words an error.
mod html {
    pub fn shortened(text: &str, most: usize) -> String {
        text.chars().take(most).collect()
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let read = |query: &str| position::Query::parse(query).ok()?.position;
    if let Some(link) = read(&String::from_utf8_lossy(bytes)).map(|position| position.query()) {
        assert_eq!(read(&link).unwrap().query(), link);
    }
});
