//! Criterion benchmarks: each layer, each σ, stacks of growing height, and liveness at two sizes.

#![allow(missing_docs)]

use compose::{
    AnyStack, Checker, Property, Stack,
    paper::{self, Values},
};
use criterion::{BenchmarkId, Criterion, Throughput, criterion_group, criterion_main};
use stack_paxos::{Chosen, Consensus, Paxos, Size, Votes, Voting};

fn links(criterion: &mut Criterion) {
    let values = || Values::of([0u8, 1]);
    let size = Size::new(3, 2, 2);
    let voting = Stack::new(Consensus::new(size)).above(Voting::new(size), Chosen);
    let paxos = voting.above(Paxos::new(size), Votes);
    let stacks: [(AnyStack, usize); 8] = [
        (paper::lc(3, values()).erase(), 5),
        (paper::lcc(3, values()).erase(), 4),
        (paper::ad(2, values()).erase(), 2),
        (paper::ad_ordered(2, values()).erase(), 3),
        (paper::ad_turns(2, values()).erase(), 3),
        (paper::ad_paper(2, values()).declaring(&[Property::Safe]).erase(), 2),
        (benches::two_phase(6).erase(), 0),
        (paxos.declaring(&[Property::Safe]).erase(), 0),
    ];
    for (stack, depth) in stacks {
        mts_bench::links(criterion, &stack, &Checker::new().depth(depth));
    }
}

/// Throughput is in links for height, and in states for liveness, so flat means linear.
fn scaling(criterion: &mut Criterion) {
    let checker = Checker::new();
    let heights =
        [1, 2, 4, 8].map(|links| (links, benches::heightened(benches::two_phase(6), links)));
    let sizes = [10, 100].map(|around| (around as usize * 2000, benches::torus(around, 500)));
    for (name, stacks) in [("height", &heights[..]), ("liveness", &sizes)] {
        let mut group = criterion.benchmark_group(name);
        for (size, stack) in stacks {
            group.sample_size(10).throughput(Throughput::Elements(*size as u64));
            let check = || assert!(stack.check(&checker).unwrap().verdict().passed());
            group.bench_function(BenchmarkId::from_parameter(size), |bench| bench.iter(check));
        }
    }
}

criterion_group!(all, links, scaling);
criterion_main!(all);
