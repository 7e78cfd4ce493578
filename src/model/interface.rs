//! Interfaces, and the answer to the cycle problem on one.

use serde::Serialize;

/// The paper's (S, q, a): all that matters of a configuration for joining a prefix to a cycle.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Interface {
    /// The states that the contributors occupy.
    pub states: Vec<String>,
    /// The state of the leader.
    pub leader: String,
    /// The value of the register.
    pub value: String,
}

impl Interface {
    /// The interface with these names.
    pub fn new(
        states: impl IntoIterator<Item: Into<String>>,
        leader: impl Into<String>,
        value: impl Into<String>,
    ) -> Self {
        Interface {
            states: states.into_iter().map(Into::into).collect(),
            leader: leader.into(),
            value: value.into(),
        }
    }
}

/// The answer of [`Model::cycle`](crate::Model::cycle), with the fixed point that gave it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Cycle {
    /// Whether there is a saturated cycle on the interface.
    #[serde(rename = "cycle")]
    pub exists: bool,
    /// Whether there is one with no write in it.
    pub without_writes: bool,
    /// The values that each round takes out of Γ, which starts as the whole domain.
    pub rounds: Vec<Vec<String>>,
    /// The greatest stable set of values.
    pub stable: Vec<String>,
    /// The strongly connected components of the interface's states under the stable set.
    pub components: Vec<Vec<String>>,
}
