//! The options of a stack whose lowest layer is a group of actors.

use clap::Args;
use mts_actor::Network;

use crate::{Entry, Error, selection::between};

const MOST_CAPACITY: usize = 1_000;
const MOST_CLIENTS: usize = 100;
pub(crate) const DEFAULT_CAPACITY: usize = 2;

#[derive(Args, Clone, Debug, Default)]
#[command(next_help_heading = "The stack")]
pub(crate) struct GroupArgs {
    /// The actors' network: fifo, lossy-fifo, unordered, lossy or duplicating
    #[arg(long, value_name = "NAME")]
    pub network: Option<Network>,
    /// Explore only states in which no link holds more messages [default: 2]
    #[arg(long, value_name = "N", value_parser = between(1, MOST_CAPACITY))]
    pub capacity: Option<usize>,
    /// The number of clients
    #[arg(long, value_name = "N", value_parser = between(1, MOST_CLIENTS))]
    pub clients: Option<usize>,
}

impl GroupArgs {
    /// Each option that was given, with its value.
    pub fn given(&self) -> impl Iterator<Item = (&'static str, String)> {
        let all = [
            ("network", self.network.map(|it| it.to_string())),
            ("capacity", self.capacity.map(|it| it.to_string())),
            ("clients", self.clients.map(|it| it.to_string())),
        ];
        all.into_iter().filter_map(|(name, value)| Some((name, value?)))
    }

    /// Takes the `saved` value of each option that was not given.
    pub fn fill<'a>(&mut self, saved: impl Fn(&str) -> Option<&'a str>) -> Result<(), String> {
        let network = saved("network").map(str::parse).transpose();
        self.network = self.network.or(network.map_err(|cause| format!("network: {cause}"))?);
        for (name, number, most) in [
            ("capacity", &mut self.capacity, MOST_CAPACITY),
            ("clients", &mut self.clients, MOST_CLIENTS),
        ] {
            let found = saved(name).map(between(1, most)).transpose();
            *number = number.or(found.map_err(|cause| format!("{name}: {cause}"))?);
        }
        Ok(())
    }

    /// Refuses each option that `who`, which may be an `entry`, does not take.
    pub fn accept(&self, who: &str, entry: Option<&Entry>) -> Result<(), Error> {
        let takes = |option: &str| match option {
            "clients" => entry.is_some_and(|it| it.clients.is_some()),
            _ => entry.is_some_and(|it| it.network.is_some()),
        };
        match self.given().find(|it| !takes(it.0)) {
            Some((option, _)) => Err(Error::new(format!("{who} takes no --{option}"))),
            None => Ok(()),
        }
    }
}
