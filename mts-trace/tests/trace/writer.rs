//! Going on with a trace after a crash.

use std::{fs, path::Path};

use mts_trace::{Header, Record, Writer};

fn header() -> Header {
    Header::new("counting", 1, 2).in_group("é")
}

fn fill(mut writer: Writer, steps: u64) {
    for step in writer.steps()..steps {
        writer.append(Record::new(format!("é{step}")).making(step)).unwrap();
    }
    writer.flush().unwrap();
}

fn trace(path: &Path, steps: u64) -> Vec<u8> {
    fs::write(path, "").unwrap();
    fill(Writer::open(path, &header()).unwrap(), steps);
    fs::read(path).unwrap()
}

#[test]
fn a_crash_at_any_byte_of_a_flush_is_repaired() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.jsonl");
    let (empty, before, after) = (trace(&path, 0), trace(&path, 2), trace(&path, 4));
    let in_header = (0..empty.len()).map(|cut| empty[..cut].to_vec());
    let in_steps =
        (before.len()..=after.len()).map(|cut| [&before, &after[before.len()..cut]].concat());
    for crashed in in_header.chain(in_steps) {
        fs::write(&path, crashed).unwrap();
        fill(Writer::open(&path, &header()).unwrap(), 4);
        assert_eq!(fs::read(&path).unwrap(), after);
    }
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn damage_is_refused_or_set_aside_and_never_sealed() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.jsonl");
    let whole = String::from_utf8(trace(&path, 4)).unwrap();
    let shortened = whole[..=whole.trim_end().rfind('\n').unwrap()].to_owned();
    let cases = [
        (whole.replace("é2", "é7"), 2, ":4:1: step 2 does not match its hash"),
        (shortened, 3, ":5:1: the trace ends, and had 4 steps"),
        (whole.replace('\n', "\r\n"), 0, ":1:1: another program has saved this trace"),
        ("my notes".to_owned(), 0, ":1:1: a trace opens with"),
    ];
    for (number, (damaged, kept, cause)) in (1..).zip(cases) {
        fs::write(&path, &damaged).unwrap();
        let refusal = Writer::open(&path, &header()).unwrap_err().to_string();
        assert!(refusal.contains(cause), "{refusal}");
        assert_eq!(fs::read_to_string(&path).unwrap(), damaged);

        let writer = Writer::recover(&path, &header(), 4).unwrap();
        assert_eq!(writer.steps(), kept);
        fill(writer, 4);
        assert_eq!(fs::read_to_string(&path).unwrap(), whole);
        let aside = folder.path().join(format!("trace.jsonl.old{number}"));
        assert_eq!(fs::read_to_string(aside).unwrap(), damaged);
    }
}

#[test]
fn a_trace_follows_its_store_back_and_is_nobody_elses() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("trace.jsonl");
    let (short, _) = (trace(&path, 1), trace(&path, 4));
    assert!(Writer::open(&path, &Header::new("counting", 0, 2)).is_err());
    assert_eq!(Writer::recover(&path, &header(), 1).unwrap().steps(), 1);
    assert_eq!(fs::read(&path).unwrap(), short);
}
