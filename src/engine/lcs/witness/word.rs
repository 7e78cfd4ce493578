//! Witnesses, their concatenation, and Shrink.

use rustc_hash::FxHashMap;

use crate::model::lcs::{State, Value};

/// The paper's (w, q, σ): a run of the leader, and where along it the contributors first write.
///
/// Positions count from 0. At position `i` the leader stands in the state of `word[i]`, and at the
/// last one, `word.len()`, in `target`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Witness {
    /// Each state with the value that the leader writes on leaving it, or `None` for ⊥.
    pub word: Vec<(State, Option<Value>)>,
    pub target: State,
    /// σ: the position of each first write, in order. Its length is the witness's order.
    pub positions: Vec<usize>,
}

impl Witness {
    /// The witness in which nothing happens.
    pub(super) fn at(state: State) -> Self {
        Witness { word: Vec::new(), target: state, positions: Vec::new() }
    }

    pub(super) fn state(&self, position: usize) -> State {
        self.word.get(position).map_or(self.target, |&(state, _)| state)
    }

    /// S_β(i): the first writes that can be read at `position`.
    pub(super) fn available<'a>(&self, first_writes: &'a [Value], position: usize) -> &'a [Value] {
        &first_writes
            [..self.positions.partition_point(|&at| at <= position).min(first_writes.len())]
    }

    /// x × y, where y starts in the target of x.
    pub(super) fn concatenate(&self, next: &Witness) -> Witness {
        debug_assert_eq!(self.target, next.state(0));
        let shifted = next.positions.iter().map(|position| position + self.word.len());
        Witness {
            word: [&self.word[..], &next.word].concat(),
            target: next.target,
            positions: self.positions.iter().copied().chain(shifted).collect(),
        }
    }

    /// Shrink: cuts out the first loop of the leader, and moves its first writes to where it began.
    /// `None` if the witness is short, that is, if no state repeats.
    pub(super) fn shrink(&self) -> Option<Witness> {
        let mut seen = FxHashMap::default();
        let repeat = |end| Some((seen.insert(self.state(end), end)?, end));
        let (start, end) = (0..=self.word.len()).find_map(repeat)?;
        let moved = |&position: &usize| {
            if position <= end { position.min(start) } else { position - (end - start) }
        };
        Some(Witness {
            word: [&self.word[..start], &self.word[end..]].concat(),
            target: self.target,
            positions: self.positions.iter().map(moved).collect(),
        })
    }

    /// Shrink*.
    pub(super) fn shortened(mut self) -> Witness {
        while let Some(shorter) = self.shrink() {
            self = shorter;
        }
        self
    }
}
