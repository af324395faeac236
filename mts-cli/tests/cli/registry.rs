//! On crates.io the name `compose` is an unrelated crate's, so nothing of ours may send Cargo there.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::{Value, json};

use crate::{Ran, cargo};

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Whether a package from `cargo metadata` asks a registry for `compose`, as it is or once it is
/// packaged. Packaging drops paths, and with them the dev-dependencies that have no version.
fn asks_the_registry(package: &Value) -> bool {
    let is_published = package["publish"] != json!([]);
    let needs = package["dependencies"].as_array().unwrap().iter();
    let mut needs = needs.filter(|it| it["name"] == "compose");
    needs.any(|it| it["path"].is_null() || it["req"] != "*" || is_published && it["kind"] != "dev")
}

#[test]
fn no_manifest_asks_the_registry_for_compose() {
    let packages = |options| {
        let metadata = cargo(&format!("metadata --format-version=1 --no-deps {options}"));
        serde_json::from_str::<Value>(&metadata).unwrap()["packages"].as_array().unwrap().clone()
    };
    let packages = [packages(""), packages("--manifest-path ../fuzz/Cargo.toml")].concat();
    for package in &packages {
        assert!(!asks_the_registry(package), "{}", package["name"]);
    }
    let ours = packages.iter().find(|package| package["name"] == "compose").unwrap();
    assert_eq!(ours["publish"], json!([]));

    for need in [
        json!({"name": "compose", "req": "*", "kind": "dev"}),
        json!({"name": "compose", "req": "^0.1.0", "kind": "dev", "path": "compose"}),
        json!({"name": "compose", "req": "*", "path": "compose"}),
    ] {
        assert!(asks_the_registry(&json!({"dependencies": [need]})), "{need}");
    }
}

/// Whether a reader who follows this line would end up with the registry's `compose`.
fn misleads(line: &str) -> bool {
    let names_it = |text: &str| text.split([' ', '`']).any(|word| word == "compose");
    let is_added = line.split_once("cargo add").is_some_and(|(_, rest)| names_it(rest));
    let is_required = line.trim_start().starts_with("compose =") || line.contains("`compose =");
    (is_added || is_required) && !line.contains("path") && !line.contains("git")
}

#[test]
fn no_page_or_template_sends_a_reader_to_the_registrys_compose() {
    let within =
        |folder| fs::read_dir(checkout().join(folder)).unwrap().map(|it| it.unwrap().path());
    let pages = within("docs").filter(|it| it.extension().is_some_and(|it| it == "md"));
    let readmes = within(".").chain([checkout().into()]).map(|it| it.join("README.md"));
    let files: Vec<PathBuf> = pages
        .chain(readmes)
        .chain(within("mts-cli/template"))
        .chain(within("mts-cli/template/actors"))
        .filter(|it| it.is_file())
        .collect();
    assert!(files.len() > 30);
    for file in files {
        let text = fs::read_to_string(&file).unwrap();
        assert_eq!(text.lines().find(|line| misleads(line)), None, "{}", file.display());
    }

    for line in ["compose = \"0.1\"", "run `cargo add mts-core compose`"] {
        assert!(misleads(line), "{line}");
    }
}

#[test]
fn a_manifest_that_gives_the_path_of_compose_gets_ours() {
    let folder = tempfile::tempdir().unwrap();
    let path = checkout().join("compose");
    let manifest = format!(
        "[package]\nname = \"user\"\nedition = \"2024\"\n[lib]\npath = \"lib.rs\"\n\
         [dependencies]\ncompose = {{ path = {}, version = \"0.1.0\" }}\n[workspace]\n",
        json!(path)
    );
    fs::write(folder.path().join("Cargo.toml"), manifest).unwrap();
    let mut tree = Command::new(env!("CARGO"));
    let tree = Ran::from(tree.args(["tree", "--offline"]).current_dir(&folder).output().unwrap());
    assert!(tree.out.contains(&format!(" compose v0.1.0 ({})", path.display())), "{tree:?}");
}
