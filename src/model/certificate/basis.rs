//! The certificate of a backward search on a net: states that no run reaches.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::model::Count;

/// A state is *excluded* if it covers one of `markings`, uses something dead, or has a larger sum
/// under an invariant than the start. The targets are excluded, no start is, and no step leads to
/// an excluded state from one that is not. Everything is named as in the net's file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Basis {
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub markings: Vec<LeastState>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub invariants: Vec<Weights>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dead_shared: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub dead_places: Vec<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LeastState {
    /// Empty in a `.spec` net.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub shared: String,
    pub places: IndexMap<String, Count>,
}

/// A sum, over the shared state and the members of all places, that no live rule raises.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Weights {
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub shared: IndexMap<String, u64>,
    pub places: IndexMap<String, u64>,
}
