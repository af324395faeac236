//! Cordial Miners in the simulation of whole nodes, with its traces checked at every layer.

use mts_node::{
    Protocol,
    sim::{Report, Simulation},
};

fn passing(simulation: &Simulation, seeds: std::ops::Range<u64>) -> Vec<Report> {
    seeds.map(|seed| simulation.run(seed).unwrap_or_else(|failure| panic!("{failure}"))).collect()
}

fn simulation(protocol: &str) -> Simulation {
    Simulation::new(Protocol::named(protocol).unwrap())
}

#[test]
fn cordial_is_the_default() {
    assert_eq!(Protocol::all()[0].name(), "cordial");
}

#[test]
fn groups_survive_loss_partitions_crashes_and_lost_disks() {
    let reports = passing(&simulation("cordial").losing_disks(true), 0..24);
    let total = |count: fn(&Report) -> u64| reports.iter().map(count).sum::<u64>();
    assert!(total(|it| it.entries) > 24 * 25 && total(|it| it.recovered) > 0);
    passing(&simulation("cordial-async").losing_disks(true), 0..4);
}

#[test]
fn every_client_is_answered_while_the_tolerated_nodes_are_down() {
    passing(&simulation("cordial").stopped(1), 0..8);
    passing(&simulation("cordial").agents(7).stopped(2), 0..2);
    passing(&simulation("cordial-async").stopped(1), 0..2);
    let failure = simulation("cordial").stopped(2).run(0).unwrap_err();
    assert!(failure.cause.contains("before every client is answered"), "{failure}");
}

#[test]
fn small_groups_work_too() {
    for agents in [1, 2, 3] {
        passing(&simulation("cordial").agents(agents), 0..2);
        passing(&simulation("cordial-async").agents(agents).entries(10), 0..1);
    }
}
