//! Two-phase commit implementing transaction commit.

use compose::{Checker, Property, Stack, Verdict};
use mts_core::{Instance, System};
use stack_commit::{Commit, Manager, Managers, Transaction, TwoPhase};

use crate::brute_force;

fn stack(managers: usize) -> Stack<Transaction> {
    let commit = Commit::new(managers);
    Stack::new(commit)
        .invariant("consistent", move |state| commit.consistent(state))
        .above(TwoPhase::new(managers), Managers)
}

#[test]
fn it_is_safe_with_the_states_that_tlc_finds() {
    for (managers, states) in [(3, 288), (5, 8_832), (7, 296_448)] {
        let outcome = Checker::new().safe(&stack_commit::implementation(managers)).unwrap();
        assert_eq!((outcome.verdict(), outcome.coverage().states), (Verdict::Holds, states));
        assert_eq!(outcome.coverage().unfired, [""; 0]);
    }
}

#[test]
fn it_is_also_live_complete_and_consistent() {
    let report = stack(3).check(&Checker::new()).unwrap();
    assert_eq!((report.checks.len(), report.verdict()), (4, Verdict::Holds), "{report}");
}

#[test]
fn it_blocks_when_the_coordinator_stops() {
    let report = stack(3).erase().switch_on("stop:3").unwrap().check(&Checker::new()).unwrap();
    let verdict = |property| report.get("two-phase", "commit", property).unwrap().verdict;
    assert_eq!([Property::Safe, Property::Live].map(verdict), [Verdict::Holds, Verdict::Refuted]);
}

#[test]
fn a_hasty_coordinator_is_refuted() {
    let report = stack(2).with_fault(TwoPhase::new(2).hasty()).check(&Checker::new()).unwrap();
    let check = |property| report.get("two-phase", "commit", property).unwrap();
    let trace = check(Property::Safe).counterexample.as_ref().unwrap();
    assert_eq!(trace.steps().len(), 5);
    assert!(trace.reason().contains("may commit only once all are prepared"), "{trace}");
    assert_eq!(check(Property::Invariant).verdict, Verdict::Refuted);
}

#[test]
fn a_coordinator_that_never_commits_is_safe_but_not_complete() {
    let timid = Instance::of_states(TwoPhase::new(2), |state| {
        state.managers().first(2).all(|it| it != Manager::Committed)
    });
    let report = Stack::new(Commit::new(2)).above(timid, Managers).check(&Checker::new()).unwrap();
    let verdict = |property| report.get("two-phase", "commit", property).unwrap().verdict;
    assert_eq!(verdict(Property::Safe), Verdict::Holds);
    assert_eq!(verdict(Property::Complete), Verdict::Refuted);
}

#[test]
fn sorting_merges_exactly_the_renamings() {
    for managers in 2..=4 {
        brute_force::assert_reduced_to_orbits(TwoPhase::new(managers));
        brute_force::assert_reduced_to_orbits(Commit::new(managers));
    }
}

#[test]
fn commit_allows_exactly_what_it_enumerates() {
    brute_force::assert_allows_only_its_steps(Commit::new(3));
}

#[test]
fn the_state_is_small_and_has_no_cap_on_managers() {
    assert!(size_of::<Transaction>() <= 56);
    let outcome = Checker::new().max_states(5_000).safe(&stack_commit::implementation(70)).unwrap();
    assert_eq!(outcome.verdict(), Verdict::Unknown);
    let commit = Commit::new(70);
    assert!(commit.allows(&commit.initial(), &commit.initial().with(69, Manager::Prepared)));
    assert!(!commit.allows(&commit.initial(), &commit.initial().with(69, Manager::Committed)));
}
