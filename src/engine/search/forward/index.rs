//! Finds, among many markings, those that may cover a given one, 64 at a time.
//!
//! For each place and each of a scale of counts, a bit vector says which markings reach that count
//! there. A query intersects the sparsest of the vectors that its own entries select.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::budget::{Meter, Stop};
use crate::engine::system::NodeId;
use crate::model::{Count, Marking, OMEGA, Place};

/// Counts up to this have a level each; larger ones share levels by their logarithm.
const EXACT: Count = 16;
/// A query intersects at most this many vectors.
const SELECTED: usize = 24;

/// A set of positions, stored from the first word that has one.
#[derive(Default)]
struct Bits {
    first: usize,
    words: Vec<u64>,
    ones: usize,
}

static NONE: Bits = Bits { first: 0, words: Vec::new(), ones: 0 };

impl Bits {
    fn push(&mut self, position: usize) {
        if self.words.is_empty() {
            self.first = position / 64;
        }
        let word = position / 64 - self.first;
        self.words.resize(word + 1, 0);
        self.words[word] |= 1 << (position % 64);
        self.ones += 1;
    }

    #[inline]
    fn word(&self, at: usize) -> u64 {
        self.words.get(at.wrapping_sub(self.first)).copied().unwrap_or(0)
    }
}

/// The markings that occupy one place.
#[derive(Default)]
struct Occupants {
    unbounded: Bits,
    /// For each level, those with a finite count at that level or above.
    finite: Vec<Bits>,
}

fn level(count: Count) -> usize {
    (if count <= EXACT { count - 1 } else { EXACT + (count - EXACT).ilog2() }) as usize
}

#[derive(Default)]
pub(crate) struct Index {
    /// Ascending.
    nodes: Vec<NodeId>,
    places: FxHashMap<Place, Occupants>,
}

impl Index {
    pub(crate) fn push(&mut self, node: NodeId, marking: &Marking) {
        let position = self.nodes.len();
        self.nodes.push(node);
        for &(place, count) in marking.entries() {
            let Occupants { unbounded, finite } = self.places.entry(place).or_default();
            if count == OMEGA {
                unbounded.push(position);
            } else {
                finite.resize_with(finite.len().max(level(count) + 1), Bits::default);
                finite[..=level(count)].iter_mut().for_each(|bits| bits.push(position));
            }
        }
    }

    /// The newest node from `since` on, or the oldest, that may cover `marking` and that `accept`s.
    pub(crate) fn find(
        &self,
        marking: &Marking,
        since: NodeId,
        oldest: bool,
        mut accept: impl FnMut(NodeId) -> bool,
        meter: &Meter,
    ) -> Result<Option<NodeId>, Stop> {
        meter.tick(2 + marking.entries().len() / 2)?;
        let mut filters: SmallVec<[(usize, &Bits, &Bits); 32]> = SmallVec::new();
        for &(place, count) in marking.entries() {
            let Some(Occupants { unbounded, finite }) = self.places.get(&place) else {
                return Ok(None);
            };
            let finite = finite.get(level(count)).filter(|_| count != OMEGA).unwrap_or(&NONE);
            match unbounded.ones + finite.ones {
                0 => return Ok(None),
                ones if ones < self.nodes.len() => filters.push((ones, unbounded, finite)),
                _ => {}
            }
        }
        if filters.len() > SELECTED {
            filters.select_nth_unstable_by_key(SELECTED, |filter| filter.0);
            filters.truncate(SELECTED);
        }
        filters.sort_unstable_by_key(|filter| filter.0);
        let start = if since == NodeId(0) { 0 } else { self.nodes.partition_point(|&n| n < since) };
        let mut words = start / 64..self.nodes.len().div_ceil(64);
        let mut work = 0;
        let found = 'scan: loop {
            let Some(at) = (if oldest { words.next() } else { words.next_back() }) else {
                break None;
            };
            let mut word = u64::MAX;
            for (_, unbounded, finite) in &filters {
                work += 1;
                word &= unbounded.word(at) | finite.word(at);
                if word == 0 {
                    break;
                }
            }
            while word != 0 {
                let bit = if oldest { word.trailing_zeros() } else { word.ilog2() };
                word ^= 1 << bit;
                let node = self.nodes.get(64 * at + bit as usize).copied();
                if node.is_some_and(|node| node >= since && accept(node)) {
                    break 'scan node;
                }
            }
        };
        meter.tick(work / 8)?;
        Ok(found)
    }
}
