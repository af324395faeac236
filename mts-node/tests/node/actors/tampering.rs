//! Traces that are wrong though their hashes are right.

use std::io::Cursor;

use mts_trace::{Header, Problem, Record, Traces, Validation, Writer, actors::validate};
use serde_json::{Value, json};

use super::{
    simulation::counting,
    tally::{self, Bug},
};

/// Each node's events.
type Run = Vec<Vec<Value>>;

fn recorded() -> Run {
    let event = |line| serde_json::from_str::<Value>(line).unwrap()["event"].take();
    let traces = counting(Bug::None).run(3).unwrap().traces;
    traces.iter().map(|text| text.lines().skip(1).map(event).collect()).collect()
}

fn judge(run: &[Vec<Value>], bug: Bug) -> Result<Validation, Problem> {
    let files = run.iter().enumerate().map(|(agent, events)| {
        let mut writer =
            Writer::new(Cursor::new(Vec::new()), &Header::new("Tally", agent, 3)).unwrap();
        events.iter().for_each(|event| writer.append(Record::new(event)).unwrap());
        (agent.to_string(), Cursor::new(writer.finish().unwrap().into_inner()))
    });
    validate(&tally::group(bug), &tally::stack(bug), Traces::read(files)?)
}

/// The place of a node's second event that has something at `pointer`.
fn find(events: &[Value], pointer: &str) -> usize {
    (0..events.len()).filter(|it| events[*it].pointer(pointer).is_some()).nth(1).expect(pointer)
}

#[test]
fn a_changed_step_is_rejected_at_its_line() {
    let run = recorded();
    assert!(judge(&run, Bug::None).unwrap().is_accepted());
    for (agent, pointer, value, symptom) in [
        (0, "/replies/0/1", json!(999), "the node replied"),
        (0, "/effects", json!("00"), "other effects or choices"),
        (0, "/choices/0", json!(7), "other effects or choices"),
        (0, "/on/timeout/number", json!(999), "is not set"),
        (1, "/on/message/text", json!("Total(999)"), "where the run has Total("),
        (1, "/on/message/serial/0", json!(99), "ends without sending it"),
        (1, "/on/reply/serial/0", json!(0), "sent no such reply"),
        (1, "/on/request/caller/client", json!(u32::MAX), "not the next request"),
        (1, "/on/request/caller/client", json!(2), "not the next request"),
        (1, "/on/request/caller/serial", json!(99), "not the next request"),
        (1, "/on/request/request", json!("Double"), "this is no request"),
    ] {
        let (mut run, place) = (run.clone(), find(&run[agent], pointer));
        *run[agent][place].pointer_mut(pointer).unwrap() = value;
        let failure = judge(&run, Bug::None).unwrap().failure.expect(pointer);
        assert!(failure.reason.contains(symptom) && !failure.undecided, "{pointer}: {failure}");
        assert_eq!((failure.agent, failure.line), (Some(agent), place + 2), "{pointer}");
    }
}

#[test]
fn a_repeated_or_missing_step_and_other_code_are_rejected() {
    let run = recorded();
    let reason = |run: &Run, bug| judge(run, bug).unwrap().failure.unwrap().reason;
    let (mut repeated, place) = (run.clone(), find(&run[1], "/on/message"));
    repeated[1].insert(place, run[1][place].clone());
    assert!(reason(&repeated, Bug::None).contains("came twice"));

    let mut cut = run.clone();
    cut[0].truncate(5);
    assert!(reason(&cut, Bug::None).contains("0 ends without sending it"));
    assert!(reason(&run, Bug::SavesNothing).contains("ran other code"));

    assert!(judge(&run[..1], Bug::None).unwrap_err().cause().contains("whose trace was not given"));
    assert_eq!(judge(&vec![Vec::new(); 3], Bug::None).unwrap().verdict(), "unknown");
    let mut later = run.clone();
    later[0][0]["on"]["start"]["version"] = json!(2);
    assert!(judge(&later, Bug::None).unwrap_err().cause().contains("have version 2"));
}

#[test]
fn a_wrong_clock_is_warned_of_and_rejects_nothing() {
    let mut run = recorded();
    run[0].iter_mut().for_each(|it| it["at"] = json!(it["at"].as_u64().unwrap() + 5_000_000));
    let found = judge(&run, Bug::None).unwrap();
    assert!(found.is_accepted() && found.warnings[0].contains("clocks are off"), "{found}");
}

#[test]
fn a_missing_trace_and_other_actors_than_those_checked_are_warned_of() {
    let warnings = |found: Result<Validation, Problem>| found.unwrap().warnings.join("\n");
    let starts = Vec::from_iter(recorded().iter().map(|events| events[..1].to_vec()));
    assert!(warnings(judge(&starts[..2], Bug::None)).contains("actor 2 was not given"));
    assert!(!warnings(judge(&starts, Bug::None)).contains("actor"));

    let traces = counting(Bug::None).run(3).unwrap().traces;
    let files = traces.into_iter().enumerate().map(|it| (it.0.to_string(), Cursor::new(it.1)));
    let other = tally::stack(Bug::ReadsAtBackups);
    let found = validate(&tally::group(Bug::None), &other, Traces::read(files).unwrap());
    assert!(warnings(found).contains("a check explores `Tally { total: 0, bug: ReadsAtBackups }`"));
}
