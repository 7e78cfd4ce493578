//! The certificate of a forward search: states that include the start and are closed under steps.

use serde::{Deserialize, Serialize};

use super::Ranking;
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
}
