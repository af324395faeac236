//! Slow and plain tests of a small finite layer's shortcuts.

use std::{collections::HashSet, sync::Arc};

use compose::Checker;
use mts_core::{Detail, Layer, Permutation, System, Transition, transitions};

fn next<T: System>(layer: &T, state: &T::State) -> Vec<T::State> {
    let all = transitions(layer, state, None, Detail::States);
    all.into_iter().map(Transition::into_state).collect()
}

fn reachable<T: System>(layer: &T) -> HashSet<T::State> {
    let (mut seen, mut open) = (HashSet::new(), vec![layer.initial()]);
    while let Some(state) = open.pop() {
        if seen.insert(state.clone()) {
            open.extend(next(layer, &state));
        }
    }
    seen
}

fn orders(size: usize) -> Vec<Vec<usize>> {
    let Some(last) = size.checked_sub(1) else { return vec![Vec::new()] };
    let insertions = |order: Vec<usize>| {
        (0..size).map(move |place| [&order[..place], &[last], &order[place..]].concat())
    };
    orders(last).into_iter().flat_map(insertions).collect()
}

/// Counting with symmetry finds one state for each class of states that rename to each other.
pub fn assert_reduced_to_orbits<T: System>(layer: T) {
    let symmetry = layer.symmetry().unwrap();
    let (agents, values) = symmetry.sizes();
    let (mut left, mut orbits) = (reachable(&layer), 0);
    for state in left.clone() {
        if left.contains(&state) {
            orbits += 1;
            for agents in orders(agents) {
                for values in orders(values) {
                    left.remove(
                        &symmetry.permute(&state, &Permutation::new(agents.clone(), values)),
                    );
                }
            }
        }
    }
    let layer: Layer<T::State> = Arc::new(layer);
    assert_eq!(Checker::new().symmetry(true).count(&layer).unwrap().states, orbits);
}

/// `allows` agrees with `steps` on every pair of reachable states.
pub fn assert_allows_only_its_steps(layer: impl System) {
    let states = reachable(&layer);
    for from in &states {
        let next = next(&layer, from);
        for to in &states {
            assert_eq!(layer.allows(from, to), next.contains(to), "{from:?} → {to:?}");
        }
    }
}
