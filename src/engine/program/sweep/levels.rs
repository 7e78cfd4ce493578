//! Breadth-first search, one level at a time, on as many cores as are idle.
//!
//! Workers take chunks of the level and sort the successors into a buffer for each part of the
//! store. A full buffer goes into its part under that part's lock, so locks are rare, cache misses
//! overlap, and parts grow one at a time. No state has a number or a parent.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use crate::budget::{Meter, Stop};
use crate::engine::program::product::{Goals, Packed};
use crate::engine::schedule::together;
use crate::math::key_set::{KeySet, known_width};

/// In states: what a worker takes at a time, what a buffer holds, and what is worth another thread.
/// They are low in tests, so that models which brute force can check are shared out too.
const CHUNK: usize = if cfg!(debug_assertions) { 2 } else { 128 };
const BUFFER: usize = 4 * CHUNK;
const SHARE: usize = 4 * CHUNK;
/// A level is interrupted once it has made so many successors, and so many for each stored state.
const LEAST_SLICE: usize = 1 << 20;
const SLICE_PER_STATE: usize = 4;

/// Calls a method that is compiled for the usual widths of a state.
macro_rules! by_width {
    ($width:expr, $object:ident.$method:ident($($argument:expr),*)) => {
        match $width {
            1 => $object.$method::<1>($($argument),*),
            2 => $object.$method::<2>($($argument),*),
            _ => $object.$method::<0>($($argument),*),
        }
    };
}

/// What one thread works with. The alignment keeps two of them off one cache line.
#[repr(align(128))]
pub(super) struct Worker<'a> {
    pub packed: Packed<'a>,
    successors: Vec<u64>,
    buffers: Vec<Vec<u64>>,
    /// The states that it was the first to store.
    fresh: Vec<u64>,
    /// Each the goals that a state meets, and that state.
    hits: Vec<u64>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(packed: Packed<'a>) -> Self {
        let (successors, buffers, fresh, hits) = Default::default();
        Worker { packed, successors, buffers, fresh, hits }
    }

    fn work<const W: usize>(&mut self, slice: &Slice, meter: &Meter) -> Result<(), Stop> {
        let (width, parts) = (known_width::<W>(slice.sweep.width), slice.sweep.store.len());
        self.buffers.resize(parts, Vec::new());
        while let Some(chunk) = slice.next_chunk() {
            let mut made = 0;
            for state in chunk.chunks_exact(width) {
                let is_reduced = slice.sweep.history.is_none();
                let met =
                    self.packed.expand::<W>(state, is_reduced, &mut self.successors, meter)?;
                if met & slice.open != 0 {
                    self.hits.push(met);
                    self.hits.extend_from_slice(state);
                }
                if self.successors.len() >= BUFFER * width {
                    made += self.distribute::<W>(slice, meter)?;
                }
            }
            made += self.distribute::<W>(slice, meter)?;
            slice.made.fetch_add(made, Relaxed);
            meter.tick(chunk.len())?;
        }
        (0..parts).try_for_each(|part| self.flush::<W>(slice, part, true, meter))
    }

    /// Empties `successors`, and says how many there were.
    fn distribute<const W: usize>(&mut self, slice: &Slice, meter: &Meter) -> Result<usize, Stop> {
        let (width, parts) = (known_width::<W>(slice.sweep.width), self.buffers.len());
        for state in self.successors.chunks_exact(width) {
            self.buffers[KeySet::part(state, parts)].extend_from_slice(state);
        }
        let words = self.successors.len();
        self.successors.clear();
        for part in 0..parts {
            let filled = self.buffers[part].len() / (BUFFER * width);
            if filled > 0 {
                self.flush::<W>(slice, part, filled > 64, meter)?;
            }
        }
        meter.tick(words / 2)?;
        Ok(words / width)
    }

    /// Stores a buffer; if another worker has its part, only when it is `urgent`.
    fn flush<const W: usize>(
        &mut self,
        slice: &Slice,
        part: usize,
        urgent: bool,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let (width, first) = (known_width::<W>(slice.sweep.width), self.fresh.len());
        let (buffer, Part(part)) = (&mut self.buffers[part], &slice.sweep.store[part]);
        if buffer.is_empty() {
            return Ok(());
        }
        let wait = || urgent.then(|| part.lock().unwrap_or_else(PoisonError::into_inner));
        let Some(mut part) = part.try_lock().ok().or_else(wait) else { return Ok(()) };
        part.extend::<W>(buffer, &mut self.fresh, meter)?;
        drop(part);
        buffer.clear();
        for state in self.fresh[first..].chunks_exact(width) {
            let met = self.packed.values_met::<W>(state);
            if met & slice.open != 0 {
                self.hits.push(met);
                self.hits.extend_from_slice(state);
            }
        }
        Ok(())
    }

    /// Those of `states` that have a successor in `targets`.
    fn sources<const W: usize>(
        &mut self,
        states: &[u64],
        targets: &KeySet,
        meter: &Meter,
    ) -> Result<Vec<u64>, Stop> {
        let (width, mut sources) = (known_width::<W>(self.packed.width()), Vec::new());
        for state in states.chunks_exact(width) {
            self.packed.expand::<W>(state, false, &mut self.successors, meter)?;
            meter.tick(1 + self.successors.len() / 4)?;
            if self.successors.chunks_exact(width).any(|state| targets.contains(state)) {
                sources.extend_from_slice(state);
            }
            self.successors.clear();
        }
        Ok(sources)
    }
}

