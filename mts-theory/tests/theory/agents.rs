use std::sync::Arc;

use mts_check::{Checker, Verdict::*};
use mts_core::{
    Agent, Distributed, Group, Layer, Offers, Run, Set, Subgroup, View, compact::PerAgent,
};
use mts_theory::classify;

use crate::{graph, refuted, rules, verdict};

/// Two agents count, each while `may(mine, theirs)`.
struct Race(fn(usize, usize) -> bool);

impl Distributed for Race {
    type Local = usize;
    type Event = ();
    fn agents(&self) -> usize {
        2
    }
    fn initial(&self, _me: Agent) -> usize {
        0
    }
    fn offer(&self, me: Agent, all: &[usize], out: &mut Offers<usize, ()>) {
        if (self.0)(all[me], all[1 - me]) && out.within(all[me] + 1) {
            out.push("count", &());
        }
    }
    fn apply(&self, _me: Agent, count: &mut usize, (): &()) -> bool {
        *count += 1;
        true
    }
    fn view(&self, count: &usize) -> View {
        View::chain(0..*count)
    }
}

const WAITS: Race = Race(|mine, theirs| mine <= theirs);
const LEADS: Race = Race(|mine, theirs| mine >= theirs);

fn pair(one: usize, other: usize) -> PerAgent<usize> {
    PerAgent::from_iter([one, other])
}

#[test]
fn a_partition_gives_each_transition_and_each_set_to_one_agent() {
    assert_eq!(verdict(graph(3, Group::new(WAITS)).multiagent()), Bounded);
    let nobody = rules(false, |on, out| _ = out.push("flip", !on));
    refuted(graph(1, nobody).multiagent(), "names no agent");
    let both = rules(false, |on, out| (0..2).for_each(|it| _ = out.push("flip", !on).by(it)));
    refuted(graph(1, both).multiagent(), "of both 0 and 1");
    let turns = rules(false, |&on, out| {
        out.push("flip", !on).by(on.into()).owed(|| Set::named("flips"));
    });
    refuted(graph(1, turns).multiagent(), "\"flips\" holds steps of both");
}

#[test]
fn changing_what_is_not_ones_own_is_centralized() {
    assert_eq!(verdict(graph(3, Group::new(WAITS)).distributed()), Bounded);
    let meddling = rules(pair(0, 0), |_, out| _ = out.push("set both", pair(1, 1)).by(0));
    refuted(graph(1, meddling).distributed(), "changes the local state of 1");

    // The counters are local, but the agents also share the name of the last to move.
    let shared = rules((pair(0, 0), 0), |(counts, _), out| {
        (0..2).filter(|&it| counts[it] == 0).for_each(|it| {
            out.push("move", (counts.with(it, 1), it)).by(it);
        });
    });
    refuted(graph(1, shared).distributed_as(|state| state.0.clone()), "differ in no agent's");
}

#[test]
fn a_step_that_the_others_can_take_away_is_synchronous() {
    let (waits, leads) = (graph(4, Group::new(WAITS)), graph(4, Group::new(LEADS)));
    assert_eq!(verdict(waits.asynchronous(&usize::le)), Bounded);
    assert_eq!(verdict(waits.asynchronous_for_some_order()), Bounded);
    assert_eq!(refuted(leads.asynchronous(&usize::le), "1: count"), [pair(0, 0), pair(1, 0)]);
    assert_eq!(refuted(leads.asynchronous_for_some_order(), "every order").len(), 2);
    refuted(waits.asynchronous(&usize::ge), "does not ascend");
}

#[test]
fn one_bad_order_does_not_make_a_layer_synchronous() {
    // Agent 0 picks 1 or 2, and agent 1 can move only after a 1.
    let picks = rules(pair(0, 0), |all, out| match all[..] {
        [0, _] => (1..=2).for_each(|pick| _ = out.push("pick", all.with(0, pick)).by(0)),
        [1, 0] => _ = out.push("follow", pair(1, 1)).by(1),
        _ => {}
    });
    let picks = graph(1, picks);
    refuted(picks.asynchronous(&usize::le), "follow");
    assert_eq!(verdict(picks.asynchronous_for_some_order()), Holds);
}

#[test]
fn local_states_that_go_round_have_no_order() {
    // Neither agent goes back, but the two go opposite ways.
    let swap = rules(pair(0, 1), |all, out| {
        (0..2).filter(|&it| all[it] == it).for_each(|it| {
            out.push("swap", all.with(it, 1 - it)).by(it);
        });
    });
    refuted(graph(1, swap).asynchronous_for_some_order(), "monotonic for no order");
}

#[test]
fn unreachable_configurations_count_once_included() {
    let near = graph(4, Group::new(Race(|mine, theirs| mine <= theirs && theirs < mine + 2)));
    assert_eq!(verdict(near.asynchronous(&usize::le)), Bounded);
    let run = refuted(near.with_all_configurations().unwrap().asynchronous(&usize::le), "count");
    assert_eq!(run, [pair(0, 2)]);
}

#[test]
fn a_layer_is_classified_by_its_views() {
    let kinds = |race| {
        let layer: Layer<_> = Arc::new(Group::new(race));
        let kinds = classify(&Checker::new(), &layer).unwrap();
        let failed = kinds.findings().iter().filter(|it| it.verdict != Bounded);
        failed.map(|it| it.property.clone()).collect::<Vec<_>>()
    };
    assert_eq!(kinds(WAITS), [""; 0]);
    assert_eq!(kinds(LEADS), ["asynchronous for prefix and ⊆", "asynchronous for some order"]);
}

#[test]
fn a_loop_of_outsiders_ends_the_projected_run() {
    let run = Run::lasso(vec![pair(0, 0), pair(1, 0), pair(1, 1), pair(1, 2)], 2).unwrap();
    let project = |agent| Subgroup::new([agent], 2).unwrap().project_run(&run).map(|it| it[0]);
    assert_eq!(project(0), Run::finite(vec![0, 1]));
    assert_eq!(project(1), Run::lasso(vec![0, 1, 2], 1).unwrap());
    assert_eq!((Subgroup::new([], 2), Subgroup::new([2], 2)), (None, None));
}
