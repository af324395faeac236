//! Paxos implementing Voting implementing Consensus.

use compose::{Checker, Property, Stack, Verdict};
use stack_paxos::{Chosen, Consensus, Network, Paxos, Size, Votes, Voting};

use crate::brute_force;

fn stack(size: Size) -> Stack<Network> {
    Stack::new(Consensus::new(size))
        .above(Voting::new(size), Chosen)
        .above(Paxos::new(size), Votes)
        .declaring(&[Property::Safe])
}

#[test]
fn it_is_safe_with_the_states_that_tlc_finds() {
    for (symmetry, states) in [(false, [3_921, 599, 3]), (true, [443, 77, 2])] {
        let report = stack(Size::new(3, 2, 2)).check(&Checker::new().symmetry(symmetry)).unwrap();
        assert_eq!((report.checks.len(), report.verdict()), (3, Verdict::Holds), "{report}");
        assert_eq!(Vec::from_iter(report.layers.iter().map(|it| it.coverage.states)), states);
        assert!(report.layers.iter().all(|layer| layer.coverage.unfired.is_empty()));
    }
}

/// Only from the third ballot on can promises report votes of different ballots.
#[test]
fn it_is_safe_with_three_ballots_and_with_four_acceptors() {
    for size in [Size::new(3, 2, 3), Size::new(4, 2, 2)] {
        let report = stack(size).check(&Checker::new().symmetry(true)).unwrap();
        assert_eq!(report.verdict(), Verdict::Holds, "{report}");
    }
}

#[test]
fn a_proposer_that_ignores_earlier_votes_is_refuted_at_all_three_layers() {
    let size = Size::new(3, 2, 2);
    let faulty = stack(size).with_fault(Paxos::new(size).forgetful());
    let report = faulty.check(&Checker::new()).unwrap();
    let trace = |to| report.get("paxos", to, Property::Safe).unwrap().counterexample.as_ref();

    let to_voting = trace("voting").unwrap();
    assert!(to_voting.reason().contains("no majority shows that value to be safe"), "{to_voting}");
    let to_consensus = trace("consensus").unwrap();
    assert_eq!((to_voting.steps().len(), to_consensus.steps().len()), (11, 13));
    assert_eq!(to_consensus.layers(), ["paxos", "voting", "consensus"]);
    let last = to_consensus.steps().last().unwrap();
    assert_eq!(last.state(2).unwrap().to_string(), "chosen: {v0 v1}");
    assert!(faulty.check(&Checker::new().symmetry(true)).is_err());
}

#[test]
fn sorting_merges_exactly_the_renamings() {
    for size in [Size::new(2, 3, 3), Size::new(3, 3, 2)] {
        brute_force::assert_reduced_to_orbits(Paxos::new(size));
        brute_force::assert_reduced_to_orbits(Voting::new(size));
    }
}

#[test]
fn the_specifications_allow_exactly_what_they_enumerate() {
    brute_force::assert_allows_only_its_steps(Voting::new(Size::new(3, 2, 2)));
    brute_force::assert_allows_only_its_steps(Voting::new(Size::new(2, 2, 3)));
    brute_force::assert_allows_only_its_steps(Consensus::new(Size::new(3, 3, 1)));
}
