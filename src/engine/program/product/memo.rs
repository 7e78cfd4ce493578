//! What has been worked out from a few bits of a packed state.

use crate::math::key_set::{hash, known_width};

/// A slot is the name plus 1, the value, and then the key.
const HEAD: usize = 2;
const FIRST_SLOTS: usize = 64;
/// A table of up to so many slots is kept nearly empty, so that the first probe hits.
const SPARSE_SLOTS: usize = 1 << 13;

/// A map from a name and the bits of a state under a mask. The name and those bits imply the mask.
pub(super) struct Memo {
    width: usize,
    slots: Vec<u64>,
    capacity: usize,
    len: usize,
}

impl Memo {
    pub(super) fn new(width: usize) -> Self {
        Memo { width, slots: vec![0; FIRST_SLOTS * (HEAD + width)], capacity: FIRST_SLOTS, len: 0 }
    }

    /// The words that its entries fill.
    pub(super) fn words(&self) -> usize {
        self.len * (HEAD + self.width)
    }

    pub(super) fn clear(&mut self) {
        self.slots.fill(0);
        self.len = 0;
    }

    #[inline(always)]
    fn home(&self, name: u64, key: impl Iterator<Item = u64>) -> usize {
        (hash(name.rotate_right(16), key) >> 32) as usize & (self.capacity - 1)
    }

    #[inline(always)]
    pub(super) fn get<const W: usize>(
        &self,
        name: usize,
        words: &[u64],
        mask: &[u64],
    ) -> Option<u64> {
        let (width, name) = (known_width::<W>(self.width), name as u64 + 1);
        let key = words[..width].iter().zip(&mask[..width]).map(|(word, mask)| word & mask);
        let mut at = self.home(name, key.clone());
        loop {
            let slot = &self.slots[at * (HEAD + width)..][..HEAD + width];
            if slot[0] == name && key.clone().zip(&slot[HEAD..]).all(|(a, &b)| a == b) {
                return Some(slot[1]);
            } else if slot[0] == 0 {
                return None;
            }
            at = (at + 1) & (self.capacity - 1);
        }
    }

    /// For a key that has no value yet.
    pub(super) fn insert(&mut self, name: usize, words: &[u64], mask: &[u64], value: u64) {
        self.len += 1;
        if self.len * if self.capacity < SPARSE_SLOTS { 8 } else { 2 } > self.capacity {
            self.capacity *= 2;
            let slots = vec![0; 2 * self.slots.len()];
            let old = std::mem::replace(&mut self.slots, slots);
            for slot in old.chunks_exact(HEAD + self.width).filter(|slot| slot[0] != 0) {
                self.put(slot[0], slot[1], slot[HEAD..].iter().copied());
            }
        }
        self.put(name as u64 + 1, value, words.iter().zip(mask).map(|(word, mask)| word & mask));
    }

    fn put(&mut self, name: u64, value: u64, key: impl Iterator<Item = u64> + Clone) {
        let (mut at, stride) = (self.home(name, key.clone()), HEAD + self.width);
        while self.slots[at * stride] != 0 {
            at = (at + 1) & (self.capacity - 1);
        }
        let slot = &mut self.slots[at * stride..][..stride];
        (slot[0], slot[1]) = (name, value);
        slot[HEAD..].iter_mut().zip(key).for_each(|(slot, word)| *slot = word);
    }
}
