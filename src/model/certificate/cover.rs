//! The certificate of a forward search: states that include the start and are closed under steps.

use serde::{Deserialize, Serialize};

use super::{Basis, Ranking};
use crate::model::{Count, Datum};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cover {
    /// The states of the hub and of a member of the crowd, which the rest refers to by position.
    pub hubs: Vec<Vec<Datum>>,
    pub places: Vec<Vec<Datum>>,
    /// Counts for each place; no count stands for "any number" or for "more than the threshold".
    pub markings: Vec<Vec<(u32, Option<Count>)>>,
    /// Each a hub state and a marking.
    pub nodes: Vec<(u32, u32)>,
    /// If present, counts are exact up to this number for each place; if not, they are upper bounds.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub thresholds: Option<Vec<Count>>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rankings: Vec<Ranking>,
    /// Each a hub state and places: all from which the whole crowd can still come to a failure.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub endings: Vec<(u32, Vec<u32>)>,
    /// If present, the states in `hubs` are those of the automaton that is tailored to this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub alphabet: Option<LetterGraph>,
    /// If present, the nodes may hold bad states, and this excludes them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub basis: Option<Basis>,
}

/// The values that the atoms of a formula take together, and how they change in a step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LetterGraph {
    /// Each the atoms that are true. The rest refers to letters by position.
    pub letters: Vec<Vec<u8>>,
    pub starts: Vec<u32>,
    /// By letter. Since a run can idle, a letter that occurs is among its own.
    pub successors: Vec<Vec<u32>>,
}

impl LetterGraph {
    pub(crate) fn is_well_formed(&self) -> bool {
        let mut named = self.successors.iter().flatten().chain(&self.starts);
        self.successors.len() == self.letters.len()
            && named.all(|&letter| (letter as usize) < self.letters.len())
            && self.letters.iter().flatten().all(|&atom| u32::from(atom) < u64::BITS)
    }
}
