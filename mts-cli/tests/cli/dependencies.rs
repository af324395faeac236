//! The manifests show the stack: each crate depends only on what it should.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::cargo;

/// The crates of this workspace that each one may depend on, besides `mts-core`. A name that ends
/// in `*` is a prefix. Dependencies of tests alone are free.
const ALLOWED: &[(&str, &[&str])] = &[
    ("mts-core", &[]),
    ("mts-text", &[]),
    ("mts-actor", &[]),
    ("mts-check", &[]),
    ("mts-theory", &["mts-check"]),
    ("mts-stack", &["mts-check"]),
    ("mts-bench", &["mts-stack"]),
    ("mts-explore", &["mts-check", "mts-stack"]),
    ("mts-sim", &["mts-check", "mts-stack", "mts-text"]),
    ("mts-trace", &["mts-actor", "mts-stack", "mts-text"]),
    ("mts-node", &["mts-actor", "mts-stack", "mts-text", "mts-trace"]),
    (
        "mts-commands",
        &[
            "mts-actor",
            "mts-check",
            "mts-explore",
            "mts-sim",
            "mts-stack",
            "mts-text",
            "mts-theory",
            "mts-trace",
        ],
    ),
    ("stack-generic", &["mts-text"]),
    ("stack-chain", &["stack-generic"]),
    ("stack-lcc", &["stack-chain"]),
    ("stack-ad", &["stack-lcc"]),
    ("stack-blocklace", &[]),
    ("stack-cordial", &["stack-blocklace", "stack-lcc"]),
    ("stack-grassroots", &["stack-ad", "stack-blocklace"]),
    ("stack-coins", &["stack-grassroots"]),
    ("stack-commit", &[]),
    ("stack-commit-net", &["mts-actor", "stack-commit"]),
    ("stack-paxos", &[]),
    ("stack-abp", &["mts-actor"]),
    ("stack-abd", &["mts-actor"]),
    ("mts-compose", &["mts-stack", "stack-*"]),
    ("compose", &["mts-compose", "mts-stack"]),
    ("mts-claims", &["mts-check", "mts-compose", "mts-stack", "mts-theory", "stack-*"]),
    ("mts-cli", &["mts-*", "stack-*"]),
    ("mts-load", &["mts-node"]),
    (
        "benches",
        &["compose", "mts-actor", "mts-bench", "mts-check", "mts-compose", "mts-stack", "stack-*"],
    ),
    ("broadcast", &["mts-actor", "mts-commands", "mts-stack"]),
];

/// The tools, which know no protocol, each with what its features may add to its row above.
const TOOLS: &[(&str, &[&str])] = &[
    ("mts-actor", &[]),
    ("mts-check", &[]),
    ("mts-theory", &[]),
    ("mts-stack", &[]),
    ("mts-bench", &[]),
    ("mts-explore", &[]),
    ("mts-sim", &[]),
    ("mts-trace", &["mts-compose", "stack-ad", "stack-cordial"]),
    ("mts-node", &["stack-ad", "stack-blocklace", "stack-cordial", "stack-grassroots"]),
    ("mts-commands", &["mts-compose", "mts-node", "stack-generic"]),
];

/// What each crate may not reach, even through others.
const OUT_OF_REACH: &[(&str, &[&str])] = &[
    ("stack-*", &["mts-check", "mts-node", "mts-cli", "tokio", "clap"]),
    ("mts-core", &["mts-*", "stack-*", "tokio", "clap"]),
    ("mts-check", &["stack-*", "tokio", "clap"]),
    ("compose", &["mts-node", "tokio", "clap"]),
    ("mts-explore", &["mts-node", "tokio", "clap"]),
    ("mts-*", &["compose"]),
];

/// Each package with the packages that it needs to build.
type Graph = BTreeMap<String, BTreeSet<String>>;

fn matches(pattern: &str, name: &str) -> bool {
    pattern.strip_suffix('*').map_or(pattern == name, |prefix| name.starts_with(prefix))
}

