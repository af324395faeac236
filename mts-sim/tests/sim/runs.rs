//! What the simulator promises of any stack.

use std::time::Duration;

use compose::{AnyStack, Checker, Stack, Verdict, paper, paper::Values};
use mts_check::Limit;
use mts_core::{Excuses, Steps, System};
use mts_sim::{Error, Replay, Simulation, Simulator};

fn simulate(stack: &AnyStack, runs: u64) -> Simulation {
    Simulator::new().runs(runs).length(100).run(stack, &Checker::new()).unwrap()
}

/// Three agents count their own steps.
struct Counters;

impl System for Counters {
    type State = [u64; 3];
    fn initial(&self) -> [u64; 3] {
        [0; 3]
    }
    fn steps(&self, counts: &[u64; 3], out: &mut Steps<[u64; 3]>) {
        for agent in 0..3 {
            let mut next = *counts;
            next[agent] += 1;
            if out.within(next[agent] as usize) {
                out.push("count", next).by(agent);
            }
            out.push("idle", *counts).by(agent);
        }
    }
    fn actions(&self) -> Vec<String> {
        ["count", "idle"].map(String::from).into()
    }
}

#[test]
fn a_pass_is_bounded_even_where_every_state_was_seen() {
    let simulator = Simulator::new().runs(100).depth(1);
    let simulation = simulator.run(&Stack::new(Counters), &Checker::new()).unwrap();
    assert_eq!(simulation.verdict(), Verdict::Bounded);
    assert_eq!((simulation.layers[0].transitions, simulation.ended_early), (300, 100));
    assert_eq!(simulation.unfired, ["idle"]);
    assert_eq!(simulate(&Stack::new(Counters), 0).verdict(), Verdict::Unknown);
}

#[test]
fn the_result_depends_on_the_seed_and_not_on_the_threads() {
    let passing = paper::ad(3, Values::of([1, 2])).erase();
    let failing = Stack::new(Counters).invariant("rare", |it| it[0] < 12 || it[0] != it[2]).erase();
    for stack in [passing, failing] {
        let json = |seed, threads| {
            let simulator = Simulator::new().seed(seed).runs(300).length(70);
            let simulation = simulator.run(&stack, &Checker::new().threads(threads));
            serde_json::to_string(&simulation.unwrap()).unwrap().replace("\"seed\":2", "\"seed\":1")
        };
        assert_eq!(json(1, 1), json(1, 5));
        assert_ne!(json(1, 1), json(2, 1));
    }
}

/// A uniform scheduler leaves an agent out of 40 steps in one run of eleven million.
#[test]
fn the_scheduler_starves_agents_and_the_failure_is_shrunk_to_a_shortest_run() {
    let stack = Stack::new(Counters).invariant("keeps up", |[a, b, c]| *a > 0 || b + c < 40);
    let simulation = simulate(&stack, 1000);
    assert_eq!(simulation.counterexample().unwrap().steps().len(), 41);

    let stack = Stack::new(Counters).invariant("is small", |counts| counts[1] < 10);
    let last = simulate(&stack, 10).counterexample().unwrap().run().states().last().cloned();
    assert_eq!(last.unwrap().typed::<[u64; 3]>(), &[0, 10, 0]);
}

#[test]
fn stopping_and_excusing_take_steps_away() {
    let stack = Stack::new(Counters).measuring("of 1", |counts| counts[1]).erase();
    let steps = |stack: &AnyStack, excuses| {
        let checker = Checker::new().excusing(excuses);
        let simulation = Simulator::new().runs(200).length(300).run(stack, &checker).unwrap();
        simulation.measure("of 1").unwrap().total
    };
    let usual = steps(&stack, Excuses::default());
    assert!(steps(&stack.clone().switch_on("stop:1").unwrap(), Excuses::default()) < usual / 2);
    assert!(steps(&stack, Excuses::default().set("1")) < usual * 4 / 5);
}

#[test]
fn a_step_is_checked_at_every_layer() {
    let stack = paper::scc(2, Values::of([1])).invariant("is short", |chain| chain.len() < 3);
    let relay = paper::lcc_relay(2, Values::of([1])).lowest().clone();
    let stack = stack.above(relay, |all: &Vec2| all.iter().max_by_key(|it| it.len()).cloned());
    let simulation = simulate(&stack, 10);
    assert!(simulation.counterexample().unwrap().reason().contains("\"is short\" fails in scc"));

    let equivocating = paper::ad(3, Values::of([1, 2])).erase().switch_on("equivocate:0").unwrap();
    assert_eq!(simulate(&equivocating, 100).verdict(), Verdict::Refuted);
}

type Vec2 = mts_core::compact::PerAgent<mts_core::compact::Chain<stack_cordial::Element<i32>>>;

#[test]
fn limits_make_the_verdict_unknown() {
    let endless = Simulator::new().runs(u64::MAX).length(10);
    let stack = Stack::new(Counters);
    let counted = endless.run(&stack, &Checker::new().max_states(95)).unwrap();
    assert_eq!((counted.verdict(), counted.limit), (Verdict::Unknown, Some(Limit::States)));
    assert_eq!(counted.runs, 10);
    let one_long = Simulator::new().runs(1).length(usize::MAX);
    let timed = one_long.run(&stack, &Checker::new().timeout(Duration::from_millis(20))).unwrap();
    assert_eq!((timed.verdict(), timed.limit), (Verdict::Unknown, Some(Limit::Time)));
}

#[test]
fn a_layer_that_panics_or_contradicts_itself_is_an_error() {
    struct Torn;
    impl System for Torn {
        type State = u8;
        fn initial(&self) -> u8 {
            0
        }
        fn steps(&self, _from: &u8, out: &mut Steps<u8>) {
            out.push("go", 1);
        }
        fn allows(&self, _from: &u8, _to: &u8) -> bool {
            false
        }
    }
    let run = |stack: &AnyStack| Simulator::new().run(stack, &Checker::new()).unwrap_err();
    assert!(matches!(run(&Stack::new(Torn)), Error::Inconsistent(_)));
    let panicking = Stack::new(Counters).invariant("divides", |it| 9 / (9 - it[0].min(9)) > 0);
    assert!(run(&panicking).to_string().contains("while simulating run"));
}

#[test]
fn a_saved_failure_fails_again_and_passes_once_fixed() {
    let broken = Stack::new(Counters).invariant("is small", |counts| counts[1] < 4);
    let text = simulate(&broken, 10).replay().unwrap().to_json();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("run.json");
    std::fs::write(&path, format!("\u{feff}{}", text.replace('\n', "\r\n"))).unwrap();
    let replay = Replay::load(&path).unwrap();
    assert_eq!(replay.run(&broken).unwrap().verdict(), Verdict::Refuted);
    assert_eq!(replay.run(&Stack::new(Counters)).unwrap().verdict(), Verdict::Bounded);
    assert!(matches!(replay.run(&paper::ad(3, Values::of([1]))), Err(Error::Mismatch(_))));

    let edited = |from, to| Replay::parse("run.json", &text.replacen(from, to, 1));
    let impossible = edited("\"choice\": 0", "\"choice\": 5").unwrap().run(&broken).unwrap_err();
    assert!(impossible.to_string().starts_with("step 1, "), "{impossible}");
    let problem = |from, to| edited(from, to).unwrap_err().to_string();
    assert!(problem("\"version\": 1", "\"version\": 2").contains("has version 2"));
    assert!(problem("mts-replay", "other").contains("not a run"));
    assert!(problem("\"agents\": 3", "\"agents\": true").starts_with("run.json:7:"));
}
