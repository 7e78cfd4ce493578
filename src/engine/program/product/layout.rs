//! Where each variable lies in a packed hub state.

use smallvec::SmallVec;

use crate::engine::program::role::{Local, Role};
use crate::model::program::{Cell, PointId};

pub(super) type Words = SmallVec<[u64; 4]>;

/// Just enough bits of one word for a range of values.
#[derive(Clone, Copy, Debug)]
pub(super) struct Field {
    word: usize,
    shift: u32,
    mask: u64,
    low: i64,
}

impl Field {
    #[inline]
    pub(super) fn get(self, words: &[u64]) -> i64 {
        self.low.wrapping_add((words[self.word] >> self.shift & self.mask) as i64)
    }

    #[inline]
    pub(super) fn set(self, words: &mut [u64], value: i64) {
        let bits = value.wrapping_sub(self.low) as u64;
        words[self.word] = words[self.word] & !(self.mask << self.shift) | bits << self.shift;
    }

    /// Sets all of the field's bits.
    pub(super) fn fill(self, words: &mut [u64]) {
        words[self.word] |= self.mask << self.shift;
    }
}

/// The fields of a process in the hub.
pub(super) struct ProcessFields {
    pub point: Field,
    pub cells: Vec<Field>,
}

impl ProcessFields {
    pub(super) fn point(&self, words: &[u64]) -> PointId {
        PointId(self.point.get(words) as u32)
    }

    pub(super) fn get(&self, words: &[u64], local: &mut Local) {
        local.point = self.point(words);
        unpack(&self.cells, words, &mut local.cells);
    }

    pub(super) fn set(&self, words: &mut [u64], local: &Local) {
        self.point.set(words, local.point.0.into());
        pack(&self.cells, words, &local.cells);
    }
}

pub(super) struct Layout {
    pub shared: Vec<Field>,
    pub processes: Vec<ProcessFields>,
    pub automaton: Field,
    /// The number of words.
    pub width: usize,
}

impl Layout {
    pub(super) fn new(shared: &[Cell], actors: &[Role], automaton_states: usize) -> Self {
        let (mut word, mut used) = (0, 0);
        let mut field = |low: i64, high: i64| {
            let bits = u64::BITS - high.abs_diff(low).leading_zeros();
            if used + bits > u64::BITS {
                (word, used) = (word + 1, 0);
            }
            used += bits;
            let mask = u64::MAX.checked_shr(u64::BITS - bits).unwrap_or(0);
            Field { word, shift: (used - bits) % u64::BITS, mask, low }
        };
        let shared = shared.iter().map(|cell| field(cell.low, cell.high)).collect();
        let process = |actor: &Role| ProcessFields {
            point: field(0, actor.process.points.len() as i64 - 1),
            cells: actor.process.locals.iter().map(|cell| field(cell.low, cell.high)).collect(),
        };
        let processes = actors.iter().map(process).collect();
        let automaton = field(0, automaton_states.max(1) as i64 - 1);
        Layout { shared, processes, automaton, width: automaton.word + 1 }
    }

    pub(super) fn blank(&self) -> Words {
        smallvec::smallvec![0; self.width]
    }
}

pub(super) fn unpack(fields: &[Field], words: &[u64], values: &mut Vec<i64>) {
    values.clear();
    values.extend(fields.iter().map(|field| field.get(words)));
}

pub(super) fn pack(fields: &[Field], words: &mut [u64], values: &[i64]) {
    fields.iter().zip(values).for_each(|(field, &value)| field.set(words, value));
}
