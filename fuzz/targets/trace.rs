//! The traces of nodes, read and then replayed.
#![no_main]

mod chained;

use mts_trace::protocols::ad_ordered;

libfuzzer_sys::fuzz_target!(init: {
    let seed = validate(include_bytes!("../seeds/trace/two-agents"));
    assert!(seed.as_ref().is_ok_and(|it| it.is_accepted()), "the seed is out of date: {seed:?}");
}, |bytes: &[u8]| {
    _ = validate(bytes).map_err(|problem| problem.to_string());
});

fn validate(bytes: &[u8]) -> Result<mts_trace::Validation, mts_text::Problem> {
    ad_ordered::validate(chained::traces(bytes)?)
}
