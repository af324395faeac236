//! A list of states that writes new ones over old ones.

/// Building a large state in place, over one of the same shape, is much faster than building it
/// elsewhere and moving it in.
#[derive(Debug)]
pub(crate) struct Pool<S> {
    /// The list, and after it states that wait to be overwritten.
    slots: Vec<S>,
    len: usize,
}

impl<S> Pool<S> {
    pub fn new() -> Self {
        Pool { slots: Vec::new(), len: 0 }
    }

    /// Adds an old state for the caller to write over, if there is one.
    #[inline(always)]
    pub fn revive(&mut self) -> Option<&mut S> {
        let slot = self.slots.get_mut(self.len)?;
        self.len += 1;
        Some(slot)
    }

    #[inline(always)]
    pub fn push(&mut self, state: S) {
        match self.slots.get_mut(self.len) {
            Some(slot) => *slot = state,
            None => self.slots.push(state),
        }
        self.len += 1;
    }

    /// Adds a copy of `state`, if `edit` accepts it, and says whether it did.
    #[inline(always)]
    pub fn push_if(&mut self, state: &S, edit: impl FnOnce(&mut S) -> bool) -> bool
    where
        S: Clone,
    {
        #[cold]
        fn lengthen<'a, S: Clone>(slots: &'a mut Vec<S>, state: &S) -> &'a mut S {
            slots.push_mut(state.clone())
        }
        let slot = match self.slots.get_mut(self.len) {
            Some(slot) => {
                slot.clone_from(state);
                slot
            }
            None => lengthen(&mut self.slots, state),
        };
        let accepted = edit(slot);
        self.len += usize::from(accepted);
        accepted
    }

    /// Keeps those from place `first` on that are `kept`, in order.
    pub fn retain(&mut self, first: usize, kept: &[bool]) {
        self.len = first;
        for (place, _) in (first..).zip(kept).filter(|it| *it.1) {
            self.slots.swap(self.len, place);
            self.len += 1;
        }
    }

    #[inline]
    pub fn as_slice(&self) -> &[S] {
        &self.slots[..self.len]
    }

    #[inline]
    pub fn as_mut_slice(&mut self) -> &mut [S] {
        &mut self.slots[..self.len]
    }

    /// Empties the list, and lends out what it held.
    #[inline]
    pub fn clear(&mut self) -> &mut [S] {
        &mut self.slots[..std::mem::take(&mut self.len)]
    }

    /// Empties the list, and moves the states at these rising `places` to the end of `row`.
    pub fn take_into(&mut self, places: &[u32], row: &mut Vec<S>) {
        let first = row.len();
        self.len = 0;
        row.extend(places.iter().rev().map(|&place| self.slots.swap_remove(place as usize)));
        row[first..].reverse();
    }

    pub fn drain(&mut self) -> impl ExactSizeIterator<Item = S> {
        self.slots.drain(..std::mem::take(&mut self.len))
    }

    pub fn into_vec(mut self) -> Vec<S> {
        self.slots.truncate(self.len);
        self.slots
    }
}
