//! The crate, used as it should be.

use mts_actor::{Client, Network};
use mts_sim::Simulator;
use mts_stack::{Checker, Property, Stack, Verdict};
use stack_chain::{Sc, Sigma1, Values};
use stack_generic::Program;
use stack_raft::{Bounds, Mistake, Now, Reply, Request, statuses};

use crate::{stack, three};

#[test]
fn three_nodes_that_restart_keep_to_the_chain_through_a_change_of_leader() {
    let bounds = Bounds { terms: 2, entries: 3, messages: 2 };
    let stack = stack_raft::reaching(stack(three(&[0], None).capacity(1), bounds, &[1]));
    let report = stack.check(&Checker::new()).unwrap();
    let verdicts = Vec::from_iter(report.checks.iter().map(|it| it.verdict));
    assert_eq!(verdicts, [&[Verdict::Bounded; 7][..], &[Verdict::Holds; 3]].concat(), "{report}");
    assert_eq!(report.warnings, [""; 0]);
}

#[test]
fn the_nodes_run_any_program_above_the_chain() {
    let dial = || Program::new(0u8, |mark| [(mark + 1) % 3]);
    let check = |admitted: Values<u8>| {
        let marks = [1, 2].map(|mark| Client::asking([Request::Propose(mark)]).at([0]));
        let group = stack_raft::nodes(Network::Fifo, 3, &admitted, None).clients(marks);
        let group = stack_raft::within(group, Bounds { terms: 1, entries: 3, messages: 3 });
        let program =
            Stack::new(dial()).above(Sc::new(Values::running(dial())), Sigma1::new(dial()));
        let is_refused =
            |now: &Now<u8>| now.calls().iter().any(|it| it.reply == Some(Reply::Refused));
        let stack = stack_raft::under(program, group)
            .can_happen("both steps", |now| statuses(now).any(|it| it.chain[..] == [1, 2]))
            .can_happen("a step out of turn", is_refused);
        stack.check(&Checker::new()).unwrap()
    };
    let whole = |report: &mts_stack::Report| {
        report.get("raft", &report.layers[2].name, Property::Safe).unwrap().verdict
    };
    let report = check(Values::running(dial()));
    assert_eq!(
        (whole(&report), report.verdict()),
        (Verdict::Bounded, Verdict::Bounded),
        "{report}"
    );
    assert_eq!(whole(&check(Values::any([]))), Verdict::Refuted);
}

#[test]
fn five_nodes_that_restart_pass_a_simulation_in_which_a_mistake_fails() {
    let simulate = |mistake| {
        let clients =
            (0..5).map(|at| Client::asking([Request::Propose(at as u8)]).times(20).at([at]));
        let group = stack_raft::nodes(Network::LossyFifo, 5, &Values::any([]), mistake);
        let bounds = Bounds { terms: 100, entries: 200, messages: 100 };
        let stack = stack(group.clients(clients).capacity(4), bounds, &[0, 1, 2, 3, 4])
            .measuring("values", |now| {
                statuses(now).map(|it| it.chain.len() as u64).max().unwrap()
            });
        Simulator::new().seed(1).runs(60).length(500).run(&stack, &Checker::new()).unwrap()
    };
    let simulation = simulate(None);
    assert_eq!(simulation.verdict(), Verdict::Bounded, "{simulation}");
    assert!(simulation.measure("values").unwrap().total > 20, "{simulation}");
    assert_eq!(simulate(Some(Mistake::LoseLog)).verdict(), Verdict::Refuted);
}
