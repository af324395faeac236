//! The manifests show the stack: each crate depends only on what it should.

use std::{
    collections::{BTreeMap, BTreeSet},
    process::Command,
};

use serde_json::Value;

/// The crates of this workspace that each one may depend on, besides `mts-core`. A name that ends
/// in `*` is a prefix. Dependencies of tests alone are free.
const ALLOWED: &[(&str, &[&str])] = &[
    ("mts-core", &[]),
    ("mts-text", &[]),
    ("mts-check", &[]),
    ("mts-node", &["mts-text", "mts-trace", "stack-*"]),
    ("mts-trace", &["compose", "mts-text", "stack-*"]),
    ("mts-theory", &["mts-check"]),
    ("mts-claims", &["compose", "mts-check", "mts-theory", "stack-*"]),
    ("mts-bench", &["compose"]),
    ("benches", &["compose", "mts-bench", "mts-check", "stack-*"]),
    ("broadcast", &["compose", "mts-cli"]),
    ("mts-load", &["mts-node"]),
    ("stack-generic", &["mts-text"]),
    ("stack-chain", &["stack-generic"]),
    ("stack-lcc", &["stack-chain"]),
    ("stack-ad", &["stack-lcc"]),
    ("stack-blocklace", &[]),
    ("stack-cordial", &["stack-blocklace", "stack-lcc"]),
    ("stack-grassroots", &["stack-ad", "stack-blocklace"]),
    ("stack-coins", &["stack-grassroots"]),
    ("stack-commit", &[]),
    ("stack-paxos", &[]),
    ("compose", &["mts-check", "mts-text", "stack-*"]),
    ("mts-explore", &["compose", "mts-check"]),
    ("mts-sim", &["compose", "mts-check", "mts-text"]),
    ("mts-cli", &["compose", "mts-*", "stack-*"]),
];

/// What each crate may not reach, even through others.
const OUT_OF_REACH: &[(&str, &[&str])] = &[
    ("stack-*", &["mts-check", "compose", "mts-node", "mts-cli", "tokio", "clap"]),
    ("mts-core", &["mts-*", "stack-*", "compose", "tokio", "clap"]),
    ("mts-check", &["stack-*", "tokio", "clap"]),
    ("compose", &["mts-node", "tokio", "clap"]),
    ("mts-explore", &["mts-node", "tokio", "clap"]),
];

/// Each package with the packages that it needs to build.
type Graph = BTreeMap<String, BTreeSet<String>>;

fn matches(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == name, |prefix| name.starts_with(prefix))
}

/// The members of the workspace, and the graph of all packages.
fn workspace() -> (BTreeSet<String>, Graph) {
    let output = Command::new(env!("CARGO"))
        .args(["metadata", "--format-version=1", "--all-features", "--filter-platform=host-tuple"])
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let metadata: Value = serde_json::from_slice(&output.stdout).unwrap();
    let list = |value: &Value| value.as_array().unwrap().clone();
    let packages = list(&metadata["packages"]);
    let name = |id: &Value| {
        let package = packages.iter().find(|package| package["id"] == *id).unwrap();
        package["name"].as_str().unwrap().to_owned()
    };
    let mut graph = Graph::new();
    for node in list(&metadata["resolve"]["nodes"]) {
        let builds = |edge: &&Value| list(&edge["dep_kinds"]).iter().any(|it| it["kind"] != "dev");
        let edges = list(&node["deps"]);
        let needs = edges.iter().filter(builds).map(|edge| name(&edge["pkg"]));
        graph.entry(name(&node["id"])).or_default().extend(needs);
    }
    (list(&metadata["workspace_members"]).iter().map(name).collect(), graph)
}

fn violations(members: &BTreeSet<String>, graph: &Graph) -> Vec<String> {
    let mut found = Vec::new();
    for member in members {
        let Some((_, allowed)) = ALLOWED.iter().find(|row| row.0 == member) else {
            found.push(format!("{member} has no row in ALLOWED"));
            continue;
        };
        for needed in graph[member].intersection(members) {
            if needed != "mts-core" && !allowed.iter().any(|it| matches(it, needed)) {
                found.push(format!("{member} depends on {needed}"));
            }
        }
        let (mut reached, mut next) = (BTreeSet::new(), Vec::from_iter(&graph[member]));
        while let Some(package) = next.pop() {
            if reached.insert(package) {
                next.extend(graph.get(package).into_iter().flatten());
            }
        }
        for (_, barred) in OUT_OF_REACH.iter().filter(|row| matches(row.0, member)) {
            let barred = reached.iter().filter(|name| barred.iter().any(|it| matches(it, name)));
            found.extend(barred.map(|name| format!("{member} reaches {name}")));
        }
    }
    found
}

#[test]
fn each_crate_depends_only_on_what_it_should() {
    let (members, mut graph) = workspace();
    assert_eq!(violations(&members, &graph), [""; 0]);

    // The same rules catch a skipped layer, and a runtime that comes in through another crate.
    graph.get_mut("stack-ad").unwrap().insert("stack-generic".to_owned());
    graph.get_mut("smallvec").unwrap().insert("tokio".to_owned());
    let found = violations(&members, &graph);
    for expected in ["stack-ad depends on stack-generic", "stack-commit reaches tokio"] {
        assert!(found.iter().any(|it| it == expected), "{found:?}");
    }
}
