//! The frames between hosts of actors, and their values. What is read and written must read the same.
#![no_main]

#[path = "../../mts-node/src/host/codec.rs"]
mod codec;
#[path = "../../mts-node/src/host/wire.rs"]
mod wire;

use codec::Format;

type Value = (stack_abd::Message, Vec<Option<String>>);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((run, items)) = wire::read(bytes).filter(|it| !it.1.is_empty()) else { return };
    let mut frame = Vec::new();
    for item in &items {
        wire::append(&mut frame, run, item);
        if let Ok(value) = codec::decode::<Value>(item.body) {
            for format in [Format::Compact, Format::Named] {
                assert_eq!(codec::decode(&codec::encode(&value, format).unwrap()), Ok(value.clone()));
            }
        }
    }
    assert_eq!(wire::read(&frame), Some((run, items)));
});
