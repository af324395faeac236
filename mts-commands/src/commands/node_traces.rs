//! `mts validate`, for the traces of a group's nodes.

use std::path::Path;

use mts_stack::AnyStack;
use mts_text::{excerpt, one_of};
use mts_trace::{Traces, Validation};

use super::validate::{Validate, Watch};
use crate::{
    Catalogue, Entry, Error,
    selection::{ClaimArgs, StackArgs},
};

impl Validate {
    pub(super) fn nodes(
        &self,
        catalogue: &Catalogue,
        entry: Option<&Entry>,
        watch: &Watch,
    ) -> Result<Validation, Error> {
        let StackArgs { stack, agents, values, depth, program, faults, group, .. } = &self.stack;
        let name = stack.to_string_lossy();
        if self.missing_variables || self.missing_steps.is_some() {
            return Err(Error::new(
                "the traces of nodes leave nothing out; --missing-… is for ITF",
            ));
        }
        if group.network.is_some() || group.capacity.is_some() {
            return Err(Error::new("the traces of nodes take no --network or --capacity"));
        }
        let open = || {
            let traces = Traces::open(&self.traces)?.polling(watch.poller(Path::new("the traces")));
            match traces.protocol().filter(|it| *it != name) {
                Some(other) => {
                    Err(traces
                        .problem(format!("this is a trace of {}, not {name}", excerpt(other))))
                }
                None => Ok(traces),
            }
        };
        if let Some((entry, hosted)) = entry.and_then(|it| Some((it, it.hosted.as_ref()?))) {
            if !faults.is_empty() {
                return Err(Error::new(
                    "the traces of actors take no --fault; a node that stops or restarts needs none",
                ));
            }
            let traces = open()?;
            let stack = self.stack_of_actors(catalogue, entry, &traces, watch)?;
            return Ok(hosted.validate(&stack, traces)?);
        }
        let Some(replay) = entry.and_then(|entry| entry.replay.as_ref()) else {
            let able =
                catalogue.entries.iter().filter(|it| it.replay.is_some() || it.hosted.is_some());
            return Err(Error::new(format!(
                "{} is checked against ITF files; the traces of nodes need {}",
                excerpt(&name),
                one_of(able.map(|entry| &entry.name))
            )));
        };
        if values.is_some() || depth.is_some() || program.is_some() || self.steps.is_some() {
            return Err(Error::new(
                "the traces of nodes take no --values, --depth, --program or --steps",
            ));
        }
        group.accept(&name, None)?;
        let mut traces = open()?;
        if traces.protocol().is_some() && agents.is_some_and(|given| given != traces.agents()) {
            return Err(traces.problem(format!("the group has {} agents", traces.agents())).into());
        }
        for fault in faults {
            match fault.split_once(':').map(|(kind, agent)| (kind, agent.parse())) {
                Some(("equivocate", Ok(agent))) => traces = traces.distrusting(agent),
                _ => {
                    return Err(Error::new(format!(
                        "the traces of nodes take only --fault equivocate:N, not {}; a node that \
                         stops or withholds needs no option",
                        excerpt(fault)
                    )));
                }
            }
        }
        Ok(replay(traces)?)
    }

    /// The stack with an actor for each node. `--agents` need not count all actors, as where one more
    /// coordinates, so it is searched for.
    fn stack_of_actors(
        &self,
        catalogue: &Catalogue,
        entry: &Entry,
        traces: &Traces,
        watch: &Watch,
    ) -> Result<AnyStack, Error> {
        let (mut given, mut claim, nodes) =
            (self.stack.clone(), ClaimArgs::default(), traces.agents());
        claim.steps = self.steps;
        // The actors may be made for their network.
        given.group.network = entry.network.and(Some(mts_actor::Network::LossyFifo));
        // With no header to trust, any size will do for the rejection.
        let is_altered = traces.protocol().is_none();
        let is_free = entry.agents.is_some() && given.agents.is_none() && !is_altered;
        for agents in (1..=nodes).rev() {
            given.agents = if is_free { Some(agents) } else { given.agents };
            let stack = given.select(catalogue, &claim, watch.checker.clone())?.stack;
            if stack.agents() == nodes || is_altered {
                return Ok(stack);
            }
            if !is_free || stack.agents() < nodes {
                break;
            }
        }
        let cause = format!(
            "the group has {nodes} nodes, and {} has no stack with as many actors",
            entry.name
        );
        Err(traces.problem(cause).into())
    }
}