#[repr(align(128))]
struct Part(Mutex<KeySet>);

/// All levels before the current one, and where each starts.
#[derive(Default)]
struct History {
    states: Vec<u64>,
    starts: Vec<usize>,
}

/// States of one level that meet goals.
pub(super) struct Hits {
    pub goals: Goals,
    entries: Vec<u64>,
}

pub(super) struct Sweep {
    width: usize,
    store: Vec<Part>,
    /// The level in hand and what there is of the next, each in one piece for each worker.
    level: Vec<Vec<u64>>,
    next: Vec<Vec<u64>>,
    chunks_done: usize,
    /// A sweep that keeps it is not reduced, and so finds the shortest runs.
    history: Option<History>,
    stored: usize,
}

/// A stretch of one level, which the workers share.
struct Slice<'a> {
    sweep: &'a Sweep,
    open: Goals,
    cursor: AtomicUsize,
    made: AtomicUsize,
    is_stopped: AtomicBool,
}

impl<'a> Slice<'a> {
    fn next_chunk(&self) -> Option<&'a [u64]> {
        let most = LEAST_SLICE + SLICE_PER_STATE * self.sweep.stored;
        if self.is_stopped.load(Relaxed) || self.made.load(Relaxed) > most {
            return None;
        }
        self.sweep.chunk(self.cursor.fetch_add(1, Relaxed))
    }

    fn work(&self, worker: &mut Worker, meter: &Meter) -> Result<(), Stop> {
        let result = by_width!(self.sweep.width, worker.work(self, meter));
        result.inspect_err(|_| self.is_stopped.store(true, Relaxed))
    }
}

impl Sweep {
    pub(super) fn new(width: usize, is_reduced: bool, threads: usize) -> Self {
        let parts = (4 * threads).next_power_of_two().clamp(8, 256);
        // Unequal sizes make the parts double at different times, so memory grows smoothly.
        let part = |index| Part(KeySet::new(width, 16 + 16 * index / parts).into());
        Sweep {
            width,
            store: (0..parts).map(part).collect(),
            level: Vec::new(),
            next: Vec::new(),
            chunks_done: 0,
            history: (!is_reduced).then(History::default),
            stored: 0,
        }
    }

    pub(super) fn stored(&self) -> usize {
        self.stored
    }

    fn chunk(&self, mut index: usize) -> Option<&[u64]> {
        for piece in &self.level {
            let mut chunks = piece.chunks(CHUNK * self.width);
            match index.checked_sub(chunks.len()) {
                Some(rest) => index = rest,
                None => return chunks.nth(index),
            }
        }
        None
    }

