//! Where the search corrects the paper: each published form refuted, and each repair accepted.

use compose::{Property, Stack};
use mts_core::{Excuses, Faulty, Group, Implementation, Instance, Stride};
use stack_ad::{Ad, Configuration, Sigma3};
use stack_chain::Scc;
use stack_lcc::{Chains, Lcc, Relay, Sigma2m, junk};

use super::*;

type Dissemination = Implementation<Configuration<u8>, Chains<u8>>;
type Form = fn(usize, Values<u8>) -> Ad<Values<u8>>;

fn into_relay(form: Form, agents: usize, values: Values<u8>) -> Dissemination {
    let (ad, relay) = (form(agents, values.clone()), Relay::new(agents, values.clone()));
    Implementation::new(Group::new(ad), Sigma3::new(values), Group::new(relay))
}

fn cut_into_lcc(form: Form, agents: usize) -> Dissemination {
    let (ad, lcc) = (form(agents, values(1)), Lcc::new(agents, values(1)));
    Implementation::new(Group::new(ad), Sigma3::cut(values(1)), Group::new(lcc))
}

fn excusing(agent: usize) -> Checker {
    depth(3).excusing(Excuses::default().agent(agent))
}

#[test]
fn sigma3_does_not_implement_the_published_lcc() {
    let outcome = depth(2).safe(&paper::ad_paper(2, values(1)).links()[0]).unwrap();
    assert_eq!(steps_to_refute(&outcome), 2);
    assert!(outcome.counterexample().unwrap().reason().contains("no step only catches up"));
}

#[test]
fn relaying_repairs_the_specification() {
    for form in [Ad::new as Form, Ad::ordered] {
        let outcome = depth(2).safe(&into_relay(form, 2, values(2))).unwrap();
        assert_eq!(outcome.verdict(), Verdict::Bounded);
    }
}

#[test]
fn relaying_needs_a_set_for_each_mover_and_owner() {
    let into_scc = |relay| {
        Implementation::new(Group::new(relay), Sigma2m::from_relay(), Scc::new(2, values(1)))
    };
    let relay = Relay::new(2, values(1));
    assert_eq!(depth(3).live(&into_scc(relay.clone())).unwrap().verdict(), Verdict::Bounded);
    starved_for_ever(&depth(3).live(&into_scc(relay.with_one_set_per_mover())).unwrap());
}

#[test]
fn turns_repair_the_implementation() {
    let turns = cut_into_lcc(Ad::turns, 3);
    assert_eq!(turns.stride(), Stride::One);
    assert_eq!(depth(3).safe(&turns).unwrap().verdict(), Verdict::Bounded);
    assert_eq!(depth(3).complete(&turns).unwrap().verdict(), Verdict::Bounded);
    assert_eq!(steps_to_refute(&depth(2).safe(&cut_into_lcc(Ad::new, 2)).unwrap()), 4);
}

#[test]
fn locally_safe_is_not_safe() {
    let many = into_relay(Ad::new, 2, values(1));
    assert_eq!(depth(2).safe(&many).unwrap().verdict(), Verdict::Bounded);
    let outcome = depth(2).safe(&many.with_stride(Stride::One)).unwrap();
    assert_eq!(steps_to_refute(&outcome), 3);
    assert!(outcome.counterexample().unwrap().reason().contains("appends 2"));
}

#[test]
fn locally_complete_is_not_complete() {
    let graph = |edges: &'static str| {
        Program::new('s', move |&from| {
            let edges = edges.split(' ').filter(move |edge| edge.starts_with(from));
            edges.filter_map(|edge| edge.chars().last())
        })
    };
    let merge = |state: &char| Some(state.to_ascii_lowercase());
    let upper = || graph("sa sb ac bc cd ce");
    let split = Implementation::new(graph("sa sb ac bC cd Ce"), merge, upper());
    let outcome = depth(3).complete(&split).unwrap();
    assert_eq!(outcome.counterexample().unwrap().run().states(), ['s', 'a', 'c', 'e']);
    let whole = Implementation::new(graph("sa sb ac bC cd ce Cd Ce"), merge, upper());
    assert_eq!(depth(3).complete(&whole).unwrap().verdict(), Verdict::Holds);
}

#[test]
fn completeness_needs_ad_to_go_deeper() {
    let full = into_relay(Ad::new, 2, values(1));
    let up_to = |index| {
        let shallow = move |all: &Configuration<u8>| (0..2).all(|p| all[p].highest(p) <= index);
        full.clone().with_lower(Instance::of_states(full.lower().clone(), shallow))
    };
    assert_eq!(steps_to_refute(&depth(1).complete(&up_to(1)).unwrap()), 1);
    assert_eq!(depth(1).complete(&up_to(2)).unwrap().verdict(), Verdict::Bounded);
    steps_to_refute(&depth(2).complete(&up_to(2)).unwrap());
    assert_eq!(depth(2).complete(&up_to(4)).unwrap().verdict(), Verdict::Bounded);
}

#[test]
fn the_published_ad_may_create_bottom_for_ever() {
    let outcome = depth(2).live(&into_relay(Ad::published, 2, values(1))).unwrap();
    starved_for_ever(&outcome);
    for link in [
        into_relay(Ad::new, 2, values(1)),
        into_relay(Ad::ordered, 2, values(1)),
        cut_into_lcc(Ad::turns, 2),
    ] {
        assert!(depth(2).live(&link).unwrap().verdict().passed(), "{link:?}");
    }
}

