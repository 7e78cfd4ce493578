//! Sets of keys, each with a dense number.
//!
//! This is the inner loop on a large hub. A slot holds half a hash beside the number, so a lookup
//! costs one cache miss where a general table takes two or three, and growing never reads a key.

use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::key_set::{hash, same};
use super::slots::Slots;
use crate::budget::{Meter, Stop};

const EMPTY: u64 = 0;
const FIRST_SLOTS: usize = 64;

/// For keys of a fixed number of words.
pub(crate) struct KeyTable {
    width: usize,
    keys: Vec<u64>,
    index: HashIndex,
}

impl KeyTable {
    pub(crate) fn new(width: usize) -> Self {
        KeyTable { width, keys: Vec::new(), index: HashIndex::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.index.len
    }

    #[inline]
    pub(crate) fn key(&self, number: usize) -> &[u64] {
        &self.keys[number * self.width..][..self.width]
    }

    /// The number of `key`. It is the old [`KeyTable::len`] if the key is new.
    #[inline]
    pub(crate) fn insert(&mut self, key: &[u64], meter: &Meter) -> Result<usize, Stop> {
        let tag = tag(key.iter().copied());
        if let Some(number) = self.index.find(tag, |number| same(self.key(number), key)) {
            return Ok(number);
        }
        let number = self.index.add(tag, meter)?;
        self.keys.extend_from_slice(key);
        Ok(number)
    }

    /// Asks for the slot of `key` early, so that several cache misses overlap.
    #[inline]
    pub(crate) fn touch(&self, key: &[u64]) {
        std::hint::black_box(self.index.slots[self.index.home(tag(key.iter().copied()))]);
    }
}

/// For keys of any number of bytes.
#[derive(Default)]
pub(crate) struct ByteTable {
    /// The keys, one after another, and where each ends.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    index: HashIndex,
}

impl ByteTable {
    pub(crate) fn len(&self) -> usize {
        self.index.len
    }

    #[inline]
    pub(crate) fn key(&self, number: usize) -> &[u8] {
        &self.bytes[number.checked_sub(1).map_or(0, |before| self.ends[before])..self.ends[number]]
    }

    #[inline]
    pub(crate) fn find(&self, key: &[u8]) -> Option<usize> {
        self.index.find(ByteTable::tag(key), |number| self.key(number) == key)
    }

    pub(crate) fn clear(&mut self) {
        self.bytes.clear();
        self.ends.clear();
        self.index.slots.fill(EMPTY);
        self.index.len = 0;
    }

    /// Gives the next number to a new key.
    pub(crate) fn add(&mut self, key: &[u8], meter: &Meter) -> Result<(), Stop> {
        self.index.add(ByteTable::tag(key), meter)?;
        self.bytes.extend_from_slice(key);
        self.ends.push(self.bytes.len());
        Ok(())
    }

    #[inline]
    fn tag(key: &[u8]) -> u64 {
        tag(std::iter::once(FxBuildHasher.hash_one(key)))
    }
}

/// From the hash of a key to its number.
struct HashIndex {
    /// The upper half of the key's hash, then its number plus 1. The hash's top bits give its home.
    slots: Slots,
    len: usize,
}

impl Default for HashIndex {
    fn default() -> Self {
        HashIndex { slots: Slots::new(FIRST_SLOTS), len: 0 }
    }
}

impl HashIndex {
    #[inline(always)]
    fn find(&self, tag: u64, is_it: impl Fn(usize) -> bool) -> Option<usize> {
        let (mut at, slots) = (self.home(tag), &self.slots[..]);
        while slots[at] != EMPTY {
            let number = slots[at] as u32 as usize - 1;
            if slots[at] >> 32 == tag >> 32 && is_it(number) {
                return Some(number);
            }
            at = (at + 1) & (slots.len() - 1);
        }
        None
    }

    #[inline]
    fn add(&mut self, tag: u64, meter: &Meter) -> Result<usize, Stop> {
        if 4 * self.len >= 3 * self.slots.len() {
            self.grow(meter)?;
        }
        self.len += 1;
        self.put(tag | self.len as u64);
        Ok(self.len - 1)
    }

    #[inline]
    fn put(&mut self, slot: u64) {
        let (mut at, slots) = (self.home(slot), &mut self.slots[..]);
        while slots[at] != EMPTY {
            at = (at + 1) & (slots.len() - 1);
        }
        slots[at] = slot;
    }

    #[inline]
    fn home(&self, slot: u64) -> usize {
        (slot >> (64 - self.slots.len().trailing_zeros())) as usize
    }

    #[cold]
    fn grow(&mut self, meter: &Meter) -> Result<(), Stop> {
        let slots = self.slots.len().checked_mul(2).filter(|&slots| u32::try_from(slots).is_ok());
        let slots = slots.ok_or(Stop::Capped)?;
        meter.reserve(slots * size_of::<u64>())?;
        for &slot in std::mem::replace(&mut self.slots, Slots::new(slots)).iter() {
            if slot != EMPTY {
                self.put(slot);
            }
        }
        Ok(())
    }
}

#[inline]
fn tag(key: impl Iterator<Item = u64>) -> u64 {
    hash(0, key) & !u64::from(u32::MAX)
}
