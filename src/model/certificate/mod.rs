//! Proofs that no run breaks a property. `docs/certificates.md` gives their meaning.

mod absence;
mod basis;
mod cover;
mod refutation;
mod regions;
mod schemas;
mod states;

pub(crate) use absence::{Absence, AbsenceNode, Orders};
pub(crate) use basis::{Basis, LeastState, Weights};
pub(crate) use cover::{Cover, LetterGraph};
pub(crate) use refutation::{BlockedPath, Refutation};
pub(crate) use regions::{LinearRanking, Region, RegionHub, Regions};
pub(crate) use schemas::Refinement;
use serde::{Deserialize, Serialize};
pub(crate) use states::{InstanceStates, States};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Certificate {
    Absence(Absence),
    Basis(Basis),
    Cover(Cover),
    /// A certificate for the [`Fused`](super::fused::Fused) form of a net.
    Fused(Box<Certificate>),
    Refutation(Refutation),
    Regions(Regions),
    Schemas(Vec<Refinement>),
    States(States),
}

/// Numbers for nodes and for places whose sum no remaining step raises, in the part of a graph
/// that holds the node `at`. Whatever is not listed has 0.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Ranking {
    pub at: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub nodes: Vec<(u32, i64)>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub places: Vec<(u32, i64)>,
}