#[test]
fn the_published_stack_is_safe_for_scc_and_starves_it() {
    let whole = paper::ad_paper(2, values(1)).composed();
    assert_eq!(depth(2).safe(&whole).unwrap().verdict(), Verdict::Bounded);
    starved_for_ever(&depth(2).live(&whole).unwrap());
}

#[test]
fn one_stopped_agent_starves_every_ad() {
    for form in [Ad::new as Form, Ad::ordered] {
        let outcome = excusing(1).live(&into_relay(form, 2, values(1))).unwrap();
        assert_eq!(starved_for_ever(&outcome), "0 appends an element of 0");
    }
    let outcome = excusing(1).live(&cut_into_lcc(Ad::turns, 2)).unwrap();
    assert_eq!(steps_to_refute(&outcome), 1);
}

#[test]
fn restricting_to_a_program_loses_liveness() {
    // Bit 0 is the flag, and agent 0 flips bit 1.
    let flag = || {
        Program::multiagent(3, 0u8, |agent, &bits| match (agent, bits & 1) {
            (0, 1) => Some(bits ^ 2),
            (1, 0) | (2, 1) => Some(bits ^ 1),
            _ => None,
        })
    };
    let turns = paper::ad_turns(3, Values::running(flag()));
    assert_eq!(starved_for_ever(&depth(2).live(&turns.composed()).unwrap()), "0");
    assert_passes(&paper::lcc(3, Values::running(flag())), &depth(3));
    assert!(depth(2).live(&paper::ad_turns(3, values(1)).composed()).unwrap().verdict().passed());
}

#[test]
fn a_stopped_agent_must_be_excused_in_scc_too() {
    let into =
        |scc| Implementation::new(Group::new(Lcc::new(2, values(1))), Sigma2m::from_lcc(), scc);
    let scc = Scc::new(2, values(1));
    assert!(excusing(1).live(&into(scc.clone())).unwrap().verdict().passed());
    assert_eq!(starved_for_ever(&excusing(1).live(&into(scc.excusing_nobody())).unwrap()), "1");
}

#[test]
fn relaying_does_not_survive_a_stopped_agent() {
    // Agent 1 appends an element of its own, and nobody owes copying it.
    let outcome = excusing(1).live(&paper::lcc_relay(2, values(1)).composed()).unwrap();
    assert_eq!(steps_to_refute(&outcome), 1);
}

fn junked(lcc: Lcc<u8>, sigma: Sigma2m) -> AnyStack {
    Stack::new(Scc::new(2, values(1))).above(Group::new(lcc), sigma).with_fault(junk(1)).erase()
}

#[test]
fn the_longest_junk_free_chain_goes_backwards() {
    let stack = junked(Lcc::new(2, values(1)), Sigma2m::from_lcc().skipping_junked_chains());
    assert_eq!(steps_to_refute(&depth(3).safe(&stack.composed()).unwrap()), 2);
}

#[test]
fn counting_junk_deadlocks_the_correct_agents() {
    let stack = junked(Lcc::new(2, values(1)).counting_junk(), Sigma2m::from_lcc());
    assert_eq!(depth(3).safe(&stack.composed()).unwrap().verdict(), Verdict::Bounded);
    assert_eq!(steps_to_refute(&excusing(1).live(&stack.composed()).unwrap()), 1);
    assert_passes(&stack.from_layer(0), &depth(3));
}

#[test]
fn the_repaired_lcc_is_resilient_to_junk_and_scc_is_not() {
    assert_passes(&junked(Lcc::new(2, values(1)), Sigma2m::from_lcc()), &depth(3));
    let with_junk = |layer| named(layer, 2, Values::running(errand())).switch_on("junk:1").unwrap();
    assert_passes(&with_junk("lcc"), &depth(3));
    let report = with_junk("scc").check(&depth(3)).unwrap();
    assert!(report.get("scc", "errand", Property::Safe).unwrap().verdict.passed());
    assert_eq!(steps_to_refute(&excusing(1).live(&with_junk("scc").composed()).unwrap()), 1);
}

#[test]
fn equivocation_makes_sigma3_unsafe() {
    let ad = Ad::new(3, values(2));
    let lower = || Faulty::new(Group::new(ad.clone()), [ad.equivocate(0)]);
    let into = |sigma| Implementation::new(lower(), sigma, Group::new(Relay::new(3, values(2))));
    let counted = into(Sigma3::new(values(2)));
    assert_eq!(steps_to_refute(&depth(1).safe(&counted).unwrap()), 2);
    let left_out = into(Sigma3::new(values(2)).leaving_out(0));
    assert_eq!(steps_to_refute(&depth(1).safe(&left_out).unwrap()), 4);
    let honest = left_out.with_lower(Group::new(ad.clone()));
    assert_eq!(depth(1).safe(&honest).unwrap().verdict(), Verdict::Bounded);
}

#[test]
fn two_correct_agents_can_disagree_with_no_slot_in_dispute() {
    let ad = Ad::new(3, values(2));
    let fault = ad.equivocate(0);
    let undisputed =
        |all: &Configuration<u8>| all[1..].iter().all(|it| it.equivocations().count() == 0);
    let lower = Instance::of_states(Faulty::new(Group::new(ad), [fault]), undisputed);
    let sigma = Sigma3::new(values(2)).leaving_out(0);
    let relay = Group::new(Relay::new(3, values(2)));
    let outcome = depth(1).safe(&Implementation::new(lower, sigma, relay)).unwrap();
    assert_eq!(steps_to_refute(&outcome), 4);
    assert!(outcome.counterexample().unwrap().reason().contains("is behind"));
}
