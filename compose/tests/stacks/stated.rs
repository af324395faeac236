//! A stated invariant or "leads to" is checked, or else the report names it.

use std::panic::{AssertUnwindSafe, catch_unwind};

use compose::{
    Checker,
    Property::{self, Invariant, LeadsTo, Live, Safe},
    Report, Stack, Verdict,
    paper::{self, Commands},
};
use mts_core::{Stride, compact::PerAgent};
use stack_generic::Program;

use crate::declarations::{Counters, Same};

#[track_caller]
pub fn panic_of(work: impl FnOnce()) -> String {
    *catch_unwind(AssertUnwindSafe(work)).expect_err("it should panic").downcast().unwrap()
}

pub fn dial() -> Program<u8> {
    Program::new(0u8, |mark| [(mark + 1) % 3]).named("dial")
}

fn left_out(report: &Report) -> Vec<&str> {
    report.not_checked.iter().map(|it| &it.name[..]).collect()
}

fn rows(report: &Report) -> Vec<(Property, Verdict)> {
    report.checks.iter().map(|it| (it.property, it.verdict)).collect()
}

fn twice_wrong() -> Stack<u8> {
    let top = Stack::new(dial()).invariant("never 2", |mark| *mark != 2);
    top.leads_to("reaches 7", |_| true, |mark| *mark == 7).above(dial(), |it: &u8| Some(*it))
}

#[test]
fn they_are_checked_whatever_the_stack_declares() {
    for declared in [&[][..], &[Safe], &[Live], &[Property::Complete]] {
        let message = panic_of(|| twice_wrong().declaring(declared).assert_correct());
        assert!(message.contains("\"never 2\": refuted"), "{declared:?}: {message}");
        assert!(message.contains("\"reaches 7\": refuted"), "{declared:?}: {message}");
    }
}

#[test]
fn a_ready_made_stack_that_declares_only_safety_checks_a_leads_to() {
    type Top = (u8, PerAgent<usize>);
    let stack = paper::ad_ordered(2, Commands::new(dial()));
    let stack = stack.leads_to_of("reaches 7", |_: &Top| true, |top: &Top| top.0 == 7);
    assert!(panic_of(|| stack.assert_correct()).contains("reaches 7"));
}

#[test]
fn those_that_are_not_asked_for_are_named() {
    let only = |asked| twice_wrong().check_only(&Checker::new(), &[asked]).unwrap();
    assert_eq!(rows(&only(Safe)), [(Safe, Verdict::Holds), (Invariant, Verdict::Refuted)]);
    assert_eq!(rows(&only(Live)), [(Live, Verdict::Holds), (LeadsTo, Verdict::Refuted)]);
    assert_eq!(left_out(&only(Safe)), ["reaches 7"]);
    assert_eq!(left_out(&only(Live)), ["never 2"]);
    let complete = only(Property::Complete);
    assert_eq!((complete.verdict(), left_out(&complete).len()), (Verdict::Holds, 2));
    assert!(complete.to_string().contains("Not checked: invariant \"never 2\" of dial"));
    assert_eq!(twice_wrong().resilience(&Checker::new()).unwrap().not_checked.len(), 2);
}

#[test]
fn symmetry_leaves_out_a_leads_to_but_assert_correct_does_not() {
    let top = Stack::new(Counters::up_to(3)).leads_to("passes 3", |_| true, |it| it[0] > 3);
    let stack = top.above(Counters::up_to(3), Same).declaring(&[Safe]);
    let symmetric = Checker::new().symmetry(true);
    let report = stack.check(&symmetric).unwrap();
    assert_eq!(
        (rows(&report), left_out(&report)),
        (vec![(Safe, Verdict::Holds)], vec!["passes 3"])
    );
    assert!(panic_of(|| stack.assert_correct_with(&symmetric)).contains("\"passes 3\": refuted"));
}

#[test]
fn a_path_is_mapped_on_even_where_the_top_has_no_path_for_a_part_of_it() {
    let top = Stack::new(Program::new("well", |_| ["well"])).invariant("well", |it| *it == "well");
    let mood = |mark: &u8| Some(if *mark == 1 { "ill" } else { "well" });
    let middle = top.above(dial(), mood).with_stride(Stride::Many);
    let leap = Program::new(false, |_| [true]).named("leap");
    let stack = middle.above(leap, |leapt: &bool| Some(2 * u8::from(*leapt)));
    let report = stack.with_stride(Stride::Many).check_only(&Checker::new(), &[Safe]).unwrap();
    assert_eq!(rows(&report)[2..], [(Safe, Verdict::Refuted), (Invariant, Verdict::Refuted)]);
}