    /// Goes on to the next level if this one is done; false if that is empty.
    pub(super) fn has_more(&mut self, meter: &Meter) -> Result<bool, Stop> {
        if self.stored == 0 || self.chunk(self.chunks_done).is_some() {
            return Ok(true);
        }
        if let Some(history) = self.history.as_mut().filter(|_| !self.level.is_empty()) {
            history.starts.push(history.states.len());
            for piece in &self.level {
                meter.reserve(size_of_val(&piece[..]))?;
                history.states.extend_from_slice(piece);
            }
        }
        std::mem::swap(&mut self.level, &mut self.next);
        self.next.iter_mut().for_each(Vec::clear);
        self.chunks_done = 0;
        Ok(self.chunk(0).is_some())
    }

    /// How many workers the rest of the level can keep busy.
    pub(super) fn useful_workers(&self) -> usize {
        let states = self.level.iter().map(Vec::len).sum::<usize>() / self.width;
        states.saturating_sub(self.chunks_done * CHUNK) / SHARE
    }

    /// Stores the starts, or expands the level, or as much of a huge one as is in proportion.
    pub(super) fn advance(
        &mut self,
        workers: &mut [Worker],
        open: Goals,
        meter: &Meter,
    ) -> Result<Hits, Stop> {
        self.next.resize(self.next.len().max(workers.len()), Vec::new());
        let before: usize = self.next.iter().map(Vec::len).sum();
        let swap = |workers: &mut [Worker], next: &mut [Vec<u64>]| {
            let pairs = workers.iter_mut().zip(next);
            pairs.for_each(|(worker, piece)| std::mem::swap(&mut worker.fresh, piece));
        };
        swap(workers, &mut self.next);
        let (cursor, made, is_stopped) = (self.chunks_done.into(), 0.into(), false.into());
        let slice = Slice { sweep: self, open, cursor, made, is_stopped };
        if self.stored == 0 {
            let first = &mut workers[0];
            first.successors = first.packed.starts();
            first.buffers.resize(self.store.len(), Vec::new());
            first.distribute::<0>(&slice, meter)?;
        }
        together(workers, |worker, meter| slice.work(worker, meter), meter)?;
        self.chunks_done = slice.cursor.into_inner();
        swap(workers, &mut self.next);
        self.stored += (self.next.iter().map(Vec::len).sum::<usize>() - before) / self.width;
        let mut entries = Vec::new();
        workers.iter_mut().for_each(|worker| entries.append(&mut worker.hits));
        let goals = entries.iter().step_by(1 + self.width).fold(0, |all, met| all | met);
        Ok(Hits { goals: goals & open, entries })
    }

    /// For each level, the states from which a shortest run goes on to one of the last `hits` that
    /// meets `goal`. One that is met `by_value` is met a level ahead.
    pub(super) fn way(
        &self,
        worker: &mut Worker,
        (hits, goal, by_value): (&Hits, usize, bool),
        meter: &Meter,
    ) -> Result<impl Iterator<Item = KeySet> + use<>, Stop> {
        let (History { states, starts }, width) =
            (self.history.as_ref().expect("the sweep is not reduced"), self.width);
        let set = move |states: &[u64], meter: &Meter| {
            let mut set = KeySet::new(width, 4 * states.len() / width + 4);
            set.extend::<0>(states, &mut Vec::new(), meter).map(|()| set)
        };
        let met = hits.entries.chunks_exact(1 + width).filter(|entry| entry[0] >> goal & 1 == 1);
        let ends: Vec<_> = met.flat_map(|entry| &entry[1..]).copied().collect();
        let current = (by_value && !self.level.is_empty()).then(|| self.level.concat());
        let ends_of_levels = starts.iter().skip(1).copied().chain([states.len()]);
        let levels: Vec<_> =
            starts.iter().zip(ends_of_levels).map(|(&a, b)| &states[a..b]).collect();
        let mut way = vec![set(&ends, meter)?];
        for level in levels.into_iter().chain(current.as_deref()).rev() {
            let sources = by_width!(width, worker.sources(level, &way[way.len() - 1], meter))?;
            way.push(set(&sources, meter)?);
        }
        Ok(way.into_iter().rev())
    }
}
