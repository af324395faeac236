//! The commands in the manual end as it says.

use tempfile::TempDir;

use crate::mts_in;

const ACTORS: &str = include_str!("../../../docs/actors.md");
const CLI: &str = include_str!("../../../docs/cli.md");
const README: &str = include_str!("../../../README.md");
const FILES: &str = include_str!("../../../docs/system-files.md");
const GRASSROOTS: &str = include_str!("../../../docs/grassroots.md");
const SIMULATE: &str = include_str!("../../../docs/simulate.md");
const CORDIAL: &str = include_str!("../../../docs/cordial.md");

fn blocks<'a>(page: &'a str, language: &'a str) -> impl Iterator<Item = &'a str> {
    page.split("```").skip(1).step_by(2).filter_map(move |block| block.strip_prefix(language))
}

/// A folder with the manual's example files.
pub fn examples() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let texts = blocks(FILES, "json").chain(blocks(FILES, "text"));
    for (name, text) in ["lamp.json", "worker.json", "link.aut"].into_iter().zip(texts) {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    folder
}

#[test]
fn each_example_has_its_exit_status() {
    let folder = examples();
    let lines: Vec<_> = [ACTORS, CLI, FILES, GRASSROOTS, SIMULATE, CORDIAL]
        .into_iter()
        .flat_map(|page| blocks(page, "sh"))
        .flat_map(str::lines)
        .collect();
    let examples: Vec<_> = lines.iter().filter_map(|it| it.split_once("# exit ")).collect();
    assert!(examples.len() >= 10);
    for (line, status) in examples {
        let ran = mts_in(&folder, line.strip_prefix("mts").unwrap());
        assert_eq!(ran.status.to_string(), status[..1], "{line}: {ran:?}");
        let warns = status.contains("warning");
        assert!(ran.status == 2 || ran.err.is_empty() != warns, "{line}: {ran:?}");
    }
}

#[test]
fn the_example_of_a_catalogue_is_the_one_that_is_compiled() {
    let compiled = include_str!("../../../mts-commands/examples/clocks.rs");
    assert!(compiled.contains(blocks(CLI, "rust").next().unwrap()));
}

#[test]
fn the_readme_shows_real_output() {
    let mut lines = blocks(README, "console").next().unwrap().trim().lines();
    let ran = mts_in(examples(), lines.next().unwrap().strip_prefix("$ mts").unwrap());
    let shown: Vec<&str> = lines.filter(|line| *line != "…").collect();
    assert!(ran.out.contains(&shown.join("\n")), "{ran:?}");
}
