//! The audit as a whole, and the ways in which a row can fail.

use std::time::Duration;

use mts_check::{Checker, Limit, Verdict};
use mts_claims::{Claim, Role, Row, audit, claims, trials};
use mts_theory::Finding;

const DIFFERENCES: &str = include_str!("../../../docs/differences.md");

fn finding(verdict: Verdict) -> Finding {
    Finding::stated("it", verdict, "")
}

/// The number of steps of the counterexample to the check whose name has these words.
#[track_caller]
fn steps(rows: &[Row], words: &str) -> usize {
    let mut checks = rows.iter().flat_map(|row| &row.checks);
    let check = checks.find(|check| check.finding.property.contains(words)).unwrap();
    check.finding.counterexample.as_ref().unwrap().steps.len() - 1
}

#[test]
fn each_verdict_is_the_documented_one() {
    let rows = audit(&claims(), &Checker::new()).unwrap();
    assert_eq!(rows.len(), claims().len());
    for row in &rows {
        assert!(row.as_documented, "{row}");
        let json = serde_json::to_value(row).unwrap();
        for key in ["id", "statement", "verdict", "bounds"] {
            assert!(json[key].as_str().is_some_and(|text| !text.is_empty()), "{key} of {row}");
        }
    }

    let last = rows.iter().position(|row| row.id == "propsition:sigma3-op").unwrap();
    for row in &rows[..=last] {
        let line = format!("| `{}` | {} |", row.id, row.verdict);
        assert!(DIFFERENCES.contains(&line), "{line}");
        if row.verdict == Verdict::Refuted {
            let shown = |role| row.checks.iter().filter(move |check| check.role == role);
            assert!(shown(Role::Statement).any(|it| it.finding.counterexample.is_some()), "{row}");
            assert!(row.repair.is_some() && shown(Role::Repair).count() > 0, "{row}");
        }
    }

    for (words, length) in [
        ("many steps, ad-paper → lcc", 2),
        ("σ3 cut from the whole of ad", 4),
        ("with one step, σ3", 3),
        ("by the longest junk-free chain", 2),
        ("equivocates, ad → lcc-relay with 2", 2),
        ("equivocates, ad → lcc-relay with 3", 4),
    ] {
        assert_eq!(steps(&rows, words), length, "{words}");
    }
}

#[test]
fn with_no_time_no_claim_passes() {
    let mut claims = claims();
    claims
        .retain(|claim| claim.id().starts_with("observation") || claim.id().starts_with("theorem"));
    for row in audit(&claims, &Checker::new().timeout(Duration::ZERO)).unwrap() {
        assert!(!row.verdict.passed() && !row.as_documented, "{row}");
        assert_eq!(row.limit(), Some(Limit::Time), "{row}");
    }
}

#[test]
fn a_verdict_comes_from_the_checks_and_not_from_the_docs() {
    let row = |documented, audit| {
        let row = Claim::new("id", "it", documented, audit).audit(&Checker::new()).unwrap();
        (row.verdict, row.as_documented)
    };
    let wrong = row(Verdict::Bounded, |_, found| {
        found.supports(finding(Verdict::Refuted));
        Ok(())
    });
    let unfounded = row(Verdict::Refuted, |_, found| {
        found.premise(finding(Verdict::Refuted));
        found.refutes(finding(Verdict::Refuted));
        Ok(())
    });
    let unrepaired = row(Verdict::Refuted, |_, found| {
        found.refutes(finding(Verdict::Refuted));
        found.repaired(finding(Verdict::Unknown));
        Ok(())
    });
    assert_eq!(wrong, (Verdict::Refuted, false));
    assert_eq!(unfounded, (Verdict::Unknown, false));
    assert_eq!(unrepaired, (Verdict::Refuted, false));
    assert_eq!(row(Verdict::Bounded, |_, _| Ok(())), (Verdict::Unknown, false));
}

#[test]
fn random_trials_never_hold_and_need_one_case() {
    let verdict = |trial: fn(u64) -> Option<Verdict>| {
        trials("it", 9, |seed| Ok(trial(seed).map(finding))).unwrap().verdict
    };
    assert_eq!(verdict(|_| Some(Verdict::Holds)), Verdict::Bounded);
    assert_eq!(verdict(|_| None), Verdict::Unknown);
    assert_eq!(
        verdict(|seed| Some([Verdict::Unknown, Verdict::Holds][seed.min(1) as usize])),
        Verdict::Unknown
    );
    assert_eq!(verdict(|seed| (seed == 8).then_some(Verdict::Refuted)), Verdict::Refuted);
}

#[test]
#[ignore = "reads the paper's source from outside the repository"]
fn the_rows_follow_the_papers_labels() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../shared/paper.tex");
    let paper = std::fs::read_to_string(path).unwrap();
    let kinds = ["theorem", "proposition", "observation", "corollary", "example"];
    let opens = |line: &&str| kinds.iter().any(|it| line.starts_with(&format!("\\begin{{{it}}}")));
    let labels = paper.lines().filter(opens).map(|line| {
        line.split_once("\\label{").and_then(|(_, rest)| rest.split_once('}')).map(|it| it.0)
    });
    // These two only define a system.
    let labels: Vec<_> =
        labels.filter(|it| !matches!(it, Some("example:G" | "example:LC"))).collect();

    let claims = claims();
    assert!(claims.len() >= labels.len());
    for (claim, label) in claims.iter().zip(labels) {
        assert_eq!(Some(claim.id()).filter(|id| id.contains(':')), label);
    }
}
