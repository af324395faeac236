//! The caller's limits on a validation.

use std::fmt;

/// Gets the bytes that are about to be taken at once, and gives the reason to stop.
type Ask = dyn Fn(usize) -> Result<(), String>;

/// By default it never stops.
#[derive(Default)]
pub(crate) struct Poll(Option<Box<Ask>>);

impl Poll {
    pub fn new<E: fmt::Display>(poll: impl Fn(usize) -> Result<(), E> + 'static) -> Poll {
        Poll(Some(Box::new(move |bytes| poll(bytes).map_err(|reason| reason.to_string()))))
    }

    pub fn ask(&self, bytes: usize) -> Result<(), String> {
        self.0.as_ref().map_or(Ok(()), |ask| ask(bytes))
    }
}

impl fmt::Debug for Poll {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if self.0.is_some() { "limits" } else { "no limits" })
    }
}
