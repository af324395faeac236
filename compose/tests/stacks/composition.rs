//! Composition, stated properties, and how a stack reports.

use std::panic::{AssertUnwindSafe, catch_unwind};

use compose::{
    Checker, Property, Stack, Verdict, identity,
    paper::{self, Commands, Values},
    then,
};
use mts_check::check_step;
use mts_core::{AnyState, Detail, Fault, Implementation, Steps, Stride, transitions};
use stack_generic::{Program, Shared};

type Link = Implementation<AnyState, AnyState>;

fn dial(marks: u8, by: u8) -> Program<u8> {
    Program::new(0, move |mark| [(mark + by) % marks]).named(format!("dial {marks}"))
}

/// Asserts that two implementations read every early lower step alike, and gives how many of those
/// steps stand for several.
fn assert_alike(one: &Link, other: &Link) -> usize {
    assert_eq!(one.stride(), other.stride());
    assert_eq!(one.sigma().lower_depth(3), other.sigma().lower_depth(3));
    let mut several = 0;
    for from in Checker::new().depth(2).sample(one.lower(), 2000).unwrap() {
        for step in transitions(one.lower(), &from, Some(2), Detail::States) {
            let image = check_step(one, &from, step.to());
            assert_eq!(image, check_step(other, &from, step.to()));
            several += usize::from(image.is_ok_and(|path| path.len() > 1));
        }
    }
    several
}

#[test]
fn composition_is_associative_and_has_an_identity() {
    let commands = paper::ad(2, Commands::new(dial(3, 1))).erase();
    let leaps = Stack::new(dial(3, 1))
        .above(dial(24, 1), |mark: &u8| Some(mark % 3))
        .above(dial(24, 2), |mark: &u8| Some(*mark))
        .with_stride(Stride::Many)
        .above(dial(24, 4), |mark: &u8| Some(*mark))
        .with_stride(Stride::Many);
    let mut several = 0;
    for stack in [commands.clone(), commands.switch_on("equivocate:0").unwrap(), leaps.erase()] {
        let [a, b, c] = &stack.links()[..] else { panic!("{stack} has three links") };
        several += assert_alike(&then(&then(a, b), c), &then(a, &then(b, c)));
        assert_alike(&then(&identity(a.lower()), a), a);
        assert_alike(&then(a, &identity(a.upper())), a);
    }
    assert!(several > 0);
}

#[test]
fn the_shared_search_agrees_with_checking_the_composition_alone() {
    let checker = Checker::new().depth(2);
    let stacks = [paper::ad(2, Values::of([0, 1])), paper::ad_paper(2, Values::of([0, 1]))];
    let mut verdicts = Vec::new();
    for stack in stacks.map(|stack| stack.declaring(&[Property::Safe]).erase()) {
        let faulty = stack.clone().switch_on("equivocate:1").unwrap();
        for stack in [stack.clone().with_stride(Stride::One), stack, faulty] {
            let alone = checker.safe(&stack.composed()).unwrap();
            let shared = stack.check(&checker).unwrap().checks.pop().unwrap();
            assert_eq!(shared.verdict, alone.verdict(), "{stack}");
            let length = alone.counterexample().map(|it| it.run().states().len());
            assert_eq!(shared.counterexample.map(|it| it.steps().len()), length);
            verdicts.push(shared.verdict);
        }
    }
    assert!(verdicts.contains(&Verdict::Refuted) && verdicts.contains(&Verdict::Bounded));
}

#[test]
fn a_step_of_many_is_followed_through_the_middle_layer() {
    // Leaps of three come back to the same mark at the top, but go round it on the way.
    let stack = Stack::new(dial(3, 1))
        .invariant("never 2", |mark| *mark != 2)
        .above(dial(12, 1), |mark: &u8| Some(mark % 3))
        .above(dial(12, 3), |mark: &u8| Some(*mark))
        .with_stride(Stride::Many)
        .declaring(&[Property::Safe, Property::Live]);
    let report = stack.check(&Checker::new()).unwrap();
    let (invariant, rest) = report.checks.split_last().unwrap();
    assert!(rest.iter().all(|check| check.verdict == Verdict::Holds), "{report}");
    let trace = invariant.counterexample.as_ref().unwrap();
    assert_eq!(
        trace.to_string(),
        "  step  action  dial 12'  dial 12          dial 3
  0     start   0         0                0
  1     step    3         1 then 2 then 3  1 then 2 then 0
  The invariant \"never 2\" fails in dial 3 at `2`.
"
    );
}

#[test]
fn properties_of_the_top_are_checked_on_the_lowest_layer() {
    let verdicts = |fault: Option<Fault<_>>, limit: u8| {
        let stack = paper::scc(2, Values::running(dial(3, 1)))
            .invariant_of("low", move |(mark, _): &Shared<u8>| *mark < limit)
            .leads_to_of("comes round", |top: &Shared<u8>| top.0 == 1, |top| top.0 == 0)
            .declaring(&[Property::Invariant, Property::LeadsTo]);
        let report =
            fault.into_iter().fold(stack, Stack::with_fault).check(&Checker::new()).unwrap();
        report.checks.iter().map(|check| check.verdict).collect::<Vec<_>>()
    };
    assert_eq!(verdicts(None, 3), [Verdict::Bounded, Verdict::Bounded]);
    assert_eq!(verdicts(None, 2), [Verdict::Refuted, Verdict::Bounded]);
    assert_eq!(verdicts(Some(stack_chain::Scc::junk(1)), 3), [Verdict::Bounded, Verdict::Refuted]);
}

#[test]
fn one_line_asserts_correctness_and_shows_the_counterexample() {
    let stack = Stack::new(dial(3, 1)).above(dial(6, 1), |mark: &u8| Some(mark % 3));
    stack.assert_correct();
    let complaint = |stack: Stack<u8>| {
        let panic = catch_unwind(AssertUnwindSafe(|| stack.assert_correct())).unwrap_err();
        *panic.downcast::<String>().unwrap()
    };
    let slip = Fault::new("slip", |_: &u8, out: &mut Steps<u8>| {
        out.push("slip\u{1b}[2J", 2);
    });
    let message = complaint(stack.with_fault(slip));
    assert!(message.contains("slip\\u{1b}[2J (fault)"), "{message}");
    assert!(message.contains("dial 3 has no step from `0` to `2`"), "{message}");
    // A lone layer has nothing to be correct about.
    assert!(complaint(Stack::new(dial(3, 1))).contains("not shown to be correct"));
}
