//! The numbers of a configuration.

use std::ops::{Deref, DerefMut};

/// Enough for three actors. With its length it is 32 bytes, which are copied at once.
const INLINE: usize = 7;

/// A list of fixed length.
pub(crate) enum Words {
    Inline(u8, [u32; INLINE]),
    Heap(Box<[u32]>),
}

impl FromIterator<u32> for Words {
    fn from_iter<I: IntoIterator<Item = u32>>(words: I) -> Self {
        let (mut words, mut inline, mut len) = (words.into_iter().fuse(), [0; INLINE], 0);
        for (slot, word) in inline.iter_mut().zip(&mut words) {
            (*slot, len) = (word, len + 1);
        }
        match words.next() {
            None => Words::Inline(len, inline),
            more => Words::Heap(inline.into_iter().chain(more).chain(words).collect()),
        }
    }
}

impl Clone for Words {
    #[inline]
    fn clone(&self) -> Self {
        match self {
            Words::Inline(len, words) => Words::Inline(*len, *words),
            Words::Heap(words) => Words::Heap(words.clone()),
        }
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        match (self, source) {
            (Words::Inline(len, words), Words::Inline(theirs, source)) => {
                (*len, *words) = (*theirs, *source)
            }
            (Words::Heap(words), Words::Heap(source)) => words.clone_from(source),
            (words, _) => *words = source.clone(),
        }
    }
}

impl Deref for Words {
    type Target = [u32];

    #[inline]
    fn deref(&self) -> &[u32] {
        match self {
            Words::Inline(len, words) => &words[..usize::from(*len).min(INLINE)],
            Words::Heap(words) => words,
        }
    }
}

impl DerefMut for Words {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u32] {
        match self {
            Words::Inline(len, words) => &mut words[..usize::from(*len).min(INLINE)],
            Words::Heap(words) => words,
        }
    }
}
