//! The stacks, restricted to a program.

use compose::Property;
use mts_core::{Detail, Set, Sigma, Steps, System, transitions};
use stack_ad::{Block, Command, Sigma3};
use stack_generic::Gs;
use stack_lcc::Element;

use super::*;

#[test]
fn every_sound_stack_runs_a_program() {
    for layer in LAYERS.into_iter().filter(|layer| *layer != "ad-paper") {
        let stack = named(layer, 2, Values::running(errand()));
        assert_eq!(stack.names().last(), Some(&"errand"));
        assert_passes(&stack, &depth(3));
        assert_passes(&named(layer, 2, Values::running(seesaw())), &depth(3));
    }
}

#[test]
fn only_concurrent_writers_declare_less() {
    for layer in LAYERS {
        let concurrent = ["ad", "ad-ordered", "ad-paper"].contains(&layer);
        let stack = named(layer, 2, Values::running(errand()));
        assert_eq!(stack.declared() == [Property::Safe], concurrent, "{layer}");
        assert_eq!(named(layer, 2, values(1)).declared().len(), 3);
    }
}

#[test]
fn chains_spell_the_runs_and_a_self_loop_is_no_step() {
    // The runs are: none, 1, 1 0, 1 2, and 1 0 1.
    let count = |layer| {
        let report = named(layer, 2, Values::running(errand())).count(&depth(3)).unwrap();
        report.layers[0].coverage.states
    };
    assert_eq!(count("sc"), 5);
    assert_eq!(count("scc"), 1 + 2 + 2 * 4 + 8);
}

#[test]
fn concurrent_writers_need_commands() {
    let outcome = depth(2).safe(&paper::ad(2, Values::running(errand())).links()[0]).unwrap();
    assert_eq!(steps_to_refute(&outcome), 3);
}

#[test]
fn a_command_that_lost_its_race_is_skipped() {
    let stack = paper::ad(2, Commands::new(errand()));
    let mut all = stack.lowest().initial();
    for (creator, index, from, to) in [(0, 1, 0, 1), (1, 1, 0, 1), (0, 2, 1, 2)] {
        all[0].insert(Block { creator, index, payload: Some(Command { from, to }) });
    }
    let chains = Sigma3::new(Commands::new(errand())).map(&all).unwrap();
    assert_eq!(chains[0][..], [Element::new(1, 0), Element::new(2, 0)]);
    // Agent 1 can lose every race, which is why these stacks do not declare liveness.
    let toggle = Commands::new(Program::multiagent(2, 0u8, |_, on| [1 - on]));
    starved_for_ever(&depth(2).window(1).live(&paper::ad_ordered(2, toggle).composed()).unwrap());
}

/// A lamp that may flicker for ever, and owes a report whenever it is lit.
fn lamp() -> Program<u8> {
    Program::from_steps(0, 0, |&state, out: &mut Steps<u8>| {
        if state < 2 {
            out.push("flicker", 1 - state).unowed();
        }
        if state == 1 {
            out.push("report", 2).owed(|| Set::named("reports"));
        }
    })
}

#[test]
fn a_programs_own_sets_survive() {
    let gs = Gs::new(lamp(), 2);
    let steps = transitions(&gs, &(1, [1, 0].into_iter().collect()), None, Detail::Words);
    let shown = steps.iter().map(|step| (step.labels()[0].to_string(), step.sets().count()));
    let expected = [("0: flicker", 0), ("1: flicker", 0), ("0: report", 1), ("1: report", 1)];
    assert!(shown.eq(expected.map(|(words, sets)| (words.to_owned(), sets))));
    for layer in ["sc", "scc"] {
        let stack = named(layer, 2, Values::running(lamp()));
        assert_eq!(starved_for_ever(&depth(3).live(&stack.composed()).unwrap()), "reports");
    }
}

#[test]
fn a_programs_own_depth_does_not_refute_completeness() {
    // Two steps to each level of its depth.
    let slow = Program::from_steps(0, 0, |&count: &u8, out: &mut Steps<u8>| {
        if out.within(usize::from(count / 2 + 1)) {
            out.push("count", count + 1);
        }
    });
    let outcome = depth(2).complete(&paper::sc(Values::running(slow)).composed()).unwrap();
    assert_eq!(outcome.verdict(), Verdict::Unknown);
}
