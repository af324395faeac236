//! The searches that are timed.

use std::hash::Hash;

use benches::models::{abd, ad, register, two_phase};
use compose::{AnyStack, Checker, Property, Stack};
use stack_abd::Request::{Read, Write};
use stack_generic::ModelLayer;
use stateright::{Checker as _, Model};

/// The limit in the search that is to run out of memory.
pub const LIMIT: u64 = 150 << 20;

/// The states and the transitions that a search found. Peers count transitions in their own ways,
/// and give 0.
pub type Size = (u64, u64);

/// Those whose names agree up to a colon must find the same number of states.
pub type Case = (String, Box<dyn Fn() -> Size>);

pub fn all() -> Vec<Case> {
    let mut cases = Vec::new();
    ours(&mut cases, "two-phase", benches::two_phase(8).erase());
    cases.push(count("two-phase: mts plain", Stack::new(two_phase::Plain(8)).erase(), checker()));
    theirs(&mut cases, "two-phase: Stateright plain", || two_phase::Plain(8));
    theirs(&mut cases, "two-phase: Stateright packed", || two_phase::Packed(8));
    cases.push(live("two-phase: mts live", benches::two_phase(8).erase()));
    cases.push(check("invariants: mts", benches::guarded(8), checker()));
    theirs(&mut cases, "invariants: Stateright", || two_phase::Guarded(two_phase::Plain(8)));
    cases.push(count("paxos: mts count", benches::paxos(), checker()));
    cases.push(live("paxos: mts live", benches::paxos()));
    ours(&mut cases, "ad", benches::ad().erase());
    theirs(&mut cases, "ad: Stateright plain", || ad::Plain(4));
    theirs(&mut cases, "ad: Stateright packed", || ad::Packed(4));
    actors(&mut cases, "actors", 6);
    actors(&mut cases, "few actor states", 3);
    replicas(&mut cases);
    for links in [2, 8] {
        let tall = benches::heightened(benches::two_phase(7), links);
        cases.push(check(&format!("two-phase, {links} links"), tall, checker()));
        // Without the small link at the top, so that every link searches the same graph.
        let tall = benches::heightened(benches::ad(), links + 1).up_to(links);
        cases.push(check(&format!("ad, {links} links"), tall, checker().depth(3)));
    }
    cases.extend([
        check("7 managers", benches::two_phase(7).erase(), checker()),
        check("9 managers", benches::two_phase(9).erase(), checker()),
        check("memory limit", benches::two_phase(10).erase(), checker().max_memory(LIMIT)),
        check("liveness, small", benches::torus(50, 500), checker()),
        check("liveness, large", benches::torus(500, 500), checker()),
    ]);
    cases
}

fn checker() -> Checker {
    Checker::new().depth(4)
}

/// A model that is written for Stateright, whose two clients make so many `writes`.
fn actors(cases: &mut Vec<Case>, workload: &str, writes: usize) {
    let model = move || register::model(2, writes, false);
    let ours = Stack::new(ModelLayer::of(model())).erase();
    cases.push(check(&format!("{workload}: mts"), ours, checker()));
    for threads in thread_counts() {
        let search = move || model().checker().threads(threads).spawn_bfs().join();
        let name = format!("{workload}: Stateright, breadth-first on {threads}");
        cases.push((name, Box::new(move || (search().unique_state_count() as u64, 0))));
    }
}

/// ABD on three replicas, where one client writes and reads while another writes.
fn replicas(cases: &mut Vec<Case>) {
    const SCRIPTS: abd::Scripts = &[&[Write(1), Read], &[Write(2)]];
    let group = abd::ours(SCRIPTS);
    cases.push(count("abd: mts count", Stack::new(group.clone()).erase(), checker()));
    theirs(cases, "abd: Stateright", || abd::counted(SCRIPTS));
    let stack = Stack::new(group).refining_traces_of(stack_abd::specification(SCRIPTS.len(), 2));
    // With no colon, since Stateright's states also hold their histories.
    cases.push(check("abd, linearizable by mts", stack.erase(), checker()));
    theirs(cases, "abd, linearizable by Stateright", || abd::linearizable(SCRIPTS));
}

fn thread_counts() -> Vec<usize> {
    let mut counts = vec![1, checker().thread_count()];
    counts.dedup();
    counts
}

fn ours(cases: &mut Vec<Case>, workload: &str, stack: AnyStack) {
    cases.extend([
        count(&format!("{workload}: mts count"), stack.clone(), checker()),
        count(&format!("{workload}: mts, 1 thread"), stack.clone(), checker().threads(1)),
        count(&format!("{workload}: mts, 2 threads"), stack.clone(), checker().threads(2)),
        check(&format!("{workload}: mts safe"), stack, checker()),
    ]);
}

fn size(report: &compose::Report) -> Size {
    (report.layers[0].coverage.states, report.layers[0].coverage.transitions)
}

fn count(name: &str, stack: AnyStack, checker: Checker) -> Case {
    (name.to_owned(), Box::new(move || size(&stack.count(&checker).expect("the layer is sound"))))
}

fn check(name: &str, stack: AnyStack, checker: Checker) -> Case {
    let search = move || {
        let report = stack.check(&checker).expect("the layers are sound");
        assert!(report.verdict().passed() || report.limit().is_some(), "{report}");
        size(&report)
    };
    (name.to_owned(), Box::new(search))
}

/// As `check --only live`, which settles safety too.
fn live(name: &str, stack: AnyStack) -> Case {
    check(name, stack.declaring(&[Property::Live]), checker())
}

fn theirs<M>(cases: &mut Vec<Case>, name: &str, model: fn() -> M)
where
    M: Model<State: Hash + Send + Sync + Clone + PartialEq> + Send + Sync + 'static,
    M::Action: Clone + PartialEq + Send + Sync,
{
    for threads in thread_counts() {
        for order in ["breadth", "depth"] {
            let search = move || {
                let builder = model().checker().threads(threads);
                let states = match order {
                    "breadth" => states_of(builder.spawn_bfs().join()),
                    _ => states_of(builder.spawn_dfs().join()),
                };
                (states, 0)
            };
            cases.push((format!("{name}, {order}-first on {threads}"), Box::new(search)));
        }
    }
}

fn states_of<M>(finished: impl stateright::Checker<M>) -> u64
where
    M: Model<State: Clone + PartialEq, Action: Clone + PartialEq>,
{
    assert!(finished.discoveries().is_empty(), "the search stopped at a counterexample");
    finished.unique_state_count() as u64
}
