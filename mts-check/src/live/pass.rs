//! What a verdict of liveness covers, and what weakens a pass.

use itertools::Itertools;
use mts_core::AnyState;

use super::{
    analysis::Liveness,
    context::{Context, Cut, Goal},
    fair::stranded,
    graph::Graph,
    inconclusive::Inconclusive,
    keyed::Keyed,
    labels::Lifted,
    temporal::{Temporal, TemporalKind},
};
use crate::{Bound, Coverage, Outcome, sync::lock};

pub(super) const STAYS_DOWN: &str =
    "the constraint cuts every live run in which an agent stays down";

impl Liveness<'_> {
    /// Where a constraint or the length has cut the graph, counts the nodes that no live run passes.
    pub(super) fn count_stranded(
        &self,
        graph: &Graph,
        keyed: Option<&Keyed>,
    ) -> Option<Inconclusive> {
        [Cut::Constraint, Cut::Length].into_iter().find(|&cut| self.context.has_met(cut))?;
        let labels = lock(&self.context.labels);
        let stranded = stranded(graph, &labels, false);
        let (count, is_stranded) = (stranded.len(), |node| stranded.binary_search(&node).is_ok());
        let strands = |node: &u32| {
            let mut stops =
                graph.out(*node).filter(|&edge| labels.edges[graph.edge_label(edge)].halt);
            stops.any(|edge| is_stranded(graph.target(edge))) && !is_stranded(*node)
        };
        if let Some(keyed) = keyed
            && let Some(node) = (0..graph.expanded() as u32).find(strands)
        {
            let state = self.context.layer.view(&keyed.place(node).state);
            _ = self.stranded_by_a_stop.set(format!("from `{state}`, {STAYS_DOWN}"));
        }
        _ = self.on_no_live_run.set(count as u64);
        (count == graph.expanded()).then(|| Inconclusive::NoLiveRun(self.coverage(graph).bounds()))
    }

    pub(super) fn any_step(&self, goal: &Goal, is: fn(Lifted) -> bool) -> bool {
        let labels = lock(&self.context.labels);
        labels.edges.iter().any(|it| is(labels.lifted(it.above, goal.slot)))
    }

    pub(super) fn coverage(&self, graph: &Graph) -> Coverage {
        let cut_by = self.context.bounds();
        Coverage {
            states: (graph.found() as u64).min(self.context.budget.max_states()),
            transitions: graph.edges() as u64,
            finished: graph.expanded() == graph.found(),
            // A key is only tested, so even one that has merged nothing leaves a pass `bounded`.
            cut: !cut_by.is_empty() || self.keyed.is_some(),
            cut_by,
            on_no_live_run: self.on_no_live_run.get().copied(),
            ..Coverage::default()
        }
    }

    /// What a pass covers, in words.
    fn bounds(&self, coverage: &Coverage) -> String {
        let (checker, window) = (self.context.checker, self.context.has_met(Cut::Depth));
        let key = self.keyed.as_ref().map(|_| match window {
            true => format!("up to its key, with a lag of at most {}", checker.window),
            false => "up to its key".to_owned(),
        });
        let stays = |bound: &Bound| match bound {
            Bound::Depth(_) => format!("within depth {}", checker.depth),
            other => other.to_string(),
        };
        let cuts = coverage.cut_by.iter().filter(|it| **it != Bound::Summary);
        let inside = Some(cuts.map(stays).join(" and ")).filter(|it| !it.is_empty());
        let inside = inside.map(|it| format!("runs that stay {it}"));
        let summary = coverage.is_summarised().then(|| Bound::Summary.to_string());
        let stranded = (coverage.on_no_live_run)
            .map(|count| format!("{count} of {} states lie on no live one", coverage.states));
        [key, summary, inside, stranded].into_iter().flatten().join("; ")
    }

    pub(super) fn unrefuted(
        &self,
        goal: &Goal,
        starts: &[Lifted],
        coverage: Coverage,
    ) -> Outcome<AnyState> {
        let Context { layer, labels, renames, unused, .. } = &self.context;
        let bounds = self.bounds(&coverage);
        let outcome = Outcome::unrefuted(coverage, || bounds);
        let renames = if lock(renames).changed_any() { " and `rename`" } else { "" };
        let key = self.keyed.as_ref().map(|_| format!("the key{renames} of {}", layer.name()));
        let owed_at_a_state = {
            let labels = lock(labels);
            labels.nodes.iter().any(|it| labels.lifted(it.above, goal.slot).enables != 0)
        };
        let owed = starts.iter().any(|it| it.causes)
            || owed_at_a_state
            || self.any_step(goal, |it| it.causes || it.enables != 0);
        let vacuous = match goal.obligation.temporal() {
            Some(Temporal { name, kind: TemporalKind::LeadsTo(..) }) => {
                Some(format!("the cause of \"{name}\" never happens"))
            }
            Some(_) => None,
            None => Some(format!("{} never owes a step", goal.obligation.upper())),
        };
        outcome
            .assuming(key)
            .vacuously(
                vacuous.filter(|_| !owed).into_iter().chain(self.stranded_by_a_stop.get().cloned()),
            )
            .leaving_unused(lock(unused).excuses(&lock(&goal.unused)))
    }
}
