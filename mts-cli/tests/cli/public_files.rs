//! Real `.aut` files from other projects, which are kept outside the repository.

use crate::mts_in;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/public/aut");

/// Each file with its reachable states and its transitions.
fn counts() -> Vec<(String, u64, u64)> {
    let table = std::fs::read_to_string(format!("{FOLDER}/counts.tsv")).unwrap();
    let row = |line: &str| {
        let cells: Vec<_> = line.split('\t').collect();
        (cells[0].to_owned(), cells[1].parse().unwrap(), cells[2].parse().unwrap())
    };
    let rows: Vec<_> = table.lines().skip(1).map(row).collect();
    assert!(!rows.is_empty());
    rows
}

#[test]
#[ignore = "needs the sample files"]
fn each_file_has_its_counts() {
    let lenient = [("automatalib_quotation", 4, 7), ("clear_cexp_dump", 16, 15)];
    let lenient =
        lenient.map(|(name, states, pairs)| (format!("nonstandard/{name}.aut"), states, pairs));
    for (file, states, transitions) in counts().into_iter().chain(lenient) {
        let ran = mts_in(FOLDER, &format!("count {file} --json"));
        let layer = &ran.json()["layers"][0];
        assert!(layer["states"] == states && layer["transitions"] == transitions, "{ran:?}");
        assert_eq!(ran.err.contains("warning"), file.starts_with("nonstandard"), "{ran:?}");
    }
    let ran = mts_in(FOLDER, "count nonstandard/mcrl2_probability1.aut");
    assert!(ran.status == 2 && ran.err.contains("probability distribution"), "{ran:?}");
}

#[test]
#[ignore = "needs the sample files"]
fn each_file_is_checked_through_the_whole_stack() {
    for (file, ..) in counts() {
        for layer in ["lc", "ad-turns"] {
            let ran = mts_in(FOLDER, &format!("check {layer} --program {file} --json"));
            let (verdicts, top) = (ran.verdicts(), file.trim_end_matches(".aut"));
            assert_eq!(ran.status, 0, "{layer} with {file}: {verdicts:?}");
            for property in ["safe", "live", "complete"] {
                let passed =
                    ["holds", "bounded"].map(|it| format!("{layer} {top} {property} {it}"));
                assert!(passed.iter().any(|it| verdicts.contains(it)), "{verdicts:?}");
            }
        }
    }
}
