//! What the targets for system files share.

use mts_core::{Detail, transitions};
use stack_generic::SystemFile;

/// Reads `text` as the file at `path`, and takes the first steps of each layer.
pub fn read(path: &str, text: String) {
    let file = match SystemFile::parse(path, text) {
        Ok(file) => file,
        Err(problem) => return drop(problem.to_string()),
    };
    for layer in file.layers() {
        let (system, start) = (layer.system(), layer.system().initial());
        for step in transitions(system, &start, None, Detail::Words) {
            assert!(system.allows(&start, step.to()));
            _ = layer.sigma().map(|sigma| sigma.map(step.to()));
        }
    }
}
