//! What a protocol needs in order to run on real machines.

use serde::{Serialize, de::DeserializeOwned};

use crate::{Configuration, Network, Protocol};

/// A [`Protocol`] whose messages, requests, replies and durable values have serde, so that a host can
/// run it. Every such protocol has this trait.
#[diagnostic::on_unimplemented(
    note = "derive `serde::Serialize` and `serde::Deserialize` for its Message, Request, Reply and Durable"
)]
pub trait Hostable:
    Protocol<
        Message: Serialize + DeserializeOwned,
        Request: Serialize + DeserializeOwned,
        Reply: Serialize + DeserializeOwned,
        Durable: Serialize + DeserializeOwned,
    >
{
}

impl<P> Hostable for P where
    P: Protocol<
            Message: Serialize + DeserializeOwned,
            Request: Serialize + DeserializeOwned,
            Reply: Serialize + DeserializeOwned,
            Durable: Serialize + DeserializeOwned,
        >
{
}

impl<P: Protocol> Configuration<P> {
    /// The network of its group.
    pub fn network(&self) -> Network {
        self.tables().setup.network
    }
}
