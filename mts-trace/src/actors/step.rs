//! One line of a hosted actor's trace.

use std::fmt::{self, Debug, Write};

use mts_actor::{Caller, Effect, EffectOf, Hostable};
use mts_core::Agent;
use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The version of these steps, which each start repeats.
pub const VERSION: u32 = 1;
/// How many bytes of a message or a timer are shown.
const SHOWN: usize = 160;

/// The JSON of a request, and of all replies of one step, may have so many bytes and levels.
const MOST_BYTES: usize = crate::LINE_LIMIT / 3;
const MOST_LEVELS: usize = 100;

/// What a host sends on one link is numbered from 0 in each of its runs, which count from 1.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Serial(pub u64, pub u64);

/// A reaction, or the arrival of a reply that another actor gave to a client of this node.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Step {
    /// The node's clock, in microseconds since 1970.
    pub at: u64,
    /// What it reacted to.
    pub on: Cause,
    /// The place of the option that each choice took.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<usize>,
    /// Each reply as a client gets it, or `null` where a trace cannot hold that.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub replies: Vec<(Caller, Value)>,
    /// A [`Digest`] of all effects.
    pub effects: String,
}

/// An event. A replay makes each message and timer again, so only their start is shown.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
#[expect(missing_docs, reason = "docs/traces.md has the format")]
pub enum Cause {
    Start {
        version: u32,
        restored: String,
    },
    Message {
        from: Agent,
        serial: Serial,
        text: String,
    },
    /// `number` counts the timers that were set before this one, since the last start.
    Timeout {
        number: u64,
        text: String,
    },
    Request {
        caller: Caller,
        request: Value,
    },
    Reply {
        from: Agent,
        serial: Serial,
    },
}

impl Step {
    /// The record of a reaction.
    pub fn new<P: Hostable>(
        at: u64,
        on: Cause,
        choices: Vec<usize>,
        effects: &[EffectOf<P>],
    ) -> Step {
        let (mut digest, mut replies) = (Digest::default(), Vec::new());
        let mut room = MOST_BYTES;
        for effect in effects {
            match effect {
                Effect::Send(to, message) => digest.add(&("send", to, message)),
                Effect::SetTimer(timer, after) => digest.add(&("set", timer, after.as_nanos())),
                Effect::CancelTimer(timer) => digest.add(&("cancel", timer)),
                Effect::Save(slot, value) => digest.add(&("save", slot, value)),
                Effect::Erase(slot) => digest.add(&("erase", slot)),
                Effect::Reply(caller, reply) => {
                    digest.add(&("reply", caller.client(), caller.serial(), reply));
                    replies.push((*caller, json(reply, &mut room).unwrap_or_default()));
                }
                other => digest.add(other),
            }
        }
        Step { at, on, choices, replies, effects: digest.finish() }
    }
}

/// `value` as JSON that a trace can hold, whose bytes are taken from `room`.
fn json(value: &impl Serialize, room: &mut usize) -> Result<Value, String> {
    fn fits(value: &Value, levels: usize) -> bool {
        match value {
            Value::Array(all) => levels > 0 && all.iter().all(|it| fits(it, levels - 1)),
            Value::Object(all) => levels > 0 && all.values().all(|it| fits(it, levels - 1)),
            _ => true,
        }
    }
    let value = serde_json::to_value(value).map_err(|it| it.to_string())?;
    if !fits(&value, MOST_LEVELS) {
        return Err(format!("it is nested more than {MOST_LEVELS} deep"));
    }
    let left = room.checked_sub(value.to_string().len());
    *room = left.ok_or_else(|| format!("its JSON has over {MOST_BYTES} bytes"))?;
    Ok(value)
}

/// `request` as a trace holds it, or why a replay would not get it back.
pub fn recorded<P: Hostable>(request: &P::Request) -> Result<Value, String> {
    let value = json(request, &mut { MOST_BYTES })?;
    match P::Request::deserialize(&value) {
        Ok(again) if again == *request => Ok(value),
        _ => Err("its JSON does not read back as it was".to_owned()),
    }
}

/// A hash of values as `Debug` prints them.
#[derive(Debug, Default)]
pub struct Digest(blake3::Hasher, String);

impl Digest {
    /// Takes the next value.
    pub fn add(&mut self, value: &dyn Debug) {
        self.1.clear();
        let _ = writeln!(self.1, "{value:?}");
        self.0.update(self.1.as_bytes());
    }

    /// The first 64 bits of BLAKE3, in hexadecimal.
    pub fn finish(&self) -> String {
        self.0.finalize().to_hex()[..16].to_owned()
    }
}

/// The start of `value` as `Debug` prints it.
pub fn shown(value: &dyn Debug) -> String {
    struct Start(String);

    impl Write for Start {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            let fits = text.floor_char_boundary(SHOWN - self.0.len());
            self.0.push_str(&text[..fits]);
            if fits < text.len() { Err(fmt::Error) } else { Ok(()) }
        }
    }

    let mut start = Start(String::new());
    match write!(start, "{value:?}") {
        Ok(()) => start.0,
        Err(_) => start.0 + "…",
    }
}

/// The node at which `caller` asked. Each node gives its clients numbers that no other has.
pub fn home(caller: Caller, agents: usize) -> Agent {
    caller.client() % agents
}
