//! Follows `implements` from file to file, and checks that the files agree.

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

use mts_core::Set;
use mts_text::{Problem, excerpt, one_of};

use super::{
    aut,
    draft::{Draft, Failure, Source},
    json,
};

const MAX_FILES: usize = 64;

pub(super) struct File {
    pub path: PathBuf,
    pub draft: Draft,
    text: String,
    /// The same for every path that leads to the file.
    identity: PathBuf,
}

impl File {
    fn parse(path: PathBuf, text: String, warnings: &mut Vec<Problem>) -> Result<File, Problem> {
        let source = Source { path: &path, text: &text };
        let is = |kind| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(kind));
        let draft = if text.trim().is_empty() {
            return Err(Problem::new(&path, "the file is empty"));
        } else if is("aut") || !is("json") && text.trim_start().starts_with("des") {
            aut::parse(source, warnings)?
        } else {
            json::parse(source, warnings)?
        };
        Ok(File { identity: identity(&path), path, draft, text })
    }

    fn source(&self) -> Source<'_> {
        Source { path: &self.path, text: &self.text }
    }
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.to_owned())
}

/// The file with this text, and then each file above it.
pub(super) fn follow(
    path: &Path,
    text: String,
    warnings: &mut Vec<Problem>,
) -> Result<Vec<File>, Problem> {
    let mut files = vec![File::parse(path.to_owned(), text, warnings)?];
    while let Some(lower) = files.last()
        && let Some(link) = &lower.draft.link
    {
        let refuse = |cause| Problem::new(&lower.path, cause).at(link.place);
        let path = lower.path.parent().unwrap_or(Path::new("")).join(&link.upper);
        let target = identity(&path);
        if let Some(start) = files.iter().position(|file| file.identity == target) {
            let cycle = files[start..].iter().chain([&files[start]]);
            let cycle: Vec<_> = cycle.map(|file| file.path.to_string_lossy()).collect();
            return Err(refuse(format!("`implements` makes a cycle: {}", cycle.join(" → "))));
        }
        if files.len() == MAX_FILES {
            return Err(refuse(format!("a stack may have at most {MAX_FILES} files")));
        }
        let text = mts_text::read(&path).map_err(|problem| match problem.place() {
            Some(_) => problem,
            None => refuse(format!("cannot read the file that this one implements: {problem}")),
        })?;
        let upper = File::parse(path, text, warnings)?;

        // A state that no transition touches cannot be written down, so this may be meant.
        let states = upper.draft.states();
        let unknown = link.sigma.iter().filter(|it| !states.contains(&it.1)).map(|(_, to, at)| {
            let (image, file) = (excerpt(to.as_str()), upper.path.display());
            (*at, format!("σ maps to {image}, which is not a state of {file}"))
        });
        lower.source().warn(unknown, warnings);
        files.push(upper);
    }
    Ok(files)
}

/// The names of the liveness sets in all the files, among which must be all that a fault excuses.
pub(super) fn sets(files: &[File]) -> Result<BTreeSet<String>, Problem> {
    let mut sets = BTreeSet::new();
    for File { draft, .. } in files {
        match &draft.liveness {
            Some(liveness) => sets.extend(liveness.iter().map(|(set, _)| set.to_string())),
            None => {
                let agents: BTreeSet<_> = draft.edges.iter().map(|edge| edge.agent).collect();
                sets.extend(agents.iter().map(|agent| match agent {
                    Some(agent) => agent.to_string(),
                    None => Set::default_for(None).to_string(),
                }));
            }
        }
    }
    for file in files {
        for (_, failure) in &file.draft.faults {
            if let Failure::Excuses(excused) = failure
                && let Some((set, at)) = excused.iter().find(|it| !sets.contains(it.0.as_str()))
            {
                let (set, known) = (excerpt(set.as_str()), one_of(&sets));
                let cause = format!("unknown liveness set {set}; expected {known}");
                return Err(file.source().problem_at(*at, cause));
            }
        }
    }
    Ok(sets)
}
