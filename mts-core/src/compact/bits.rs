//! Sets and arrays that are one word while they are small.

use std::{
    fmt::{self, Debug},
    hash::{Hash, Hasher},
    marker::PhantomData,
    sync::Arc,
};

/// A set of small numbers.
///
/// ```
/// use mts_core::compact::Bits;
///
/// let voters = Bits::default().with(2).with(700);
/// assert_eq!(voters.iter().collect::<Vec<_>>(), [2, 700]);
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Bits {
    low: u64,
    high: High,
}

impl Bits {
    /// Whether `number` is in the set.
    #[inline]
    pub fn contains(&self, number: usize) -> bool {
        self.field(number, 1) != 0
    }

    /// Adds `number`.
    #[inline]
    pub fn insert(&mut self, number: usize) {
        self.set_field(number, 1, 1);
    }

    /// Takes `number` out.
    #[inline]
    pub fn remove(&mut self, number: usize) {
        self.set_field(number, 1, 0);
    }

    /// A copy with `number` added.
    #[inline]
    #[must_use]
    pub fn with(&self, number: usize) -> Bits {
        let mut copy = self.clone();
        copy.insert(number);
        copy
    }

    /// How many numbers there are.
    #[inline]
    pub fn len(&self) -> usize {
        let ones = |word: &u64| word.count_ones() as usize;
        ones(&self.low) + self.high().iter().map(ones).sum::<usize>()
    }

    /// Whether there are none.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.low == 0 && self.high.is_none()
    }

    /// The numbers, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        let words = std::iter::once(&self.low).chain(self.high());
        words.enumerate().flat_map(|(place, &(mut word))| {
            std::iter::from_fn(move || {
                let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
                word &= word - 1;
                Some(place * 64 + bit)
            })
        })
    }

    #[inline]
    fn high(&self) -> &[u64] {
        self.high.as_deref().map_or(&[], |words| words)
    }

    /// The bits under `mask` from bit `at` on. A field never straddles two words.
    #[inline]
    fn field(&self, at: usize, mask: u64) -> u64 {
        let word = if at < 64 { self.low } else { *self.high().get(at / 64 - 1).unwrap_or(&0) };
        word >> (at % 64) & mask
    }

    #[inline]
    fn set_field(&mut self, at: usize, mask: u64, value: u64) {
        if at < 64 {
            self.low = self.low & !(mask << at) | value << at;
        } else {
            self.high = with_high_field(self.high.take(), at - 64, mask, value);
        }
    }
}

/// The words after the first, with no zero at the end. The pointer is thin, and the code that clones
/// and drops it is short enough to inline.
type High = Option<Arc<Box<[u64]>>>;

#[cold]
fn with_high_field(high: High, at: usize, mask: u64, value: u64) -> High {
    let mut words = high.map_or(Vec::new(), |words| words.to_vec());
    words.resize(words.len().max(at / 64 + 1), 0);
    words[at / 64] = words[at / 64] & !(mask << (at % 64)) | value << (at % 64);
    while words.pop_if(|word| *word == 0).is_some() {}
    (!words.is_empty()).then(|| Arc::new(words.into_boxed_slice()))
}

impl Hash for Bits {
    #[inline]
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        #[cold]
        fn folded(set: &Bits) -> u64 {
            crate::fingerprint(&(set.low, set.high()))
        }
        hasher.write_u64(if self.high.is_none() { self.low } else { folded(self) });
    }
}

impl FromIterator<usize> for Bits {
    fn from_iter<I: IntoIterator<Item = usize>>(numbers: I) -> Bits {
        let mut set = Bits::default();
        numbers.into_iter().for_each(|number| set.insert(number));
        set
    }
}

impl Debug for Bits {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// A type with few values, which fits in a [`Packed`] array.
pub trait Small: Copy + PartialEq + 'static {
    /// Every value. An array starts out holding the first.
    const ALL: &'static [Self];
}

impl Small for bool {
    const ALL: &'static [bool] = &[false, true];
}

/// A [`Small`] value for each agent, in a few bits each. It does not store how many agents there
/// are: every place that was never set holds the first value.
///
/// ```
/// use mts_core::compact::{Packed, Small};
///
/// #[derive(Clone, Copy, Debug, PartialEq)]
/// enum Light { Red, Amber, Green }
///
/// impl Small for Light {
///     const ALL: &'static [Light] = &[Light::Red, Light::Amber, Light::Green];
/// }
///
/// let lights = Packed::default().with(1, Light::Green);
/// assert_eq!(lights.first(2).collect::<Vec<_>>(), [Light::Red, Light::Green]);
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Packed<T>(Bits, PhantomData<T>);

impl<T: Small> Packed<T> {
    const WIDTH: usize = (T::ALL.len().next_power_of_two().ilog2() as usize).next_power_of_two();
    const MASK: u64 = (1 << Self::WIDTH) - 1;

    /// The value at `place`.
    #[inline]
    pub fn get(&self, place: usize) -> T {
        T::ALL[self.0.field(place * Self::WIDTH, Self::MASK) as usize]
    }

    /// Puts `value` at `place`.
    ///
    /// # Panics
    /// If `value` is missing from [`Small::ALL`].
    #[inline]
    pub fn set(&mut self, place: usize, value: T) {
        let code = T::ALL.iter().position(|it| *it == value).expect("Small::ALL lacks a value");
        self.0.set_field(place * Self::WIDTH, Self::MASK, code as u64);
    }

    /// A copy with `value` at `place`.
    #[inline]
    #[must_use]
    pub fn with(&self, place: usize, value: T) -> Self {
        let mut copy = self.clone();
        copy.set(place, value);
        copy
    }

    /// The values at `0..count`.
    #[inline]
    pub fn first(&self, count: usize) -> impl Iterator<Item = T> {
        (0..count).map(|place| self.get(place))
    }
}

impl<T> Default for Packed<T> {
    fn default() -> Self {
        Packed(Bits::default(), PhantomData)
    }
}

impl<T: Small> FromIterator<T> for Packed<T> {
    fn from_iter<I: IntoIterator<Item = T>>(values: I) -> Self {
        let mut array = Packed::default();
        values.into_iter().enumerate().for_each(|(place, value)| array.set(place, value));
        array
    }
}

impl<T: Small + Debug> Debug for Packed<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let used = self.0.iter().last().map_or(0, |bit| bit / Self::WIDTH + 1);
        f.debug_list().entries(self.first(used)).finish_non_exhaustive()
    }
}
