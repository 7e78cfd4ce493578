//! The certificate of saturation on `.lcs`: which contributor states stay empty, and where.

use serde::{Deserialize, Serialize};

use super::Ranking;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Absence {
    /// A state of the leader, with the register's value, or with none for "what the crowd wrote".
    pub hubs: Vec<(String, Option<String>)>,
    /// The contributor states that the rest refers to by position.
    pub states: Vec<String>,
    /// Sets of contributor states.
    pub sets: Vec<Vec<u32>>,
    /// The last holds the start.
    pub nodes: Vec<AbsenceNode>,
    /// For liveness.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub orders: Option<Orders>,
}

/// In each of `hubs`, with no contributor in the set `absent`, nothing bad can happen any more.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct AbsenceNode {
    pub hubs: Vec<u32>,
    pub absent: u32,
    /// For each hub state that a step leaves to, an earlier node that holds it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub exits: Vec<(u32, u32)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rankings: Vec<Ranking>,
}

/// Ranks that show which steps lie on no cycle.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Orders {
    /// For each of `states`, a rank that no step raises.
    pub crowd: Vec<u32>,
    /// For each of `states`, a rank that only writes raise.
    pub crowd_reading: Vec<u32>,
    /// For each state of the leader, a rank that only writes raise.
    pub leader_reading: Vec<(String, u32)>,
}
