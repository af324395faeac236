//! `mts list`.

use std::fmt;

use clap::Args;
use mts_stack::Property;
use serde::Serialize;

use crate::{
    Catalogue, Entry, Error,
    error::Status,
    files,
    group::DEFAULT_CAPACITY,
    output::{self, BOLD},
};

/// List the stacks, with their parameters and faults
#[derive(Args)]
pub(super) struct List {
    /// Print one JSON document and nothing else
    #[arg(long)]
    json: bool,
}

impl List {
    pub fn run(self, catalogue: &Catalogue) -> Result<Status, Error> {
        let stacks = catalogue.entries.iter().map(Listing::of).collect::<Result<Vec<_>, _>>()?;
        if self.json {
            output::print_json(&serde_json::json!({ "stacks": stacks }))?;
        } else {
            let stacks: String = stacks.iter().map(Listing::to_string).collect();
            let hint = files::HINT.unwrap_or_default();
            output::print(format!("{stacks}The numbers are defaults. {hint}"))?;
        }
        Ok(Status::Passed)
    }
}

#[derive(Serialize)]
struct Listing<'a> {
    name: &'a str,
    about: &'a str,
    layers: Vec<String>,
    agents: Option<usize>,
    values: Option<usize>,
    depth: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    clients: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    network: Option<&'static str>,
    program: bool,
    properties: Vec<Property>,
    faults: Vec<String>,
}

impl Listing<'_> {
    fn of(entry: &Entry) -> Result<Listing<'_>, Error> {
        let stack = entry.build(&entry.defaults())?;
        let mut faults = Vec::new();
        for fault in stack.offered() {
            let family = match fault.name().rsplit_once(':') {
                Some((kind, _)) => format!("{kind}:AGENT"),
                None => fault.name().to_owned(),
            };
            if !faults.contains(&family) {
                faults.push(family);
            }
        }
        Ok(Listing {
            name: &entry.name,
            about: &entry.about,
            layers: stack.names().into_iter().map(String::from).collect(),
            agents: entry.agents,
            values: entry.values,
            depth: entry.depth,
            clients: entry.clients,
            network: entry.network.map(|it| it.name()),
            program: entry.programs,
            properties: stack.declared().to_vec(),
            faults,
        })
    }
}

impl fmt::Display for Listing<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers = [
            ("agents", self.agents),
            ("values", self.values),
            ("depth", self.depth),
            ("clients", self.clients),
        ];
        let options = numbers.iter().filter_map(|&(name, it)| Some(format!("--{name} {}", it?)));
        let network =
            self.network.map(|it| format!("--network {it} --capacity {DEFAULT_CAPACITY}"));
        let options: Vec<_> =
            options.chain(network).chain(self.program.then(|| "[--program FILE]".into())).collect();
        let properties: Vec<_> = self.properties.iter().map(Property::to_string).collect();

        writeln!(f, "{BOLD}{}{BOLD:#}: {}", self.name, self.about)?;
        for (heading, items) in [
            ("layers", self.layers.join(" → ")),
            ("options", options.join(" ")),
            ("checks", properties.join(", ")),
            ("faults", self.faults.join(", ")),
        ] {
            if !items.is_empty() {
                writeln!(f, "  {heading:8} {items}")?;
            }
        }
        writeln!(f)
    }
}
