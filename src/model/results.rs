//! What a check found. These types are the JSON format.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::{Certificate, Run, Settings};

/// The version of the JSON formats.
pub(crate) const FORMAT: u32 = 1;

/// The answer for one property.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The property is true.
    Holds,
    /// The property is false.
    Fails,
    /// A limit was reached first; [`PropertyResult::reason`] says which.
    Unknown,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Verdict::Holds => "holds",
            Verdict::Fails => "fails",
            Verdict::Unknown => "unknown",
        })
    }
}

/// The results of one check of a model.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Results {
    /// The version of the format.
    pub format: u32,
    /// The name of the model's file.
    pub model: String,
    /// What the model was read with. Files of the first release do not say.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) settings: Option<Settings>,
    /// Whether the check was of whatever properties the model has, and not of named ones.
    #[serde(default)]
    pub(crate) complete: bool,
    /// One line for each warning, with its place.
    #[serde(default)]
    pub warnings: Vec<String>,
    /// One entry for each property that was asked for, in the order of the model.
    pub properties: Vec<PropertyResult>,
    /// The warnings again, for display with their source.
    #[serde(skip)]
    pub(crate) diagnostics: Vec<super::Diagnostic>,
}

/// What an engine counted, by name: `nodes`, `table entries` and the like.
pub(crate) type Stats = IndexMap<String, serde_json::Value>;

/// The verdict on one property, with its evidence.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PropertyResult {
    /// The name of the property.
    pub name: String,
    /// The answer.
    pub verdict: Verdict,
    /// The engine that gave it.
    #[serde(default)]
    pub engine: String,
    /// Why the verdict is unknown.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// Which method applied and why, where the model left a choice.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub method: Option<String>,
    /// The numbers of contributors that the verdict is about; `None` for every number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub contributors: Option<IndexMap<String, u64>>,
    /// The run that breaks the property, or that reaches the state of a `reachable`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub run: Option<Run>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) certificate: Option<Certificate>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) stats: Stats,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) explanation: Option<Explanation>,
}

/// Why a property has no run, for a person to read.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Explanation {
    /// A sentence that leads to the facts.
    pub summary: String,
    pub facts: Vec<String>,
    /// For a formula, sentences on why no run can go on for ever and break it.
    pub progress: Vec<String>,
    /// How to read the facts.
    pub notes: Vec<String>,
}

impl PropertyResult {
    /// Whether the verdict comes with a certificate, which [`Model::verify`](crate::Model::verify)
    /// can confirm.
    pub fn is_certified(&self) -> bool {
        self.certificate.is_some()
    }

    /// What the engine counted or found, by name, if [`stats`](crate::CheckOptions::stats) was set.
    pub fn stats(&self) -> impl Iterator<Item = (&str, String)> {
        let text = |value: &serde_json::Value| {
            value.as_str().map_or_else(|| value.to_string(), String::from)
        };
        self.stats.iter().map(move |(name, value)| (name.as_str(), text(value)))
    }
}
