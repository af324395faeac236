//! Whose store it is.

use mts_core::printable;
use serde::{Deserialize, Serialize};

use super::{Slot, Store, VERSION};
use crate::{Error, PublicKey, Roster};

#[derive(PartialEq, Serialize, Deserialize)]
struct Owner {
    protocol: String,
    key: PublicKey,
    group: Vec<PublicKey>,
}

impl Store {
    /// Marks a new store as this node's, and refuses one that is not.
    pub(crate) fn claim(
        &mut self,
        protocol: &str,
        key: PublicKey,
        group: Option<&Roster>,
    ) -> Result<(), Error> {
        let group = group.into_iter().flat_map(|group| (0..group.agents()).map(|it| group.key(it)));
        let owner = Owner { protocol: protocol.to_owned(), key, group: group.collect() };
        let wrong = match self.get::<u32>(Slot::Format)? {
            None => {
                self.put(Slot::Format, &VERSION);
                self.put(Slot::Owner, &owner);
                return Ok(());
            }
            Some(VERSION) => match self.expect::<Owner>(Slot::Owner)? {
                found if found == owner => return Ok(()),
                found if found.protocol != protocol => {
                    format!("was written under {}, not {protocol}", printable(&found.protocol))
                }
                found if found.key != key => {
                    format!("belongs to the node with the key {}", found.key)
                }
                _ => "was written in a group with other keys, or in another order".to_owned(),
            },
            Some(found) => format!("has format {found}, and this program reads {VERSION}"),
        };
        Err(Error::Setup(format!("{} {wrong}", self.name())))
    }
}
