//! What one file says, before it is joined to the files above it.

use std::path::Path;

use foldhash::HashSet;
use mts_core::Stride;
use mts_text::{Place, Problem};

use crate::Name;

/// A transition as it is written.
pub(super) struct Edge {
    pub from: Name,
    pub to: Name,
    pub label: Option<Name>,
    pub agent: Option<Name>,
}

/// A fault as it is written.
pub(super) enum Failure {
    Adds(Vec<Edge>),
    /// Liveness sets, each with its offset in the text.
    Excuses(Vec<(Name, usize)>),
}

/// The claim to implement another file.
pub(super) struct Link {
    pub upper: String,
    pub place: Place,
    /// Each lower state with its image, and the offset of the image in the text.
    pub sigma: Vec<(Name, Name, usize)>,
    pub stride: Stride,
}

pub(super) struct Draft {
    pub name: Option<String>,
    pub initial: Name,
    pub edges: Vec<Edge>,
    /// Each liveness set with its labels.
    pub liveness: Option<Vec<(Name, Vec<Name>)>>,
    pub faults: Vec<(Name, Failure)>,
    pub link: Option<Link>,
}

impl Draft {
    pub fn new(initial: Name, edges: Vec<Edge>) -> Draft {
        Draft { name: None, initial, edges, liveness: None, faults: Vec::new(), link: None }
    }

    /// The correct transitions, then those of the faults.
    pub fn all_edges(&self) -> impl Iterator<Item = &Edge> {
        let faulty = self.faults.iter().flat_map(|(_, failure)| match failure {
            Failure::Adds(edges) => &edges[..],
            Failure::Excuses(_) => &[],
        });
        self.edges.iter().chain(faulty)
    }

    pub fn states(&self) -> HashSet<Name> {
        self.all_edges().flat_map(|edge| [edge.from, edge.to]).chain([self.initial]).collect()
    }
}

/// A file's text, for pointing into.
#[derive(Clone, Copy)]
pub(super) struct Source<'a> {
    pub path: &'a Path,
    pub text: &'a str,
}

impl Source<'_> {
    /// Where `part`, a slice of the text, starts.
    pub fn offset(self, part: &str) -> usize {
        part.as_ptr().addr() - self.text.as_ptr().addr()
    }

    /// A problem at the start of `part`, a slice of the text.
    pub fn problem(self, part: &str, cause: impl Into<String>) -> Problem {
        self.problem_at(self.offset(part), cause)
    }

    pub fn problem_at(self, offset: usize, cause: impl Into<String>) -> Problem {
        Problem::new(self.path, cause).at(Place::of(self.text, offset))
    }

    /// Warns of the first few `findings` and counts the rest, since one slip can cause thousands.
    pub fn warn(self, findings: impl Iterator<Item = (usize, String)>, out: &mut Vec<Problem>) {
        let mut findings = findings.fuse();
        out.extend(findings.by_ref().take(5).map(|(at, cause)| self.problem_at(at, cause)));
        if let more @ 1.. = findings.count() {
            out.push(Problem::new(self.path, format!("and {more} more like that")));
        }
    }
}
