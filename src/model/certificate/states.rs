//! The certificate of a search that has seen every state of each instance.

use serde::{Deserialize, Serialize};

use crate::model::Datum;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct States {
    /// The states of the hub and of a member of the crowd, which the rest refers to by position.
    pub hubs: Vec<Vec<Datum>>,
    pub places: Vec<Vec<Datum>>,
    pub instances: Vec<InstanceStates>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct InstanceStates {
    /// The size of each kind, and then the value of each parameter.
    pub constants: Vec<i64>,
    /// Each a hub state, and a count for each occupied place.
    pub states: Vec<(u32, Vec<(u32, u32)>)>,
}
