//! A pass that says nothing keeps its verdict, and says so in its row and in a warning.

use compose::{Checker, Property, Report, Stack, Verdict};
use mts_core::{Excuses, Fault, Steps};
use stack_generic::Program;

use crate::stated::dial;

fn over(top: Stack<u8>) -> Stack<u8> {
    top.above(dial(), |it: &u8| Some(*it)).declaring(&[Property::Safe, Property::Live])
}

fn checked(stack: &Stack<u8>) -> Report {
    stack.check(&Checker::new()).unwrap()
}

#[track_caller]
fn assert_vacuous(stack: &Stack<u8>, rows: &[Property], reason: &str) {
    let report = checked(stack);
    assert_eq!(report.verdict(), Verdict::Holds);
    assert_eq!(report.warnings, [format!("vacuous: {reason}")]);
    for check in &report.checks {
        let says = check.note.as_ref().is_some_and(|note| note.contains(reason));
        assert_eq!(says, rows.contains(&check.property), "{check:?}");
    }
}

fn jump(from: u8, to: u8) -> Fault<u8> {
    Fault::new("jump", move |at: &u8, out: &mut Steps<u8>| {
        if *at == from {
            out.push("jump", to);
        }
    })
}

#[test]
fn a_cause_that_never_happens() {
    let from =
        |mark| over(Stack::new(dial()).leads_to("home", move |it| *it == mark, |it| *it == 0));
    assert_vacuous(&from(9), &[Property::LeadsTo], "the cause of \"home\" never happens");
    assert_eq!(checked(&from(1)).warnings, [""; 0]);
}

#[test]
fn an_upper_layer_that_never_owes_a_step() {
    let idle =
        Program::from_steps(0, 0u8, |mark, out| _ = out.push("tick", (mark + 1) % 3).unowed());
    assert_vacuous(
        &over(Stack::new(idle.named("idle"))),
        &[Property::Live],
        "idle never owes a step",
    );
}

#[test]
fn a_fault_that_never_fires() {
    let stack = over(Stack::new(dial()));
    let both = [Property::Safe, Property::Live];
    assert_vacuous(&stack.clone().with_fault(jump(9, 0)), &both, "the fault \"jump\" never fires");
    let excuse = Fault::excusing("nap", Excuses::default().set("no such set"));
    assert_vacuous(&stack.clone().with_fault(excuse), &both[1..], "the fault \"nap\" never fires");
    // σ reads the mark 3 as 0, so the jump there is safe.
    let folded = Stack::new(dial()).above(dial(), |it: &u8| Some(it % 3)).with_fault(jump(2, 3));
    let fired = folded.check_only(&Checker::new(), &both[..1]).unwrap();
    assert_eq!((fired.verdict(), fired.warnings), (Verdict::Holds, vec![]));
}

#[test]
fn a_fault_that_adds_no_transition() {
    let stack = over(Stack::new(dial())).with_fault(jump(1, 2));
    let reason = "the fault \"jump\" makes only correct transitions";
    assert_vacuous(&stack, &[Property::Safe, Property::Live], reason);
    let table = stack.resilience(&Checker::new()).unwrap();
    assert!(table.to_string().contains("Faults tolerated end to end: none."), "{table}");
}

#[test]
fn a_stopped_agent_that_the_lowest_layer_does_not_have() {
    let stack = over(Stack::new(dial())).with_fault(Fault::stop(5));
    assert_vacuous(&stack, &[Property::Live], "agent 5 may stop, but has no step in dial'");
    let table = stack.resilience(&Checker::new()).unwrap();
    assert_eq!((table.rows[1].derived, table.warnings().len()), (None, 1));
    assert!(table.to_string().contains("Faults tolerated end to end: none."), "{table}");
}

#[test]
fn a_report_whose_only_question_does_not_apply_is_undecided() {
    let keyless = Program::from_steps(0, 0usize, |count, out| {
        if out.within(count + 1) {
            out.push("count", count + 1);
        }
    });
    let stack = Stack::new(dial()).above(keyless, |count: &usize| Some((count % 3) as u8));
    let only = |asked: &[Property]| stack.check_only(&Checker::new(), asked).unwrap();
    assert!(only(&[Property::Live]).is_undecided());
    let both = only(&[Property::Safe, Property::Live]);
    assert!(!both.is_undecided() && both.warnings[0].contains("has no key"), "{both}");
}

#[test]
fn an_invariant_of_a_layer_that_takes_no_step() {
    let still =
        Stack::new(Program::new(0u8, |_| None).named("still")).invariant("0", |it| *it == 0);
    assert_vacuous(&still, &[Property::Invariant], "still takes no step");
}
