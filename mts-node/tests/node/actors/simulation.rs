//! Seeded runs of hosts, and the mutants that they catch.

use mts_actor::Hostable;
use mts_node::host::{
    NETWORK,
    sim::{Report, Simulation},
};
use mts_stack::Stack;
use stack_abd::{Abd, Request, replicas, specification};

use super::tally::{self, Ask, Bug, Tally};

fn abd(nodes: usize) -> Simulation<Abd> {
    let group = replicas(NETWORK, nodes);
    let stack = Stack::new(group.clone()).refining_traces_of(specification(1, 1));
    Simulation::new(group, stack).asking((0..60).flat_map(|it| [Request::Write(it), Request::Read]))
}

pub fn counting(bug: Bug) -> Simulation<Tally> {
    Simulation::new(tally::group(bug), tally::stack(bug)).asking([Ask::Add, Ask::Read].repeat(30))
}

fn passing<P: Hostable>(simulation: &Simulation<P>, seeds: u64) -> Vec<Report> {
    (0..seeds).map(|seed| simulation.run(seed).unwrap_or_else(|it| panic!("{it}"))).collect()
}

#[track_caller]
fn assert_caught<P: Hostable>(mutant: &Simulation<P>, symptom: &str) {
    let mut failures = (0..100).filter_map(|seed| mutant.run(seed).err());
    assert!(failures.any(|it| it.cause.contains(symptom)), "{:?}", mutant.run(0).err());
}

#[test]
fn abd_survives_loss_reordering_partitions_and_kills() {
    let reports = [passing(&abd(3), 40), passing(&abd(1), 3), passing(&abd(5), 3)].concat();
    let total = |count: fn(&Report) -> u64| reports.iter().map(count).sum::<u64>();
    assert!(total(|it| it.answered) > 46 * 60 && total(|it| it.crashes) > 100);
    assert!(total(|it| it.lost) > 100 && total(|it| it.late) > 100);
    assert_eq!(total(|it| it.unanswered + it.validation.warnings.len() as u64), 0);
    assert!(reports.iter().all(|it| it.validation.layers[1].1 >= it.answered));
}

#[test]
fn a_seed_gives_one_run() {
    assert!(counting(Bug::None).run(1) == counting(Bug::None).run(1));
    assert!(counting(Bug::None).run(1) != counting(Bug::None).run(2));
}

#[test]
fn sending_before_saving_is_caught() {
    assert_caught(&abd(3).sending_before_saving(true), "starts with other than it had saved");
}

#[test]
fn a_run_is_followed_through_every_layer() {
    for report in passing(&counting(Bug::None), 20) {
        let (names, steps): (Vec<_>, Vec<_>) = report.validation.layers.into_iter().unzip();
        assert_eq!(names, ["Tally", "Copies", "Rising", "Counter"]);
        assert!(steps.iter().all(|it| *it > 0) && report.validation.warnings.is_empty());
    }
    assert_caught(&counting(Bug::BackupsRunAhead), "in layer Copies");
    assert_caught(&counting(Bug::SavesNothing), "in layer Rising");
    assert_caught(
        &counting(Bug::ReadsAtBackups),
        "in layer Counter: the history is not linearizable",
    );
}

#[test]
fn an_invariant_of_the_actors_is_checked_and_what_is_not_checked_is_named() {
    let group = replicas(NETWORK, 3);
    let run =
        |stack: Stack<_>| Simulation::new(group.clone(), stack).asking([Request::Read; 9]).run(1);
    let quiet = Stack::new(group.clone()).invariant("quiet", |now| now.messages().count() == 0);
    assert!(run(quiet).unwrap_err().cause.contains("the invariant \"quiet\" fails"));

    let other =
        Stack::new(group.clone()).eventually("never", |_| false).refining_traces_of(group.clone());
    let found = run(other).unwrap().validation;
    assert!(found.notes[0].starts_with("not checked") && found.notes[0].contains("never"));
    assert!(found.warnings[0].contains("the history is not checked against abd"), "{found}");
}
