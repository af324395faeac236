//! Each layer's two readings of its rule agree, on correct states and on those that faults reach.

use mts_core::{Detail, Group, System, compact::Chain, transitions};
use stack_lcc::{Chains, Element, Lcc, Relay};

use super::*;

/// Compares `steps` and `allows` of the lowest layer on every pair of the first states that `fault`
/// lets it reach, and asks for an objection to every pair that is not allowed.
fn assert_agree(stack: AnyStack, fault: Option<&str>) {
    let layer = stack.layers()[0].clone();
    let faulty = fault.map_or(stack.clone(), |fault| stack.switch_on(fault).unwrap());
    let states = depth(3).sample(&faulty.layers()[0], 150).unwrap();
    for from in &states {
        let listed = transitions(&layer, from, None, Detail::Words);
        let listed: Vec<_> = listed.iter().map(|transition| transition.to()).collect();
        for to in states.iter().chain(listed.iter().copied()).filter(|to| *to != from) {
            let allowed = layer.allows(from, to);
            assert_eq!(allowed, listed.contains(&to), "{faulty}: {from:?} to {to:?}");
            assert!(allowed || layer.objection(from, to).is_some(), "{faulty}: {from:?} to {to:?}");
        }
    }
}

#[test]
fn enumeration_agrees_with_allows() {
    for layer in LAYERS {
        let lowest = |stack: AnyStack| stack.layers()[0].clone();
        depth(2).check_enumeration(&lowest(named(layer, 2, values(1)))).unwrap();
        assert_agree(named(layer, 3, values(2)), None);
        assert_agree(named(layer, 2, Values::running(errand())), None);
        assert_agree(named(layer, 2, Values::running(seesaw())), None);
    }
    for program in
        [named("scc", 2, Values::running(errand())), named("scc", 2, Values::running(seesaw()))]
    {
        depth(4).check_enumeration(&program.layers()[1]).unwrap();
    }
}

#[test]
fn they_agree_after_a_fault_too() {
    for layer in ["scc", "lcc", "lcc-relay"] {
        assert_agree(named(layer, 2, values(1)), Some("junk:1"));
    }
    let published = Group::new(Lcc::new(2, values(1)).counting_junk());
    assert_agree(
        compose::Stack::new(published).offering(stack_lcc::junk(1)).erase(),
        Some("junk:1"),
    );
    for layer in ["ad", "ad-ordered", "ad-turns"] {
        assert_agree(named(layer, 2, values(1)), Some("equivocate:0"));
    }
}

#[test]
fn they_agree_where_chains_have_forked() {
    let words = ["", "0", "1", "00", "01", "10", "011", "100"];
    let chain = |word: &str| -> Chain<_> {
        word.bytes().map(|agent| Element::new(0, usize::from(agent - b'0'))).collect()
    };
    let layers: [Layer<Chains<u8>>; 2] = [
        std::sync::Arc::new(Group::new(Lcc::new(3, values(1)))),
        std::sync::Arc::new(Group::new(Relay::new(3, values(1)))),
    ];
    for (layer, number) in layers.iter().flat_map(|layer| (0..512).map(move |it| (layer, it))) {
        let from: Chains<u8> =
            (0..3).map(|agent| chain(words[number >> (3 * agent) & 7])).collect();
        let listed = transitions(layer, &from, None, Detail::States);
        assert!(listed.iter().all(|transition| layer.allows(&from, transition.to())));
        for to in (0..3).flat_map(|agent| words.map(|word| from.with(agent, chain(word)))) {
            let is_listed = listed.iter().any(|transition| *transition.to() == to);
            assert_eq!(layer.allows(&from, &to), is_listed, "{from:?} to {to:?}");
        }
    }
}

#[test]
fn any_value_is_allowed_only_where_it_was_asked_for() {
    for layer in LAYERS {
        let writer = named(layer, 2, Values::of([7u8])).layers()[0].clone();
        let start = writer.initial();
        let refused_by = |values| {
            let judge = named(layer, 2, values).layers()[0].clone();
            let steps = transitions(&writer, &start, None, Detail::States);
            steps.iter().filter(|step| !judge.allows(&start, step.to())).count()
        };
        assert_eq!(refused_by(Values::any([0u8])), 0, "{layer}");
        assert_ne!(refused_by(Values::of([0u8])), 0, "{layer}");
    }
}

#[test]
fn every_action_fires() {
    for layer in LAYERS {
        let unfired = |bound| {
            let report = named(layer, 2, values(1)).count(&depth(bound)).unwrap();
            report.layers[0].coverage.unfired.clone()
        };
        assert_eq!(unfired(2), Vec::<String>::new(), "{layer}");
        assert!(!unfired(0).is_empty(), "{layer}");
    }
}
