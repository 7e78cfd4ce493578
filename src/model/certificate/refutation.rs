//! The certificate of the SAT engine: the clauses that describe the leader's paths have no model.

use serde::{Deserialize, Serialize};

use super::Absence;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Refutation {
    /// For each state of the leader, a rank that no step raises.
    pub ranks: Vec<(String, u32)>,
    pub blocked: Vec<BlockedPath>,
    /// Clauses that follow by unit propagation, as in DIMACS. One that starts with 0 is no longer
    /// needed.
    pub lemmas: Vec<Vec<i32>>,
}

/// A path through the ranks on which the property cannot fail.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct BlockedPath {
    /// The variables of the steps that lower the rank.
    pub steps: Vec<i32>,
    pub proof: Absence,
}
