//! The crate, used as it should be.

use mts_actor::{Caller, Client, Effect, Effects, Machine, Network};
use mts_sim::Simulator;
use mts_stack::{Checker, Property, Stack, Verdict};
use stack_chain::{Sc, Sigma1, Values};
use stack_generic::Program;
use stack_raft::{Bounds, Mistake, Now, Replica, Reply, Request, Timer, statuses};

use crate::{stack, three};

#[test]
fn three_nodes_keep_to_the_chain_through_a_change_of_leader() {
    let bounds = Bounds { terms: 2, entries: 3, messages: 2 };
    let stack = stack_raft::reaching(stack(three(&[0], None).capacity(1), bounds, &[]));
    let report = stack.check(&Checker::new()).unwrap();
    let verdicts = Vec::from_iter(report.checks.iter().map(|it| it.verdict));
    assert_eq!(verdicts, [&[Verdict::Bounded; 7][..], &[Verdict::Holds; 3]].concat(), "{report}");
    assert_eq!(report.warnings, [""; 0]);
}

#[test]
fn restarts_lose_nothing_that_matters() {
    let check = |asked: &[usize], terms| {
        let bounds = Bounds { terms, entries: 2, messages: 2 };
        let stack = stack(three(asked, None).capacity(1), bounds, &[0, 1, 2]);
        let report = stack.check(&Checker::new()).unwrap();
        assert_eq!((report.verdict(), report.warnings.len()), (Verdict::Bounded, 0), "{report}");
        report.layers[0].coverage.states
    };
    // The benchmark's search, which has no adapter, finds as many.
    assert_eq!(check(&[0], 1), 577_625);
    check(&[], 2);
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
        let client = |at| Client::asking([Request::Propose(at as u8)]).times(1000).at([at]);
        let group = stack_raft::nodes(Network::LossyFifo, 5, &Values::any([]), mistake);
        let bounds = Bounds { terms: 1000, entries: 1000, messages: 16 };
        let stack = stack(group.clients((0..5).map(client)).capacity(4), bounds, &[0, 1])
            .measuring("values", |now| {
                statuses(now).map(|it| it.chain.len() as u64).max().unwrap()
            });
        Simulator::new().seed(1).runs(10).length(1500).run(&stack, &Checker::new()).unwrap()
    };
    let simulation = simulate(None);
    assert_eq!(simulation.verdict(), Verdict::Bounded, "{simulation}");
    assert!(simulation.measure("values").unwrap().total > 10, "{simulation}");
    assert!(simulation.measure("terms with a committed entry").unwrap().most > 1, "{simulation}");
    assert_eq!(simulate(Some(Mistake::LoseLog)).verdict(), Verdict::Refuted);
}

#[test]
fn a_value_too_long_for_a_link_is_refused_and_leaves_the_log_alone() {
    let mut replica = Replica::new(Values::any([]), None);
    let (mut out, caller) = (Effects::new(0, 1), Caller::new(0, 0));
    replica.on_start(&mut out);
    replica.on_timeout(Timer::Election, &mut out);
    for (length, reply) in [(1 << 20, Reply::TooLong), (1 << 19, Reply::Position(0))] {
        let mut out = Effects::new(0, 1);
        replica.on_request(caller, Request::Propose("x".repeat(length)), &mut out);
        assert!(out.into_list().contains(&Effect::Reply(caller, reply)));
    }
}
