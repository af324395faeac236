//! The trace is a copy of the store's steps, one line each, so a crash cannot make them differ.

use std::{
    io::{Cursor, Seek, Write},
    path::Path,
};

use mts_trace::{Header, Writer};

use crate::{
    Digest, Error, Roster,
    core::Core,
    error::shown,
    store::{Record, Slot},
};

pub(crate) struct Trace<W = std::fs::File> {
    writer: Writer<W>,
    name: String,
}

impl Trace {
    /// Goes on with the trace at `path`, and adds the stored steps that it lacks.
    pub(crate) fn open(path: &Path, core: &Core) -> Result<Trace, Error> {
        let writer = Writer::recover(path, &header(core)?, core.steps())?;
        let mut trace = Trace { writer, name: shown(path) };
        trace.follow(core)?;
        Ok(trace)
    }
}

/// The whole trace of a node.
pub(crate) fn text(core: &Core) -> Result<Vec<u8>, Error> {
    let failed = |cause| Error::system("write a trace", cause);
    let writer = Writer::new(Cursor::new(Vec::new()), &header(core)?).map_err(failed)?;
    let mut trace = Trace { writer, name: "a trace".to_owned() };
    trace.follow(core)?;
    Ok(trace.writer.finish().map_err(failed)?.into_inner())
}

impl<W: Write + Seek> Trace<W> {
    /// Adds the steps up to the last commit, which must be the core's last step.
    pub(crate) fn follow(&mut self, core: &Core) -> Result<(), Error> {
        let failed = |cause| Error::system(format!("write {}", self.name), cause);
        for number in self.writer.steps()..core.steps() {
            let Record { step, ordered } = core.store().expect(Slot::Step(number))?;
            let record = core.adapter().trace(&step, &ordered).ok_or_else(|| untraced(core))?;
            self.writer.append(record).map_err(failed)?;
            if number % 1024 == 0 {
                self.writer.flush().map_err(failed)?;
            }
        }
        self.writer.flush().map_err(failed)
    }
}

fn header(core: &Core) -> Result<Header, Error> {
    let group = core.adapter().group().ok_or_else(|| untraced(core))?;
    Ok(header_of(core.adapter().name(), group))
}

/// The first line of a member's trace, which names its group by the keys.
pub(crate) fn header_of(protocol: &str, group: &Roster) -> Header {
    let keys: Vec<_> = (0..group.agents()).map(|agent| *group.key(agent).as_bytes()).collect();
    let name = Digest::of(keys.as_flattened()).to_string();
    Header::new(protocol, group.me(), group.agents()).in_group(&name[..16])
}

fn untraced(core: &Core) -> Error {
    Error::Setup(format!("{} records no trace", core.adapter().name()))
}
