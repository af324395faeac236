//! Systems from `.json` and `.aut` files.

mod agents;
mod aut;
mod draft;
mod json;
mod load;
mod table;
mod value;

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
    path::Path,
    sync::Arc,
};

use mts_core::{Agent, Excuses, Fault, Layer, Sigma};
use mts_text::{Problem, excerpt};

use crate::Name;
use draft::{Draft, Failure};
use table::{Images, Rows, Sets, Table};

/// The system in a file, together with all those that it implements.
///
/// ```
/// use stack_generic::{Name, SystemFile};
///
/// let file = SystemFile::parse("lamp.aut", "des (0, 2, 2)\n(0, on, 1)\n(1, off, 0)")?;
/// assert_eq!(file.system().name(), "lamp");
/// assert!(file.system().allows(&Name::new("1"), &Name::new("0")));
///
/// let problem = SystemFile::parse("lamp.json", r#"{"inital": "off"}"#).unwrap_err();
/// assert!(problem.to_string().starts_with("lamp.json:1:2: unknown key `inital`"));
/// # Ok::<(), stack_generic::Problem>(())
/// ```
#[derive(Clone, Debug)]
pub struct SystemFile {
    layers: Vec<FileLayer>,
    agents: BTreeMap<Name, Agent>,
    sets: BTreeSet<String>,
    warnings: Vec<Problem>,
}

impl SystemFile {
    /// Reads a file and follows its `implements`. The extension gives the format; if it is neither
    /// `.json` nor `.aut`, the text does.
    pub fn load(path: impl AsRef<Path>) -> Result<SystemFile, Problem> {
        SystemFile::parse(&path, mts_text::read(&path)?)
    }

    /// Reads `text` as if it were the file at `path`.
    pub fn parse(path: impl AsRef<Path>, text: impl Into<String>) -> Result<SystemFile, Problem> {
        let mut warnings = Vec::new();
        let files = load::follow(path.as_ref(), text.into(), &mut warnings)?;
        let sets = load::sets(&files)?;
        let edges = files.iter().flat_map(|file| file.draft.all_edges());
        let agents = agents::number(edges.filter_map(|edge| edge.agent).collect());

        let (mut layers, mut names) = (Vec::new(), BTreeSet::new());
        for file in &files {
            let stem = || file.path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
            let wanted = file.draft.name.clone().unwrap_or_else(stem);
            // Reports tell layers apart by their names.
            let (mut name, mut copy) = (wanted.clone(), 1);
            while !names.insert(name.clone()) {
                copy += 1;
                name = format!("{wanted}-{copy}");
            }
            if name != wanted {
                let (wanted, name) = (excerpt(&wanted), excerpt(&name));
                let cause = format!("a lower layer is also called {wanted}, so this is {name}");
                warnings.push(Problem::new(&file.path, cause));
            }
            layers.push(FileLayer::new(name, &file.draft, &agents));
        }
        Ok(SystemFile { layers, agents, sets, warnings })
    }

    /// The system of the file itself, which can serve as a program.
    pub fn system(&self) -> &Layer<Name> {
        self.layers[0].system()
    }

    /// The file's own layer, then each layer above it. All but the last have a σ.
    pub fn layers(&self) -> &[FileLayer] {
        &self.layers
    }

    /// The names of the agents `0..n`, which are the same in every layer. An agent named by a
    /// numeral has that number, and the others take the numbers left over in alphabetical order.
    /// A number that no agent has is its own name.
    pub fn agents(&self) -> Vec<String> {
        let count = self.agents.values().max().map_or(0, |last| last + 1);
        let mut names: Vec<_> = (0..count).map(|agent| agent.to_string()).collect();
        for (name, agent) in &self.agents {
            names[*agent] = name.to_string();
        }
        names
    }

    /// The names of the liveness sets of all the layers.
    pub fn sets(&self) -> impl Iterator<Item = &str> {
        self.sets.iter().map(String::as_str)
    }

    /// What looked wrong but could be read.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }
}

/// What one file defines.
#[derive(Clone)]
pub struct FileLayer {
    system: Layer<Name>,
    faults: Vec<Fault<Name>>,
    sigma: Option<Arc<dyn Sigma<Name, Name>>>,
}

impl FileLayer {
    fn new(name: String, draft: &Draft, agents: &BTreeMap<Name, Agent>) -> FileLayer {
        let faults = draft.faults.iter().map(|&(name, ref failure)| match failure {
            Failure::Adds(edges) => {
                let rows = Rows::new(edges, agents);
                Fault::new(name.as_str(), move |from, out| {
                    rows.steps(from, name.as_str(), &Sets::ByAgent, out);
                })
            }
            Failure::Excuses(sets) => {
                let excuses = sets.iter().map(|(set, _)| set.as_str());
                Fault::excusing(name.as_str(), excuses.fold(Excuses::default(), Excuses::set))
            }
        });
        let sigma = draft.link.as_ref().map(|link| {
            let images = link.sigma.iter().map(|&(state, image, _)| (state, image)).collect();
            Arc::new(Images { images, stride: link.stride }) as _
        });
        let system = Arc::new(Table::new(name, draft, agents));
        FileLayer { system, faults: faults.collect(), sigma }
    }

    /// The transition system.
    pub fn system(&self) -> &Layer<Name> {
        &self.system
    }

    /// The faults that the file names.
    pub fn faults(&self) -> &[Fault<Name>] {
        &self.faults
    }

    /// The map to the layer above, if there is one.
    pub fn sigma(&self) -> Option<&Arc<dyn Sigma<Name, Name>>> {
        self.sigma.as_ref()
    }
}

impl fmt::Debug for FileLayer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.system.name())
    }
}
