//! The traces of hosted actors.
//!
//! [`validate`] gives each recorded event to the real handlers, compares what they do with what the
//! node did, follows the run through every layer of the stack, and checks the clients' history for
//! linearizability.

mod history;
mod links;
mod replay;
mod sheet;
#[doc(hidden)]
pub mod step;

use mts_actor::{Actors, Configuration, Hostable, Rerun};
use mts_core::System;
use mts_stack::{AnyStack, Property, Walk};
use mts_text::Problem;

use self::{history::Finding, replay::Replay, sheet::Sheets};
use crate::{
    Failure, Traces, Validation,
    log::{Reader, Stop, traces_are_still},
};

/// Checks the `traces` of the nodes that ran `group`, against each layer above the lowest of `stack`.
/// That lowest layer must be actors of the same protocol; its network, capacity and clients play no
/// part. An error is input that is no trace of this group.
///
/// The steps of all nodes are held in memory, and are merged by the nodes' clocks as far as the
/// messages allow. So a rejection never rests on a clock, and linearizability across nodes does.
pub fn validate<P: Hostable>(
    group: &Actors<P>,
    stack: &AnyStack,
    mut traces: Traces,
) -> Result<Validation, Problem> {
    let mut found = Validation::new(stack);
    if let Some(failure) = traces.altered {
        return Ok(Validation { failure: Some(*failure), ..found });
    }
    traces.expect(traces.protocol().unwrap_or_default(), group.agents())?;
    if !traces.faulty.is_empty() {
        return Err(traces.problem("the traces of actors cannot leave out a faulty one"));
    }
    let start = stack.layers()[0].initial();
    let Some(checked) = start.downcast::<Configuration<P>>() else {
        let (lowest, hosted) = (stack.names()[0], std::any::type_name::<P>());
        return Err(traces.problem(format!("the layer {lowest} is no group of actors of {hosted}")));
    };
    let is_left_out = |kind| match kind {
        Property::Traces => false,
        _ => kind == Property::Deadlock || !Walk::checks(kind),
    };
    let left_out = stack.not_checked(is_left_out, "only safety is judged");
    found.notes = left_out.iter().map(|it| format!("not checked: {it}")).collect();
    compare(group, checked, &mut found);

    match Sheets::read(&mut traces).and_then(|it| judge(group, stack, &it, &traces, &mut found)) {
        Ok(()) => {}
        Err(Stop::Rejected(failure)) => {
            traces_are_still(&traces.lengths)?;
            found.failure = Some(*failure);
        }
        Err(Stop::Unreadable(problem)) => return Err(problem),
    }
    found.notes.extend(traces.readers.iter().flat_map(Reader::notes));
    Ok(found)
}

/// Says where the actors that ran may not be those that are checked.
fn compare<P: Hostable>(group: &Actors<P>, checked: &Configuration<P>, found: &mut Validation) {
    let differences = Rerun::differences(group, checked);
    match differences.iter().find(|(_, [hosted, checked])| hosted != checked) {
        Some((agent, [hosted, checked])) => warn(
            found,
            format!(
                "actor {agent} runs as `{hosted}`, and a check explores `{checked}` in its place"
            ),
        ),
        None if differences.is_empty() => {}
        None => {
            found.notes.push("the actors that ran cannot be compared with those of a check".into())
        }
    }
}

fn judge<P: Hostable>(
    group: &Actors<P>,
    stack: &AnyStack,
    sheets: &Sheets,
    traces: &Traces,
    found: &mut Validation,
) -> Result<(), Stop> {
    for agent in sheets.absent() {
        let why = if sheets.is_given(agent) { "has no step" } else { "was not given" };
        warn(found, format!("the trace of actor {agent} {why}, so nothing that it did is checked"));
    }
    let (history, mut doubt) = Replay::run(group, stack, sheets, &traces.poll, found)?;
    let specifications = stack.trace_specifications();
    if specifications.is_empty() {
        found
            .notes
            .push("the stack has no `Linearizable`, so the clients' history is not checked".into());
    }
    for specification in specifications {
        let name = specification.name();
        let object = specification.sequential().filter(|it| it.serves::<P::Request, P::Reply>());
        let Some(object) = object else {
            let why = "it is no `Linearizable` of the protocol's requests and replies";
            warn(found, format!("the history is not checked against {name}: {why}"));
            continue;
        };
        let (answered, open) = history.counts();
        if answered == 0 {
            warn(found, format!("no request was answered, so nothing is checked against {name}"));
            continue;
        }
        let blame = |(agent, line), reason| Failure {
            layer: Some(name.clone()),
            ..sheets.failure(agent, line, reason)
        };
        match history.check(&object, &traces.poll) {
            Finding::Linearizable => {
                found.notes.push(format!(
                    "{answered} answered requests and {open} unanswered are linearizable for {name}. \
                     Between nodes, their order in time rests on the nodes' clocks"
                ));
                found.layers.push((name, answered as u64));
            }
            Finding::Stuck(place, reason) => return Err(blame(place, reason).into()),
            Finding::GaveUp(place, reason) => {
                doubt.get_or_insert(Failure { undecided: true, ..blame(place, reason) });
            }
        }
    }
    doubt.map_or(Ok(()), |it| Err(it.into()))
}

fn warn(found: &mut Validation, warning: String) {
    found.notes.push(warning.clone());
    found.warnings.push(warning);
}
