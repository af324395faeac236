//! The traces of hosted actors, read, replayed and checked for linearizability.
#![no_main]

mod chained;

use mts_actor::Network;
use mts_stack::Stack;
use mts_trace::{Problem, Validation};

libfuzzer_sys::fuzz_target!(init: {
    let seed = validate(include_bytes!("../seeds/actor-trace/abd"));
    assert!(seed.as_ref().is_ok_and(|it| it.is_accepted()), "the seed is out of date: {seed:?}");
}, |bytes: &[u8]| {
    _ = validate(bytes).map(|found| found.to_string());
});

fn validate(bytes: &[u8]) -> Result<Validation, Problem> {
    let group = stack_abd::replicas(Network::LossyFifo, 2);
    let stack = Stack::new(group.clone()).refining_traces_of(stack_abd::specification(1, 1));
    mts_trace::actors::validate(&group, &stack, chained::traces(bytes)?)
}
