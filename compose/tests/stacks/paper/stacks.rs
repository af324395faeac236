//! The ready-made stacks, end to end.

use compose::Property;
use mts_core::{AnyState, Detail, Stride, System, compact::Chain, transitions};
use stack_lcc::Element;

use super::*;

#[test]
fn the_published_stack_is_refuted_at_its_lowest_link_only() {
    let report = paper::ad_paper(2, values(1)).check(&depth(2)).unwrap();
    let check = |from, to, property| report.get(from, to, property).unwrap();
    let found = check("ad-paper", "lcc", Property::Safe).counterexample.as_ref().unwrap();
    assert_eq!(found.steps().len(), 3);
    assert_eq!(check("ad-paper", "lcc", Property::Live).verdict, Verdict::Unknown);
    assert_eq!(check("ad-paper", "lcc", Property::Complete).verdict, Verdict::Bounded);
    assert!(check("lcc", "scc", Property::Safe).verdict.passed());
}

#[test]
fn the_repaired_stacks_pass() {
    for layer in ["lc", "lcc", "lcc-relay", "ad-ordered", "ad-turns"] {
        assert_passes(&named(layer, 2, values(2)), &depth(2));
    }
    for layer in ["lc", "lcc", "lcc-relay", "ad-turns"] {
        assert_passes(&named(layer, 3, values(1)), &depth(3));
    }
}

#[test]
fn ad_is_bounded_on_all_three_properties() {
    let report = paper::ad(2, values(1)).check(&depth(2)).unwrap();
    assert_eq!(report.checks.len(), 9);
    assert!(report.checks.iter().all(|check| check.verdict == Verdict::Bounded), "{report}");
}

#[test]
fn ad_is_bounded_with_three_agents() {
    let report = paper::ad(3, values(1)).check(&depth(1).window(1)).unwrap();
    assert!(report.checks.iter().all(|check| check.verdict == Verdict::Bounded), "{report}");
}

#[test]
fn completeness_needs_no_search_of_ad() {
    // A search of ad to depth 6 would pass this limit at once.
    let checker = depth(3).max_states(30_000);
    for layer in ["ad", "ad-ordered", "ad-turns", "ad-paper"] {
        let stack = named(layer, 3, values(1));
        for link in [stack.span(0, 1), stack.composed()] {
            assert_eq!(checker.complete(&link).unwrap().verdict(), Verdict::Bounded, "{link:?}");
        }
    }
}

#[test]
fn faults_are_survived_or_not_as_documented() {
    let check = |layer, agents, count, fault: &str, property| {
        let stack = named(layer, agents, values(count)).switch_on(fault).unwrap();
        let report = stack.declaring(&[property]).check(&depth(1)).unwrap();
        report.checks.last().unwrap().clone()
    };
    for agents in [2, 3] {
        for layer in ["ad", "ad-ordered", "ad-turns"] {
            let equivocates = check(layer, agents, 2, "equivocate:0", Property::Safe);
            assert_eq!(equivocates.counterexample.unwrap().steps().len(), 3);
            let stops = check(layer, agents, 1, "stop:1", Property::Live).counterexample.unwrap();
            assert_eq!(stops.loop_start().is_some(), layer != "ad-turns", "{layer}");
        }
        for fault in ["junk:1", "stop:1"] {
            assert_passes(&named("lcc", agents, values(1)).switch_on(fault).unwrap(), &depth(3));
            assert!(check("lcc-relay", agents, 1, fault, Property::Safe).verdict.passed());
        }
        assert_passes(&named("lc", agents, values(1)).switch_on("stop:1").unwrap(), &depth(3));
    }
}

#[test]
fn symmetry_is_used_only_where_sigma_has_it() {
    let check =
        |stack: AnyStack| stack.declaring(&[Property::Safe]).check(&depth(3).symmetry(true));
    for layer in ["lc", "lcc", "lcc-relay"] {
        assert!(check(named(layer, 3, values(2))).unwrap().verdict().passed());
    }
    assert!(check(named("lcc", 3, Values::running(errand()))).unwrap().verdict().passed());
    assert!(check(named("lcc", 2, Values::running(seesaw()))).is_err());
    assert!(check(named("ad", 2, values(1))).unwrap_err().to_string().contains("symmetric"));
}

#[test]
fn a_payload_may_be_any_type() {
    let stack = paper::ad_ordered(2, Values::of(["tea", "two words"].map(String::from)));
    assert_passes(&stack, &depth(2));
    let report = stack.with_stride(Stride::One).check(&depth(1)).unwrap();
    assert!(report.to_string().contains("\"tea\""), "{report}");
}

/// Takes `length` steps, checking each at every link, and gives the image at the top.
fn walk(stack: &AnyStack, length: usize) -> AnyState {
    let (layer, links) = (stack.layers()[0].clone(), [stack.span(0, 1), stack.composed()]);
    let (mut state, mut seed) = (layer.initial(), 1u64);
    for _ in 0..length {
        let mut next = transitions(&layer, &state, None, Detail::States);
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        let next = next.swap_remove((seed >> 33) as usize % next.len()).into_state();
        assert!(layer.allows(&state, &next), "{stack}");
        assert!(links.iter().all(|link| mts_check::check_step(link, &state, &next).is_ok()));
        state = next;
    }
    links[1].sigma().map(&state).unwrap()
}

#[test]
fn there_is_no_cap_on_agents() {
    let report = paper::lcc(70, values(1)).check(&depth(1)).unwrap();
    assert_eq!((report.layers[0].coverage.states, report.verdict().passed()), (71, true));
    // The last agent gets an element ordered, through every layer.
    for layer in ["lcc-relay", "ad", "ad-ordered", "ad-turns"] {
        let whole = named(layer, 70, values(1)).composed();
        let goal = AnyState::new(Chain::default().with(Element::new(0u8, 69)));
        let mut state = whole.lower().initial();
        let run = whole.sigma().realise(&state, &goal).unwrap();
        // In turns the run has a step for each pair of agents, so only its end is checked.
        let checked = run.len().saturating_sub(140);
        state = run[..checked].last().cloned().unwrap_or(state);
        for next in &run[checked..] {
            assert!(whole.lower().allows(&state, next), "{layer}");
            mts_check::check_step(&whole, &state, next).unwrap();
            state = next.clone();
        }
        assert_eq!(whole.sigma().map(&state), Some(goal), "{layer}");
    }
}

#[test]
fn there_is_no_cap_on_depth() {
    let report = paper::lc(1, values(1)).check(&depth(300)).unwrap();
    assert_eq!((report.layers[0].coverage.states, report.verdict().passed()), (301, true));
    for layer in ["lcc", "lcc-relay", "ad", "ad-turns"] {
        let stack = named(layer, 2, values(2));
        let top = walk(&stack, 500);
        let length = top.typed::<Chain<Element<u8>>>().len();
        assert!(length > 64, "{layer} ordered only {length}");
    }
}