/// The members of the workspace, and the graph of all packages.
fn workspace() -> (BTreeSet<String>, Graph) {
    let metadata = cargo("metadata --format-version=1 --all-features --filter-platform=host-tuple");
    let metadata: Value = serde_json::from_str(&metadata).unwrap();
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

/// What cargo builds for the tools with these options.
fn tools(options: &str) -> Graph {
    let packages: String = TOOLS.iter().map(|(tool, _)| format!(" -p {tool}")).collect();
    let tree = cargo(&format!("tree --edges=no-dev --prefix=depth {options}{packages}"));
    let (mut graph, mut path) = (Graph::new(), Vec::<&str>::new());
    for line in tree.lines().filter_map(|line| line.split_whitespace().next()) {
        let (depth, name) = line.split_at(line.find(|it: char| !it.is_ascii_digit()).unwrap());
        path.truncate(depth.parse().unwrap());
        if let Some(&parent) = path.last() {
            graph.entry(parent.to_owned()).or_default().insert(name.to_owned());
        }
        path.push(name);
    }
    graph
}

fn reach<'a>(graph: &'a Graph, from: &str) -> BTreeSet<&'a String> {
    let (mut reached, mut next) = (BTreeSet::new(), Vec::from_iter(&graph[from]));
    while let Some(package) = next.pop() {
        if reached.insert(package) {
            next.extend(graph.get(package).into_iter().flatten());
        }
    }
    reached
}

fn protocols_in_tools(graph: &Graph) -> Vec<String> {
    let of_tool = |&(tool, _): &(&'static str, _)| {
        let protocols = reach(graph, tool).into_iter().filter(|name| matches("stack-*", name));
        protocols.map(move |name| format!("{tool} reaches {name}"))
    };
    TOOLS.iter().flat_map(of_tool).collect()
}

fn violations(members: &BTreeSet<String>, graph: &Graph) -> Vec<String> {
    let mut found = Vec::new();
    for member in members {
        let Some((_, allowed)) = ALLOWED.iter().find(|row| row.0 == member) else {
            found.push(format!("{member} has no row in ALLOWED"));
            continue;
        };
        let optional = TOOLS.iter().find(|row| row.0 == member).map_or(&[][..], |row| row.1);
        for needed in graph[member].intersection(members) {
            let is_optional = optional.contains(&needed.as_str());
            if needed != "mts-core" && !is_optional && !allowed.iter().any(|it| matches(it, needed))
            {
                found.push(format!("{member} depends on {needed}"));
            }
        }
        let reached = reach(graph, member);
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

    // The same rules catch a skipped layer, a protocol that a tool does not name, and a runtime
    // that comes in through another crate.
    graph.get_mut("stack-ad").unwrap().insert("stack-generic".to_owned());
    graph.get_mut("mts-node").unwrap().insert("stack-paxos".to_owned());
    graph.get_mut("smallvec").unwrap().insert("tokio".to_owned());
    let found = violations(&members, &graph);
    for expected in [
        "stack-ad depends on stack-generic",
        "mts-node depends on stack-paxos",
        "stack-commit reaches tokio",
    ] {
        assert!(found.iter().any(|it| it == expected), "{found:?}");
    }
}

#[test]
fn the_raft_crate_is_out_of_this_workspace() {
    let (members, graph) = workspace();
    assert!(!members.contains("stack-raft") && !graph.contains_key("raft"));
}

#[test]
fn no_tool_reaches_a_protocol_without_its_features() {
    let mut graph = tools("--no-default-features");
    assert_eq!(protocols_in_tools(&graph), [""; 0]);

    // The same rule catches a protocol that comes in through another crate, or through a feature.
    graph.get_mut("mts-text").unwrap().insert("stack-ad".to_owned());
    for graph in [graph, tools("--all-features")] {
        let found = protocols_in_tools(&graph);
        assert!(found.iter().any(|it| it == "mts-commands reaches stack-ad"), "{found:?}");
    }
}

#[test]
fn a_program_that_only_checks_builds_no_runtime() {
    let has_tokio = |options| reach(&tools(options), "mts-commands").contains(&"tokio".to_owned());
    assert!(!has_tokio("--no-default-features") && !has_tokio(""));
    assert!(has_tokio("--features=mts-commands/node"));
}
