//! The 64-bit hash by which a large search tells states apart.

use std::hash::{Hash, Hasher};

use xxhash_rust::xxh3::{xxh3_64, xxh3_128};

/// The XXH3 hash of all that `value` writes to a hasher.
///
/// Every integer is kept at its full width, and every run of bytes with its length, so values with
/// a derived `Hash` share a fingerprint only by chance. It is the same in every run of a program,
/// but may differ between machines and releases: do not store it.
///
/// ```
/// use mts_core::fingerprint;
///
/// assert_eq!(fingerprint(&("b", "11")), fingerprint(&("b", "11")));
/// assert_ne!(fingerprint(&("b", "11")), fingerprint(&("1b", "1")));
/// ```
#[inline(always)]
pub fn fingerprint<T: Hash + ?Sized>(value: &T) -> u64 {
    let mut stream = Stream { bytes: [0; CAPACITY], len: 0 };
    value.hash(&mut stream);
    stream.finish()
}

/// The longest input that XXH3 hashes without its slower set-up.
const CAPACITY: usize = 240;

/// Collects bytes to hash them at once. For a state of fixed size, the buffer compiles away.
struct Stream {
    bytes: [u8; CAPACITY],
    len: usize,
}

impl Stream {
    #[inline(always)]
    fn append(&mut self, bytes: &[u8]) {
        match self.bytes.get_mut(self.len..self.len + bytes.len()) {
            Some(room) => {
                room.copy_from_slice(bytes);
                self.len += bytes.len();
            }
            None => self.overflow(bytes),
        }
    }

    /// A full buffer shrinks to 128 bits, so that chaining adds nothing to the odds of a collision.
    #[inline(never)]
    fn overflow(&mut self, mut bytes: &[u8]) {
        while self.len + bytes.len() > CAPACITY {
            let (head, tail) = bytes.split_at(CAPACITY - self.len);
            self.bytes[self.len..].copy_from_slice(head);
            let hash = xxh3_128(&self.bytes).to_le_bytes();
            self.bytes[..hash.len()].copy_from_slice(&hash);
            (self.len, bytes) = (hash.len(), tail);
        }
        self.bytes[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }
}

macro_rules! integers {
    ($($method:ident: $integer:ty),*) => {$(
        #[inline(always)]
        fn $method(&mut self, number: $integer) {
            self.append(&number.to_le_bytes());
        }
    )*};
}

impl Hasher for Stream {
    #[inline(always)]
    fn finish(&self) -> u64 {
        xxh3_64(&self.bytes[..self.len])
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        match u8::try_from(bytes.len()) {
            Ok(short) if short < u8::MAX => self.write_u8(short),
            _ => {
                self.write_u8(u8::MAX);
                self.write_usize(bytes.len());
            }
        }
        self.append(bytes);
    }

    integers!(write_u8: u8, write_u16: u16, write_u32: u32, write_u64: u64, write_u128: u128);
    integers!(write_i8: i8, write_i16: i16, write_i32: i32, write_i64: i64, write_i128: i128);
    integers!(write_usize: usize, write_isize: isize);
}
