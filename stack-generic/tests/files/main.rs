//! Reading system files.

mod aut;
mod json;
mod mutations;
mod polling;

use mts_core::{Detail, Layer, transitions};
use stack_generic::{Name, Problem, SystemFile};

/// Saves the files in a fresh folder and loads the first. Messages leave the folder out.
fn load(files: &[(&str, &str)]) -> Result<(SystemFile, Vec<String>), String> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, text).unwrap();
    }
    let prefix = format!("{}{}", folder.path().display(), std::path::MAIN_SEPARATOR);
    let short = |problem: &Problem| problem.to_string().replace(&prefix, "");
    let file = SystemFile::load(folder.path().join(files[0].0)).map_err(|it| short(&it))?;
    let warnings = file.warnings().iter().map(short).collect();
    Ok((file, warnings))
}

#[track_caller]
fn assert_refused(files: &[(&str, &str)], start: &str) {
    let message = load(files).unwrap_err();
    assert!(message.starts_with(start), "expected {start}\n   found {message}");
}

/// Each transition out of `from` as `label → state in [sets]`.
fn steps(system: &Layer<Name>, from: &str) -> Vec<String> {
    let steps = transitions(system, &Name::new(from), None, Detail::Words);
    let words = steps.iter().map(|step| {
        let sets: Vec<_> = step.sets().map(|set| set.to_string()).collect();
        format!("{} → {} in [{}]", step.labels()[0], step.to(), sets.join(" "))
    });
    words.collect()
}
