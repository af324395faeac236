//! Fair runs suspect what is starved, and nothing else.

use mts_actor::{Actor, Actors, Effects, Network, Protocol};
use mts_compose::paper::{self, Values};
use mts_core::{Agent, Constrained, Set};
use mts_sim::{Outcome, Progress, Simulator, Suspicion};
use mts_stack::{AnyStack, Checker, Property, Stack, Verdict};
use stack_generic::Program;

fn judged(simulator: Simulator, stack: &AnyStack) -> Progress {
    let simulation = simulator.run(stack, &Checker::new()).unwrap();
    assert_eq!(simulation.verdict(), Verdict::Bounded, "{simulation}");
    simulation.progress
}

fn progress(stack: &AnyStack) -> Progress {
    judged(Simulator::new().runs(400).length(60), stack)
}

#[track_caller]
fn suspicion(stack: &AnyStack) -> Suspicion {
    let progress = progress(stack);
    assert_eq!(progress.outcome, Outcome::Suspected, "{progress:?}");
    progress.suspicion.unwrap()
}

#[track_caller]
fn assert_unsuspected(stack: &AnyStack) {
    let progress = progress(stack);
    assert_eq!((progress.outcome, progress.runs), (Outcome::Unsuspected, 20), "{progress:?}");
}

fn abp(network: Network) -> AnyStack {
    let channel = Stack::new(stack_abp::Channel::new(2, 20));
    channel.above(stack_abp::actors(network, 2, 20), stack_abp::transfer).erase()
}

fn two_phase(network: Network) -> AnyStack {
    let group = stack_commit_net::actors(network, 2);
    Stack::new(stack_commit::TwoPhase::new(2))
        .above(group, stack_commit_net::Progress)
        .declaring(&[Property::Safe])
        .eventually("all decide", |now| (0..2).all(|it| now.timers(it).next().is_none()))
        .erase()
}

#[test]
fn correct_stacks_raise_no_suspicion() {
    assert_unsuspected(&abp(Network::LossyFifo));
    assert_unsuspected(&abp(Network::Fifo));
    assert_unsuspected(&two_phase(Network::Lossy).switch_on("restart:2").unwrap());
    assert_unsuspected(&two_phase(Network::Duplicating));
    assert_unsuspected(&paper::ad(3, Values::of([1])));
    assert_unsuspected(&paper::ad_ordered(3, Values::of([1])));
    assert_unsuspected(&paper::lcc(3, Values::of([1])).erase().switch_on("stop:0").unwrap());
}

#[test]
fn a_stopped_coordinator_blocks_the_managers() {
    let stopped = |network| two_phase(network).switch_on("stop:2").unwrap();
    let found = suspicion(&stopped(Network::Duplicating));
    assert_eq!((found.property, &*found.name), (Property::Eventually, "all decide"));
    assert!(found.ends);
    // Here they ask for ever, and only a loss makes room on the link.
    assert!(!suspicion(&stopped(Network::Lossy)).ends);
    // And here no run that blocks is fair within the capacity.
    let cut = progress(&stopped(Network::Fifo));
    assert!(cut.cut > 0 && cut.suspicion.is_none() && cut.note.contains("constraint"), "{cut:?}");
}

#[test]
fn a_stopped_agent_starves_ad_for_as_long_as_the_patience() {
    let stack = paper::ad(2, Values::of([1])).erase().switch_on("stop:0").unwrap();
    let progress = judged(Simulator::new().runs(20).patience(300), &stack);
    assert!(progress.note.ends_with("waits for 300 fair steps") && progress.steps >= 300);
    let found = progress.suspicion.unwrap();
    assert!(found.property == Property::Live && !found.ends && found.run.steps().len() < 100);
}

struct Rumour;

