use std::sync::Arc;

use mts_check::Verdict::*;
use mts_core::{Fault, Faulty, Layer, Run, Steps};
use mts_theory::Conduct;

use crate::{Counter, refuted, rules};

/// Agent 0 flips the low bit. Agent 1 may flip the high one while the low one is set.
fn bits() -> Layer<u8> {
    rules(0, |bits, out| {
        out.push("flip", bits ^ 1).by(0);
        if bits & 1 == 1 {
            out.push("flip", bits ^ 2).by(1);
        }
    })
}

#[test]
fn a_set_that_is_enabled_now_and_then_must_be_taken() {
    let conduct =
        |states: &[u8]| Conduct::of(&bits(), &Run::lasso(states.into(), 0).unwrap()).unwrap();
    assert_eq!(conduct(&[0, 1, 1, 3, 1]).correct().verdict(), Holds);
    let unfair = conduct(&[0, 1]);
    assert_eq!(unfair.correct().counterexample().unwrap().starved(), Some("1"));
    assert_eq!([0, 1].map(|agent| unfair.of_agent(agent).live().verdict()), [Holds, Refuted]);
}

#[test]
fn a_finite_run_owes_what_its_end_enables() {
    let conduct = Conduct::of(&bits(), &Run::finite(vec![0, 1, 0])).unwrap();
    assert_eq!(conduct.safe().verdict(), Holds);
    assert_eq!([0, 1].map(|agent| conduct.of_agent(agent).live().verdict()), [Refuted, Holds]);
}

#[test]
fn an_incorrect_step_is_blamed_only_on_a_known_agent() {
    let run = Run::finite(vec![0, 2, 3]);
    let each = |conduct: Conduct<u8>| [0, 1].map(|agent| conduct.of_agent(agent).safe().verdict());
    let plain = Conduct::of(&bits(), &run).unwrap();
    assert_eq!(refuted(Ok(plain.safe()), "Step 1"), [0, 2]);
    assert_eq!(each(plain.clone()), [Unknown; 2]);
    assert_eq!(each(plain.attributing(|_, _| Some(1))), [Holds, Refuted]);

    let eager = Fault::new("eager", |bits: &u8, out: &mut Steps<u8>| {
        out.push("flip", bits ^ 2).by(1);
    });
    let faulty: Layer<u8> = Arc::new(Faulty::new(bits(), [eager]));
    assert_eq!(each(Conduct::of(&faulty, &run).unwrap()), [Holds, Refuted]);
    refuted(Conduct::of(&bits(), &Run::finite(vec![1])).map(|it| it.safe()), "initial state");
}

#[test]
fn a_spiral_needs_a_key() {
    let run = Run::spiral(vec![0, 1], 1, 2).unwrap();
    let keyed: Layer<usize> = Arc::new(Counter(&[1]));
    assert_eq!(Conduct::of(&keyed, &run).unwrap().correct().verdict(), Bounded);
    let bare = rules(0, |count, out| _ = out.push("count", count + 1));
    assert_eq!(Conduct::of(&bare, &run).unwrap().correct().verdict(), Unknown);
}
