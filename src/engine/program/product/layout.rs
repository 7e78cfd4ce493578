//! Where each variable lies in a packed hub state.

use std::ops::Range;

use smallvec::SmallVec;

use crate::engine::program::role::{Local, Role};
use crate::model::program::{Cell, PointId, Process};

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

    /// How many values its bits can hold, less 1.
    pub(super) fn highest(self) -> u64 {
        self.mask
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
    /// All of those as one number, if they fit in a word.
    pub whole: Option<Field>,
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

fn bits(low: i64, high: i64) -> u32 {
    u64::BITS - high.abs_diff(low).leading_zeros()
}

/// The bits of a process's state, if they fit in a word.
pub(super) fn process_bits(process: &Process) -> Option<u32> {
    let point = bits(0, process.points.len() as i64 - 1);
    let add = |sum: u32, cell: &Cell| {
        Some(sum + bits(cell.low, cell.high)).filter(|&sum| sum <= u64::BITS)
    };
    process.locals.iter().try_fold(point, add)
}

/// The next free bit.
#[derive(Clone, Copy, Default)]
struct Cursor {
    word: usize,
    used: u32,
}

impl Cursor {
    fn make_room(&mut self, bits: u32) {
        if self.used + bits > u64::BITS {
            *self = Cursor { word: self.word + 1, used: 0 };
        }
    }

    fn take(&mut self, bits: u32, low: i64) -> Field {
        self.make_room(bits);
        self.used += bits;
        let mask = u64::MAX.checked_shr(u64::BITS - bits).unwrap_or(0);
        Field { word: self.word, shift: (self.used - bits) % u64::BITS, mask, low }
    }

    fn field(&mut self, low: i64, high: i64) -> Field {
        self.take(bits(low, high), low)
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
        let mut cursor = Cursor::default();
        let shared = shared.iter().map(|cell| cursor.field(cell.low, cell.high)).collect();
        let process = |Role { process, .. }: &Role| {
            let whole = process_bits(process).map(|bits| {
                cursor.make_room(bits);
                { cursor }.take(bits, 0)
            });
            let point = cursor.field(0, process.points.len() as i64 - 1);
            let cells = process.locals.iter().map(|cell| cursor.field(cell.low, cell.high));
            ProcessFields { point, cells: cells.collect(), whole }
        };
        let processes = actors.iter().map(process).collect();
        let automaton = cursor.field(0, automaton_states.max(1) as i64 - 1);
        Layout { shared, processes, automaton, width: automaton.word + 1 }
    }

    /// Sets all bits of some shared `cells`.
    pub(super) fn fill_shared<'a>(
        &self,
        cells: impl Iterator<Item = &'a Range<usize>>,
        words: &mut [u64],
    ) {
        cells.flat_map(|cells| &self.shared[cells.clone()]).for_each(|field| field.fill(words));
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