impl Protocol for Rumour {
    type Message = ();
    type Timer = ();
    type Request = ();
    type Reply = ();
    type Durable = ();
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct Knows(bool);

impl Actor<Rumour> for Knows {
    fn on_start(&mut self, out: &mut Effects<Rumour>) {
        if self.0 {
            out.broadcast(());
        }
    }
    fn on_message(&mut self, _: Agent, (): (), _: &mut Effects<Rumour>) {
        self.0 = true;
    }
}

#[test]
fn never_resending_is_suspected_only_where_messages_are_lost() {
    let stack = |network| {
        let told = Program::new(false, |_| [true]).named("told");
        let group = Actors::on(network).actors([Knows(true), Knows(false)]);
        Stack::new(told)
            .above(group, |now: &mts_actor::Configuration<Rumour>| Some(now.actor::<Knows>(1).0))
    };
    assert_unsuspected(&stack(Network::Fifo));
    let found = judged(Simulator::new(), &stack(Network::Lossy)).suspicion.unwrap();
    assert_eq!(found.run.steps()[1].action(), Some("() from 0 to 1 is lost"));
    assert!(found.ends && found.layer == "told");
}

fn dial() -> Program<u8> {
    Program::new(0, |mark| [(mark + 1) % 3])
}

#[test]
fn each_kind_of_property_is_judged() {
    let stack = || Stack::new(dial());
    for (mark, is_met) in [(2, true), (3, false)] {
        for stack in [
            stack().eventually("it", move |it| *it == mark),
            stack().always_eventually("it", move |it| *it == mark),
            stack().leads_to("it", |it| *it == 0, move |it| *it == mark),
            stack().eventually_always("it", move |it| *it != 5 - mark),
        ] {
            assert_eq!(progress(&stack).suspicion.is_none(), is_met);
        }
    }
}

#[test]
fn a_set_that_is_enabled_now_and_then_is_starved_only_if_it_is_strong() {
    let above = |weak: bool| {
        Program::from_steps(0, 0u8, move |mark, out| {
            out.push("turn", (mark + 1) % 3);
            if *mark == 1 {
                let set = Set::named("leaves");
                out.push("leave", 9).owed(|| if weak { set.weak() } else { set });
            }
        })
    };
    let same = |mark: &u8| Some(*mark);
    assert_unsuspected(&Stack::new(above(true)).above(dial(), same));
    assert_eq!(suspicion(&Stack::new(above(false)).above(dial(), same)).name, "leaves");
    assert_eq!(suspicion(&Stack::new(dial()).also_refining(above(false), same)).name, "leaves");
}

#[test]
fn a_run_that_a_bound_cuts_says_nothing() {
    let low = Constrained::new(Program::new(0u32, |it| [it + 1]), |it| *it < 5);
    let stack = Stack::new(low).eventually("high", |it| *it > 7);
    let simulation = Simulator::new().runs(20).run(&stack, &Checker::new()).unwrap();
    assert_eq!((simulation.progress.outcome, simulation.not_checked.len()), (Outcome::Unknown, 1));
    let shallow = judged(Simulator::new().runs(40).depth(1), &paper::ad(2, Values::of([1])));
    assert_eq!((shallow.outcome, shallow.cut), (Outcome::Unknown, 2));
}

#[test]
fn what_is_not_judged_is_said() {
    let undeclared = abp(Network::Fifo).declaring(&[Property::Safe]);
    assert!(progress(&undeclared).note.contains("does not declare live"));
    let impatient = judged(Simulator::new().runs(1).patience(0), &abp(Network::Fifo));
    assert_eq!((impatient.outcome, impatient.runs), (Outcome::NotJudged, 0));
}

#[test]
fn an_unsafe_step_of_a_fair_run_refutes() {
    let stack = Stack::new(Program::new(0u32, |it| [it + 1]))
        .invariant("small", |it| *it < 50)
        .always_eventually("even", |it| it % 2 == 0);
    let found = Simulator::new().runs(1).length(10).run(&stack, &Checker::new()).unwrap();
    assert_eq!(found.replay().unwrap().run(&stack).unwrap().verdict(), Verdict::Refuted);
}

#[test]
fn a_suspicion_does_not_depend_on_the_threads() {
    let stack = two_phase(Network::Lossy).switch_on("stop:2").unwrap();
    let json = |threads| {
        let found = Simulator::new().runs(200).run(&stack, &Checker::new().threads(threads));
        serde_json::to_string(&found.unwrap()).unwrap()
    };
    assert_eq!(json(1), json(4));
}

#[test]
fn loss_does_not_swamp_the_hostile_runs() {
    let found = Simulator::new().runs(200).run(&abp(Network::LossyFifo), &Checker::new()).unwrap();
    let (lost, received) = (found.actions["lose"], found.actions["receive"]);
    assert!(lost < received && 20 * lost > received, "{found}");
}
