//! A set of keys of a fixed number of words, which stores each key once and nothing beside it.
//!
//! Functions with a parameter `W` are compiled for keys of that many words, or for any width if it
//! is 0.

use super::slots::Slots;
use crate::budget::{Meter, Stop};

/// `W`, unless that is 0.
#[inline(always)]
pub(crate) fn known_width<const W: usize>(width: usize) -> usize {
    if W == 0 { width } else { W }
}

#[inline(always)]
pub(crate) fn hash(seed: u64, words: impl Iterator<Item = u64>) -> u64 {
    const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |hash: u64, word: u64| {
        let product = u128::from(hash ^ word) * u128::from(GOLDEN);
        product as u64 ^ (product >> 64) as u64
    };
    words.fold(seed ^ GOLDEN, mix).wrapping_mul(GOLDEN)
}

/// Faster than `==`, which calls `memcmp`.
#[inline(always)]
pub(crate) fn same(left: &[u64], right: &[u64]) -> bool {
    left.iter().zip(right).all(|(left, right)| left == right)
}

#[inline(always)]
fn is_zero(key: &[u64]) -> bool {
    key.iter().all(|&word| word == 0)
}

pub(crate) struct KeySet {
    width: usize,
    /// An empty slot is all zero.
    slots: Slots,
    capacity: usize,
    len: usize,
    has_zero: bool,
}

impl KeySet {
    /// The number of slots stays `capacity` times a power of two.
    pub(crate) fn new(width: usize, capacity: usize) -> Self {
        KeySet { width, slots: Slots::new(capacity * width), capacity, len: 0, has_zero: false }
    }

    /// Which of `parts` sets a key belongs to. That says nothing of its slot there.
    #[inline(always)]
    pub(crate) fn part(key: &[u64], parts: usize) -> usize {
        (hash(0, key.iter().copied()) >> 16) as usize & (parts - 1)
    }

    #[inline(always)]
    fn home(key: &[u64], capacity: usize) -> usize {
        ((u128::from(hash(0, key.iter().copied())) * capacity as u128) >> 64) as usize
    }

    /// The slot that holds `key`, or else the empty one where it belongs.
    #[inline(always)]
    fn probe(slots: &[u64], capacity: usize, key: &[u64]) -> Result<usize, usize> {
        let mut at = KeySet::home(key, capacity);
        loop {
            let slot = &slots[at * key.len()..][..key.len()];
            if same(slot, key) {
                return Ok(at);
            } else if is_zero(slot) {
                return Err(at);
            }
            at = if at + 1 == capacity { 0 } else { at + 1 };
        }
    }

    #[inline]
    pub(crate) fn contains(&self, key: &[u64]) -> bool {
        match is_zero(key) {
            true => self.has_zero,
            false => KeySet::probe(&self.slots, self.capacity, key).is_ok(),
        }
    }

    /// Adds `keys`, and appends the new ones to `fresh`.
    pub(crate) fn extend<const W: usize>(
        &mut self,
        keys: &[u64],
        fresh: &mut Vec<u64>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        /// So many cache misses overlap, and what they fetch stays in the nearest cache.
        const BATCH: usize = 128;
        let width = known_width::<W>(self.width);
        for batch in keys.chunks(BATCH * width) {
            while 4 * (self.len + batch.len() / width) > 3 * self.capacity {
                self.grow::<W>(meter)?;
            }
            let (slots, capacity, before) = (&mut self.slots[..], self.capacity, fresh.len());
            let homes = batch.chunks_exact(width).map(|key| KeySet::home(key, capacity));
            std::hint::black_box(homes.fold(0, |all, home| all ^ slots[home * width]));
            for key in batch.chunks_exact(width) {
                if is_zero(key) {
                    if !std::mem::replace(&mut self.has_zero, true) {
                        fresh.extend_from_slice(key);
                    }
                } else if let Err(at) = KeySet::probe(slots, capacity, key) {
                    slots[at * width..][..width].copy_from_slice(key);
                    fresh.extend_from_slice(key);
                }
            }
            self.len += (fresh.len() - before) / width;
        }
        Ok(())
    }

    #[inline(never)]
    fn grow<const W: usize>(&mut self, meter: &Meter) -> Result<(), Stop> {
        let (width, capacity) = (known_width::<W>(self.width), 2 * self.capacity);
        meter.reserve(capacity * width * size_of::<u64>())?;
        let old = std::mem::replace(&mut self.slots, Slots::new(capacity * width));
        self.capacity = capacity;
        let slots = &mut self.slots[..];
        for key in old.chunks_exact(width).filter(|key| !is_zero(key)) {
            let (Ok(at) | Err(at)) = KeySet::probe(slots, capacity, key);
            slots[at * width..][..width].copy_from_slice(key);
        }
        Ok(())
    }
}

/// Some of the keys that were seen last. It stays near the processor, so it is far cheaper to ask
/// than a large [`KeySet`], and a search meets most states again soon after it first does.
#[derive(Default)]
pub(crate) struct Recent {
    slots: Vec<u64>,
}

impl Recent {
    pub(crate) const WORDS: usize = if cfg!(debug_assertions) { 16 } else { 1 << 15 };

    /// Removes those of `keys` that it remembers, and remembers the others.
    #[inline(always)]
    pub(crate) fn drop_repeated<const W: usize>(&mut self, keys: &mut Vec<u64>, width: usize) {
        let width = known_width::<W>(width);
        let capacity = Recent::WORDS.div_ceil(width);
        self.slots.resize(capacity * width, 0);
        let mut kept = 0;
        for first in (0..keys.len()).step_by(width) {
            let key = &keys[first..][..width];
            let slot = &mut self.slots[KeySet::home(key, capacity) * width..][..width];
            // With no branch, which would go wrong every other time.
            let is_kept = !same(slot, key) | is_zero(key);
            slot.copy_from_slice(key);
            keys[kept..][..width].copy_from_slice(slot);
            kept += width * usize::from(is_kept);
        }
        keys.truncate(kept);
    }
}
