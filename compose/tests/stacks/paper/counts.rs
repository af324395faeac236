//! The sizes of the layers, against a separate reference search and against closed forms.

use quickcheck::{Gen, QuickCheck, TestResult};

use super::*;

fn count(layer: &str, (agents, value_count, bound): (usize, u8, usize)) -> (u64, u64) {
    let report = named(layer, agents, values(value_count)).count(&depth(bound)).unwrap();
    assert_eq!(report.layers[0].name, layer);
    (report.layers[0].coverage.states, report.layers[0].coverage.transitions)
}

#[test]
fn states_and_transitions_match_the_reference() {
    let reference = [
        ("lc", (2, 2, 3), 83, 136),
        ("lc", (3, 2, 4), 1_363, 3_408),
        ("scc", (2, 2, 3), 85, 84),
        ("lcc", (3, 2, 4), 1_555, 1_554),
        ("lcc-relay", (2, 2, 3), 541, 912),
        ("lcc-relay", (3, 1, 3), 1_192, 2_844),
        ("ad", (2, 1, 2), 441, 1_176),
        ("ad", (3, 1, 1), 729, 2_430),
        ("ad", (2, 2, 2), 1_849, 5_160),
        ("ad-paper", (2, 1, 2), 441, 1_176),
        ("ad-ordered", (2, 2, 3), 20_164, 57_936),
        ("ad-turns", (3, 1, 2), 1_001, 1_746),
        ("ad-turns", (2, 2, 3), 2_185, 2_184),
    ];
    for (layer, size, states, transitions) in reference {
        assert_eq!(count(layer, size), (states, transitions), "{layer} at {size:?}");
    }
}

fn closed_form(layer: &str, n: u32, v: u128, k: u32) -> Option<u128> {
    let sum = |term: &dyn Fn(u32) -> u128| (0..=k).map(term).sum::<u128>();
    let lengths = |l: u32| u128::from(l + 1).pow(n) - u128::from(l).pow(n);
    let elements = u128::from(n) * v;
    Some(match layer {
        "sc" => sum(&|l| v.pow(l)),
        "lc" => sum(&|l| v.pow(l) * lengths(l)),
        "scc" | "lcc" => sum(&|l| elements.pow(l)),
        "lcc-relay" => sum(&|l| elements.pow(l) * lengths(l)),
        "ad" | "ad-paper" => sum(&|i| ((v + 1) << (n - 1)).pow(i)).pow(n),
        "ad-ordered" => sum(&|i| (v + 1).pow(i) * u128::from(i + 1).pow(n - 1)).pow(n),
        _ => return None,
    })
}

#[test]
fn states_match_the_closed_forms() {
    fn property(layer: u8, n: u8, v: u8, k: u8) -> TestResult {
        let (layer, n, v, k) = (LAYERS[usize::from(layer) % LAYERS.len()], n % 4 + 1, v % 4, k % 5);
        match closed_form(layer, n.into(), v.into(), k.into()) {
            Some(states) if states <= 20_000 => {
                TestResult::from_bool(u128::from(count(layer, (n.into(), v, k.into())).0) == states)
            }
            _ => TestResult::discard(),
        }
    }
    let mut seeded = QuickCheck::new().rng(Gen::from_size_and_seed(100, 2)).min_tests_passed(200);
    seeded = seeded.tests(200);
    seeded.quickcheck(property as fn(u8, u8, u8, u8) -> TestResult);
}

#[test]
fn symmetry_leaves_one_state_of_each_orbit() {
    let reduced = |layer, agents, bound| {
        let report = named(layer, agents, values(2)).count(&depth(bound).symmetry(true)).unwrap();
        report.layers[0].coverage.states
    };
    // Words of up to three letters, with at most two different ones: 1 + 1 + 2 + 4.
    assert_eq!(reduced("sc", 1, 3), 8);
    // Each of those with a second chain of any length up to its own: 1 + 2 + 2·3 + 4·4.
    assert_eq!(reduced("lc", 2, 3), 25);
    // A word of values with a word of agents, of at most three: 1 + 1 + 2·2 + 4·5.
    assert_eq!(reduced("scc", 3, 3), 26);
    assert_eq!(reduced("lcc", 3, 3), 26);
    // After the first element, two agents are told apart: 1 + 1·3 + 4·5.
    assert_eq!(reduced("lcc-relay", 2, 2), 24);
    // Burnside, over seven fates for each agent's one block: (49 + 7 + 9 + 7) / 4.
    assert_eq!(reduced("ad", 2, 1), 18);
    // Turns tell the agents apart, which leaves the values: (25 + 5) / 2.
    assert_eq!(reduced("ad-turns", 2, 1), 15);
}
