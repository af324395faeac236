//! The three cases of the theorem on composing resilient implementations.

use compose::{
    Case, Checker, Resilience, Stack, Verdict,
    paper::{self, Values},
};
use mts_core::{Fault, Steps};
use stack_generic::Program;

/// A lamp, a flaw that the middle layer sees, and noise that only the lowest has.
type Low = (bool, bool, bool);

fn fault<S: mts_core::State>(name: &str, after: fn(&S) -> S) -> Fault<S> {
    Fault::new(name, move |state: &S, out: &mut Steps<S>| {
        out.push("fault", after(state));
    })
}

fn lamps(lowest: fn(&Low) -> Low) -> Stack<Low> {
    let middle = Program::new((false, false), |&(on, flaw): &(bool, bool)| [(!on, flaw)]);
    Stack::new(Program::new(false, |on| [!on]).named("top"))
        .above(middle.named("middle"), |state: &(bool, bool)| Some(state.0))
        .offering(fault("flaw", |&(on, _)| (on, true)))
        .above(Program::new(Low::default(), move |it| [lowest(it)]), |it: &Low| Some((it.0, it.1)))
        .offering(fault("noise", |&(on, flaw, _)| (on, flaw, true)))
        .offering(fault("crack", |&(on, _, noise)| (on, true, noise)))
}

fn summary(table: &Resilience) -> Vec<(String, Option<Case>, bool)> {
    let rows = table.rows.iter();
    rows.map(|row| (row.faults.join("+"), row.derived, row.end_to_end.verdict.passed())).collect()
}

#[test]
fn each_case_is_derived_and_confirmed() {
    let table = lamps(|&(on, flaw, noise)| (!on, flaw, noise)).resilience(&Checker::new()).unwrap();
    let expected = [
        ("", Case::Absorbed),
        ("noise", Case::Absorbed),
        ("crack", Case::PassedOn),
        ("noise+crack", Case::Combined),
    ];
    assert_eq!(summary(&table), expected.map(|(name, case)| (name.to_owned(), Some(case), true)));
    assert_eq!(table.rows[2].links[0].verdict, Verdict::Refuted);
    assert_eq!(table.rows[2].passed_on_as, ["flaw"]);
}

#[test]
fn a_fault_that_maps_outside_the_next_layers_faults_is_not_derived() {
    // Mending the flaw is no fault of the middle layer, though the top does not mind.
    let stack = lamps(|&(on, flaw, noise)| (!on, flaw, noise))
        .with_fault(fault("flicker", |&(on, flaw, noise)| (on, !flaw, noise)));
    let table = stack.resilience(&Checker::new()).unwrap();
    assert_eq!(summary(&table)[1], ("flicker".to_owned(), None, true));
}

#[test]
fn faults_that_are_tolerated_apart_need_not_be_together() {
    let stack = lamps(|&(on, flaw, noise)| (on ^ !(flaw && noise), flaw, noise));
    let table = stack.resilience(&Checker::new()).unwrap();
    assert!(table.rows[1..3].iter().all(|row| row.derived.is_some()));
    assert_eq!(summary(&table)[3], ("noise+crack".to_owned(), None, false));
}

#[test]
fn the_papers_stacks_tolerate_what_it_says() {
    let checker = Checker::new().depth(2);
    let dial = Program::new(0u8, |mark| [(mark + 1) % 3]);
    let lcc = paper::lcc(2, Values::running(dial)).resilience(&checker).unwrap();
    assert!(summary(&lcc).iter().all(|row| row.1 == Some(Case::Absorbed) && row.2), "{lcc}");
    // Junk that reached SCC would be fatal, but LCC keeps it from there.
    let junk = lcc.rows.iter().find(|row| row.faults == ["junk:1"]).unwrap();
    assert_eq!(junk.links[1].verdict, Verdict::Refuted);

    let ad = paper::ad(2, Values::of([0, 1])).resilience(&checker).unwrap();
    assert!(summary(&ad)[1..].iter().all(|row| row.1.is_none() && !row.2), "{ad}");
    assert!(ad.to_string().contains("Faults tolerated end to end: none."));
}
