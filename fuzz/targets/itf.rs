//! ITF traces, read and then validated.
#![no_main]

use compose::Stack;
use mts_trace::itf::Trace;
use stack_generic::Program;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = mts_text::decode("input", bytes.to_vec()) else { return };
    let trace = match Trace::parse("input", &text) {
        Ok(trace) => trace,
        Err(problem) => return drop(problem.to_string()),
    };
    let dial = |marks: u8| Program::new(0, move |mark| [(mark + 1) % marks]);
    let stack = Stack::new(dial(2).named("short"));
    let stack = stack.above(dial(4).named("long"), |mark: &u8| Some(mark % 2));
    _ = trace.validate(&stack);
    _ = trace.validate_with(&stack, |state| state.get("long")?.int::<u8>());
});
