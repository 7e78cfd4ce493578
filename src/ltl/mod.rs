//! Formula to automaton.

use crate::budget::{Meter, Stop};
use crate::model::program::Formula;

/// One bit for each atom of a formula, set where the atom is true. There are at most 64 atoms.
pub(crate) type Letter = u64;

/// An automaton over the states of a run, with its acceptance marks on edges. It starts in state
/// 0, and its first edge reads the run's first state.
#[derive(Clone, Debug, Default)]
pub(crate) struct Automaton {
    /// The edges from each state.
    pub edges: Vec<Vec<Edge>>,
    /// An infinite run is accepted if it meets each of the marks `0..marks` infinitely often.
    pub marks: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Edge {
    /// The atoms that must be true, and those that must be false.
    pub required: Letter,
    pub forbidden: Letter,
    pub to: u32,
    pub marks: u64,
}

impl Edge {
    pub(crate) fn reads(&self, letter: Letter) -> bool {
        self.required & !letter == 0 && self.forbidden & letter == 0
    }
}

/// A generalised Büchi automaton for the infinite runs that break `formula`.
pub(crate) fn violations(_formula: &Formula, _meter: &Meter) -> Result<Automaton, Stop> {
    unimplemented!()
}

/// An automaton with no marks, and the state of it that is reached after exactly those finite runs
/// that already break `formula`. `None` if no finite run does.
pub(crate) fn bad_prefixes(
    _formula: &Formula,
    _meter: &Meter,
) -> Result<Option<(Automaton, u32)>, Stop> {
    unimplemented!()
}
