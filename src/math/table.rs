//! A set of keys of a fixed number of words, each with a dense number.
//!
//! This is the inner loop on a large hub. A slot holds half a hash beside the number, so a lookup
//! costs one cache miss where a general table takes two or three, and growing never reads a key.

use std::ops::{Deref, DerefMut};

use memmap2::MmapMut;

use crate::budget::{Meter, Stop};

const EMPTY: u64 = 0;
const FIRST_SLOTS: usize = 64;

pub(crate) struct KeyTable {
    width: usize,
    keys: Vec<u64>,
    /// The upper half of the key's hash, then its number plus 1. The hash's top bits give its home.
    slots: Slots,
    len: usize,
}

impl KeyTable {
    pub(crate) fn new(width: usize) -> Self {
        KeyTable { width, keys: Vec::new(), slots: Slots::new(FIRST_SLOTS), len: 0 }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(crate) fn key(&self, number: usize) -> &[u64] {
        &self.keys[number * self.width..][..self.width]
    }

    pub(crate) fn clear(&mut self) {
        self.keys.clear();
        self.slots.fill(EMPTY);
        self.len = 0;
    }

    /// The number of `key`. It is the old [`KeyTable::len`] if the key is new.
    #[inline]
    pub(crate) fn insert(&mut self, key: &[u64], meter: &Meter) -> Result<usize, Stop> {
        let tag = tag(key);
        let (mut at, slots) = (self.home(tag), &self.slots[..]);
        while slots[at] != EMPTY {
            let slot = slots[at];
            let number = slot as u32 as usize - 1;
            if slot >> 32 == tag >> 32 && self.key(number).iter().zip(key).all(|(a, b)| a == b) {
                return Ok(number);
            }
            at = (at + 1) & (slots.len() - 1);
        }
        if 4 * self.len >= 3 * slots.len() {
            self.grow(meter)?;
            return self.insert(key, meter);
        }
        self.keys.extend_from_slice(key);
        self.len += 1;
        self.slots[at] = tag | self.len as u64;
        Ok(self.len - 1)
    }

    /// Asks for the slot of `key` early, so that several cache misses overlap.
    #[inline]
    pub(crate) fn touch(&self, key: &[u64]) {
        std::hint::black_box(self.slots[self.home(tag(key))]);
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
                let mut at = self.home(slot);
                while self.slots[at] != EMPTY {
                    at = (at + 1) & (slots - 1);
                }
                self.slots[at] = slot;
            }
        }
        Ok(())
    }
}

/// Slots that start empty. A large table asks for huge pages, or each lookup would also miss in the
/// processor's cache of addresses.
enum Slots {
    Small(Vec<u64>),
    Large(MmapMut),
}

impl Slots {
    fn new(count: usize) -> Self {
        const LARGE: usize = 1 << 18;
        let Some(Ok(pages)) = (count >= LARGE).then(|| MmapMut::map_anon(count * size_of::<u64>()))
        else {
            return Slots::Small(vec![EMPTY; count]);
        };
        #[cfg(target_os = "linux")]
        let _ = pages.advise(memmap2::Advice::HugePage);
        Slots::Large(pages)
    }
}

impl Deref for Slots {
    type Target = [u64];

    #[inline]
    fn deref(&self) -> &[u64] {
        match self {
            Slots::Small(slots) => slots,
            Slots::Large(pages) => bytemuck::cast_slice(pages),
        }
    }
}

impl DerefMut for Slots {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u64] {
        match self {
            Slots::Small(slots) => slots,
            Slots::Large(pages) => bytemuck::cast_slice_mut(pages),
        }
    }
}

#[inline]
fn tag(key: &[u64]) -> u64 {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |hash: u64, word: &u64| {
        let product = u128::from(hash ^ word) * u128::from(GOLDEN);
        product as u64 ^ (product >> 64) as u64
    };
    key.iter().fold(GOLDEN, mix).wrapping_mul(GOLDEN) & !u64::from(u32::MAX)
}
