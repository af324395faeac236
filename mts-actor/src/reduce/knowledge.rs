//! What one reduced search goes by.

use std::sync::{OnceLock, RwLock};

use foldhash::{HashMap, HashSet};

use super::{futures::Futures, stale::Echoes};
use crate::{
    Configuration, Protocol,
    sight::Sight,
    tables::{Cause, Id, Tables},
};

/// Past this, the last clients are taken to have all of their requests still to make.
const MOST_OUTLOOKS: usize = 128;

pub(super) struct Knowledge {
    pub causes: HashSet<Cause>,
    pub sight: Sight,
    /// For each of the first clients, one more than the requests that it can make.
    radices: Vec<usize>,
    /// By how many requests those have made. A reply that is stale now would often matter to an actor
    /// that could be asked the same again.
    outlooks: Vec<OnceLock<Outlook>>,
}

pub(super) struct Outlook {
    pub futures: Futures,
    /// By component and message.
    pub stale: RwLock<HashMap<(usize, Id), Echoes>>,
}

impl Knowledge {
    pub fn new<P: Protocol>(tables: &Tables<P>, causes: HashSet<Cause>, sight: Sight) -> Self {
        let (mut radices, mut count) = (Vec::new(), 1);
        for client in &tables.setup.clients {
            let made = (0..MOST_OUTLOOKS).take_while(|&it| !client.options(it).is_empty()).count();
            if count * (made + 1) > MOST_OUTLOOKS {
                break;
            }
            count *= made + 1;
            radices.push(made + 1);
        }
        Knowledge {
            causes,
            sight,
            radices,
            outlooks: (0..count).map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn outlook<P: Protocol>(&self, from: &Configuration<P>) -> &Outlook {
        let made = &from.requests_made()[..self.radices.len()];
        let place = made.iter().zip(&self.radices).fold(0, |all, (made, radix)| all * radix + made);
        self.outlooks[place].get_or_init(|| Outlook {
            futures: Futures::new(from.tables(), self.causes.iter(), made),
            stale: RwLock::default(),
        })
    }
}
