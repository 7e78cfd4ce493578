//! Breadth-first search, one level at a time, on as many cores as are idle.
//!
//! Workers take chunks of the level and sort the successors into a buffer for each part of the
//! store. A full buffer goes into its part under that part's lock, so locks are rare, cache misses
//! overlap, and parts grow one at a time. Each part has one worker who does that while it keeps up,
//! so that the part stays in one core's cache. No state has a number or a parent.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::budget::{Meter, Stop};
use crate::engine::program::product::{Goals, Packed};
use crate::engine::schedule::together;
use crate::math::key_set::{KeySet, Recent, known_width};

/// In states: what a worker takes at a time, what a buffer holds, and what is worth another thread.
/// They are low in tests, so that models which brute force can check are shared out too.
const CHUNK: usize = if cfg!(debug_assertions) { 2 } else { 128 };
const BUFFER: usize = 4 * CHUNK;
const SHARE: usize = 4 * CHUNK;
/// So many states can wait in the inbox of a part.
const MOST_WAITING: usize = 16 * BUFFER;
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
    /// Its position among the workers.
    index: usize,
    successors: Vec<u64>,
    /// What it has lately sent to the store of the sweep that is, or is not, reduced.
    recent: [Recent; 2],
    buffers: Vec<Vec<u64>>,
    /// The states that it was the first to store.
    fresh: Vec<u64>,
    /// Each the goals that a state meets, and that state.
    hits: Vec<u64>,
}

impl<'a> Worker<'a> {
    pub(super) fn new(packed: Packed<'a>) -> Self {
        let (successors, recent, buffers, fresh, hits) = Default::default();
        Worker { packed, index: 0, successors, recent, buffers, fresh, hits }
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
        let first = self.index * parts / slice.workers;
        (first..parts).chain(0..first).try_for_each(|part| self.flush::<W>(slice, part, meter))
    }

    /// Empties `successors`, and says how many there were.
    fn distribute<const W: usize>(&mut self, slice: &Slice, meter: &Meter) -> Result<usize, Stop> {
        let (width, parts) = (known_width::<W>(slice.sweep.width), self.buffers.len());
        let words = self.successors.len();
        if slice.sweep.stored * width > Recent::WORDS {
            let recent = &mut self.recent[usize::from(slice.sweep.history.is_some())];
            recent.drop_repeated::<W>(&mut self.successors, width);
        }
        for state in self.successors.chunks_exact(width) {
            self.buffers[KeySet::part(state, parts)].extend_from_slice(state);
        }
        self.successors.clear();
        for part in 0..parts {
            let buffer = &mut self.buffers[part];
            if buffer.len() < BUFFER * width {
                continue;
            }
            if part * slice.workers / parts != self.index {
                let mut inbox = lock(&slice.sweep.store[part].inbox);
                if inbox.len() < MOST_WAITING * width {
                    inbox.append(buffer);
                    continue;
                }
            }
            self.flush::<W>(slice, part, meter)?;
        }
        meter.tick(words / 2)?;
        Ok(words / width)
    }

    /// Stores a buffer, and what is in the inbox of its part.
    fn flush<const W: usize>(
        &mut self,
        slice: &Slice,
        part: usize,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let (width, first) = (known_width::<W>(slice.sweep.width), self.fresh.len());
        let (buffer, part) = (&mut self.buffers[part], &slice.sweep.store[part]);
        buffer.append(&mut lock(&part.inbox));
        if buffer.is_empty() {
            return Ok(());
        }
        lock(&part.states).extend::<W>(buffer, &mut self.fresh, meter)?;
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
struct Part {
    states: Mutex<KeySet>,
    /// What others have left for its worker. Each of them empties it at the end of a slice.
    inbox: Mutex<Vec<u64>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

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
    workers: usize,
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
        let part = |index| Part {
            states: KeySet::new(width, 16 + 16 * index / parts).into(),
            inbox: Mutex::default(),
        };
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
        workers.iter_mut().enumerate().for_each(|(index, worker)| worker.index = index);
        let (cursor, made, is_stopped) = (self.chunks_done.into(), 0.into(), false.into());
        let slice = Slice { sweep: self, open, workers: workers.len(), cursor, made, is_stopped };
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
