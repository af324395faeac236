//! Section 3, up to AD: multiagent, distributed and synchronous systems.

use fastrand::Rng;
use mts_check::{Checker, Verdict::*};
use mts_core::{Group, Layer};
use mts_theory::{Finding, Graph, can_implement};
use stack_chain::{Element, Scc};
use stack_generic::{Gs, Program};
use stack_lcc::Lcc;

use super::{
    Audited, each_property,
    layers::{layer, sigma1m, sigma2m, values},
    systems::generates,
};
use crate::{
    Claim, Evidence,
    table::{Edge, Shape, Table},
    trials,
};

pub(super) fn claims() -> Vec<Claim> {
    vec![
        Claim::new("example:GS", "Program counters make any GS a multiagent system.", Bounded, gs),
        Claim::new(
            "example:SCC",
            "SCC is multiagent, and its runs can generate any sequence of agents' elements.",
            Bounded,
            scc,
        ),
        Claim::new(
            "proposition:SCC-implements-GS",
            "SCC can implement any generic shared-memory system GS.",
            Bounded,
            scc_implements_gs,
        ),
        Claim::new("example:LCC", "LCC is distributed.", Bounded, |checker, found| {
            let graph =
                Graph::explore(&checker.clone().depth(4), Group::new(Lcc::new(3, values(2))))?;
            let what = "lcc, with 3 agents and 2 values, is distributed";
            found.supports(Finding::new(what, graph.layer(), &graph.distributed()?));
            Ok(())
        }),
        Claim::new(
            "proposition:LCC-implements-SCC",
            "LCC can implement SCC.",
            Bounded,
            |checker, found| {
                let (checker, link) = (&checker.clone().depth(4), sigma2m(3, values(2)));
                let findings = each_property(checker, "σ2m, with 3 agents and 2 values,", &link)?;
                findings.into_iter().for_each(|finding| found.supports(finding));
                Ok(())
            },
        ),
        Claim::new(
            "proposition:LCC-synchronous",
            "LCC is synchronous: there is no order for which it is asynchronous.",
            Holds,
            lcc_synchronous,
        ),
    ]
}

/// A random program of two agents over at most five states. Both may have the same step.
fn random_program(seed: u64) -> Layer<usize> {
    let edges = Table::random("gs", &mut Rng::with_seed(seed), Shape::Any, 3).edges;
    layer(Program::multiagent(2, 0, move |agent, &from| {
        let open = |edge: &&Edge| edge.from == from && edge.set != Some(1 - agent);
        edges.iter().filter(open).map(|edge| edge.to).collect::<Vec<_>>()
    }))
}

fn gs(checker: &Checker, found: &mut Evidence) -> Audited {
    found.supports(trials("a GS of 2 agents is multiagent, to depth 3", 60, |seed| {
        let graph = Graph::explore(&checker.clone().depth(3), Gs::new(random_program(seed), 2))?;
        Ok(Some(Finding::new("multiagent", graph.layer(), &graph.multiagent()?)))
    })?);
    Ok(())
}

fn scc(checker: &Checker, found: &mut Evidence) -> Audited {
    let graph = Graph::explore(&checker.clone().depth(4), Scc::new(2, values(2)))?;
    let what = "scc, with 2 agents and 2 values,";
    found.supports(Finding::new(
        format!("{what} is multiagent"),
        graph.layer(),
        &graph.multiagent()?,
    ));
    let elements = [(0, 0), (0, 1), (1, 0), (1, 1)].map(|(value, by)| Element::new(value, by));
    found.supports(generates(what, &graph, &elements, 4));
    Ok(())
}

fn scc_implements_gs(checker: &Checker, found: &mut Evidence) -> Audited {
    let (checker, scc) = (&checker.clone().depth(3), layer(Scc::new(2, values(5))));
    let property = "an instance of scc is safe, live and complete for GS by σ1m, to depth 3";
    found.supports(trials(property, 60, |seed| {
        Ok(Some(can_implement(checker, &scc, &sigma1m(2, &random_program(seed)))?.summary("σ1m")))
    })?);
    Ok(())
}

fn lcc_synchronous(checker: &Checker, found: &mut Evidence) -> Audited {
    let lcc =
        |agents| Graph::explore(&checker.clone().depth(3), Group::new(Lcc::new(agents, values(1))));
    let (pair, alone) = (lcc(2)?, lcc(1)?);
    found.premise(Finding::new("lcc is distributed", pair.layer(), &pair.distributed()?));
    let what = "lcc, with 2 agents and 1 value, is asynchronous for some order";
    found.witness(Finding::new(what, pair.layer(), &pair.asynchronous_for_some_order()?));
    let what = "lcc with 1 agent is asynchronous, so the proof needs its second agent";
    found.aside(Finding::new(what, alone.layer(), &alone.asynchronous_for_some_order()?));
    Ok(())
}
