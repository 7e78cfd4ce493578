//! A run may stay in one state for ever. This finds from where an automaton accepts that.

use std::collections::hash_map::Entry;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::budget::{Meter, Stop};
use crate::ltl::{Automaton, Letter};
use crate::math::graph::Components;

/// A mask with each of the automaton's marks.
pub(crate) fn all_marks(automaton: &Automaton) -> u64 {
    u64::MAX.checked_shr(64 - automaton.marks).unwrap_or(0)
}

#[derive(Default)]
pub(crate) struct Idling(FxHashMap<Letter, FixedBitSet>);

impl Idling {
    /// Whether `automaton` accepts `letter` repeated for ever, from `state`.
    pub(crate) fn is_accepted(
        &mut self,
        automaton: &Automaton,
        (state, letter): (u32, Letter),
        meter: &Meter,
    ) -> Result<bool, Stop> {
        if let Entry::Vacant(entry) = self.0.entry(letter) {
            meter.tick(8 * automaton.edges.iter().map(Vec::len).sum::<usize>())?;
            entry.insert(accepting(automaton, letter));
        }
        Ok(self.0[&letter].contains(state as usize))
    }
}

fn accepting(automaton: &Automaton, letter: Letter) -> FixedBitSet {
    let all = automaton
        .edges
        .iter()
        .enumerate()
        .flat_map(|(from, edges)| edges.iter().map(move |e| (from, e)));
    let mut edges: Vec<_> = all.filter(|(_, edge)| edge.reads(letter)).collect();
    let ends = edges.iter().map(|&(from, edge)| (from, edge.to as usize));
    let components = Components::new(automaton.edges.len(), ends);
    let mut marks = vec![None; components.count];
    // No edge leads to a higher component, so each is settled before those that lead to it.
    edges.sort_by_key(|&(from, _)| components.of[from]);
    for (from, edge) in edges {
        let [from, to] = [from, edge.to as usize].map(|state| components.of[state] as usize);
        if from == to {
            marks[from] = Some(marks[from].unwrap_or(0) | edge.marks);
        } else if marks[to] == Some(all_marks(automaton)) {
            marks[from] = marks[to];
        }
    }
    let is_accepting =
        |&state: &usize| marks[components.of[state] as usize] == Some(all_marks(automaton));
    (0..automaton.edges.len()).filter(is_accepting).collect()
}
