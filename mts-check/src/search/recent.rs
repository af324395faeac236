//! The steps that a thread has lately taken, by the fingerprints of their ends.

use std::mem;

/// As many as stay in a core's own cache.
const SLOTS: usize = 1 << 14;
const LOW: u64 = SLOTS as u64 - 1;

/// No fingerprint is below this, so none is taken for an unused slot.
pub(super) const LEAST_PRINT: u64 = SLOTS as u64;

/// It spares most successors both a visit to the shared table and a comparison with their siblings.
///
/// A fingerprint's low bits choose its slot. In their place, the slot holds the step's serial number.
pub(super) struct Recent(Box<[u64; SLOTS]>);

/// What is known of a step's end from the step that last had its slot.
pub(super) struct Meeting {
    /// Whether that step had the same fingerprint.
    pub again: bool,
    /// How many steps ago that was, or fewer, since serial numbers wrap round.
    pub ago: usize,
}

impl Recent {
    /// The most steps that [`Meeting::ago`] can tell apart.
    pub const SPAN: usize = SLOTS;

    pub fn new() -> Self {
        Recent(Box::new([0; SLOTS]))
    }

    #[inline(always)]
    pub fn meet(&mut self, print: u64, serial: u64) -> Meeting {
        let old = mem::replace(&mut self.0[(print & LOW) as usize], print & !LOW | serial & LOW);
        Meeting { again: old ^ print <= LOW, ago: (serial.wrapping_sub(old) & LOW) as usize }
    }
}
