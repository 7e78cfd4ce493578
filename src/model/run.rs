//! Concrete runs, as they are shown and stored.

use std::fmt;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::Source;
use super::program::Transition;

/// The value of a variable.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Datum {
    /// A Boolean.
    Bool(bool),
    /// An integer.
    Int(i64),
    /// A value of an enum, or of the register.
    Name(String),
}

impl fmt::Display for Datum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Datum::Bool(value) => value.fmt(f),
            Datum::Int(value) => value.fmt(f),
            Datum::Name(name) => name.fmt(f),
        }
    }
}

/// A run with a definite number of contributors: a finite one, or a stem and a loop.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Run {
    /// How many contributors of each kind take part, bound ones included.
    pub contributors: IndexMap<String, u64>,
    /// The value of each `param`.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub parameters: IndexMap<String, u64>,
    /// Whether it is established that no run with fewer contributors shows the same.
    pub smallest: bool,
    /// The index of the loop's first step. If that is `steps.len()`, the run idles for ever.
    #[serde(rename = "loop")]
    pub loop_start: Option<usize>,
    /// For each name that the property binds, the number of that contributor within its kind.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) bound: IndexMap<String, u64>,
    /// The first value of each cell that starts at `any`, named `x`, `Leader.x` or `Client[2].x`.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) start: IndexMap<String, Datum>,
    /// The steps, in order.
    pub steps: Vec<Step>,
}

impl Run {
    /// The number of contributors of all kinds.
    pub(crate) fn size(&self) -> u64 {
        self.contributors.values().fold(0, |sum, &count| sum.saturating_add(count))
    }
}

/// One step of a [`Run`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// The leader, or the kind of contributor.
    pub process: String,
    /// In a `.throng` model, which contributor of its kind steps, counted from 1.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub member: Option<u64>,
    /// How many contributors take the step, one after another.
    pub count: u64,
    /// Where the process stood.
    pub from: String,
    /// Where it stands afterwards.
    pub to: String,
    /// The operation, such as `!go` or the text of a statement; empty for an internal step.
    pub op: String,
    /// The line of the model that holds the step. Absent for `.lcs`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub line: Option<u32>,
    /// The new values of the shared variables and of the process's locals that changed.
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub changes: IndexMap<String, Datum>,
    /// The other processes that the step wakes or changes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) others: Vec<Effect>,
    /// The calls that lead to the statement, outermost first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) calls: Vec<Call>,
    /// Whether it is a step that nothing may rely on: a `maybe` branch, or a spurious wake-up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) maybe: bool,
    /// What goes wrong, on the last step of a run that breaks `assertions`. That step is not taken.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fault: Option<String>,
}

impl Step {
    /// A step of a program with all that its `transition` tells.
    pub(crate) fn of(transition: &Transition, source: &Source) -> Self {
        let call = |&span| Call { op: source.statement(span), line: source.line(span) };
        Step {
            count: 1,
            op: source.statement(transition.span),
            line: Some(source.line(transition.span)),
            calls: transition.calls.iter().map(call).collect(),
            maybe: transition.is_maybe,
            ..Step::default()
        }
    }
}

/// What a step does to a process other than its mover.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Effect {
    pub process: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub member: Option<u64>,
    /// Its points before and after, which differ if it is woken.
    pub from: String,
    pub to: String,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub changes: IndexMap<String, Datum>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Call {
    pub op: String,
    pub line: u32,
}
