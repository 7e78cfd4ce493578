//! The certificate of a proof by regions: linear constraints that every reachable state meets.

use serde::{Deserialize, Serialize};

use crate::math::linear::Form;
use crate::model::Datum;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Regions {
    /// The local states that the variables after the sizes, parameters and counters count.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub places: Vec<Vec<Datum>>,
    pub hubs: Vec<RegionHub>,
    pub regions: Vec<Region>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub rankings: Vec<LinearRanking>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct RegionHub {
    pub state: Vec<Datum>,
    /// The constraints whose outcomes tell its regions apart.
    pub tests: Vec<Form>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Region {
    pub hub: u32,
    /// The state of the automaton, before it reads this one.
    #[serde(default)]
    pub automaton: u32,
    pub outcomes: Vec<bool>,
    /// The variables of the places that may be occupied.
    pub places: Vec<u32>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub equations: Vec<Form>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inequalities: Vec<Form>,
    /// Conjunctions that no state of the region meets.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub excluded: Vec<Vec<Form>>,
}

/// A form that is never negative in these regions, and a number for each of them. No remaining step
/// among them raises the sum of the two, so from some time on none lowers it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct LinearRanking {
    pub form: Form,
    pub regions: Vec<(u32, i64)>,
}
