//! Replays runs and checks certificates. Nothing here depends on an engine.

mod certificate;
mod replay;

pub(crate) use certificate::idling::{Idling, all_marks};
pub(crate) use certificate::regions;
pub(crate) use certificate::schemas::{Context, Flows, Pace, Schema};
pub(crate) use certificate::states::cycles::{FairComponent, Move, Product};
pub(crate) use replay::automaton::replay as replay_automaton;
pub(crate) use replay::program::replay as replay_program;
pub(crate) use replay::program::{Frame, Prospects, State, Taken, Walker, Who};
pub(crate) use replay::replay;

use indexmap::IndexMap;

use crate::budget::{Meter, Stop};
use crate::model::{Body, Document, PropertyResult, Verdict};

/// Why evidence was not confirmed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Doubt {
    /// It does not fit the model; the text says where.
    Wrong(String),
    Stopped(Stop),
}

impl Doubt {
    /// For evidence of throng's own making, in which a flaw is a defect. `context` goes before it.
    pub(crate) fn into_stop(self, context: &str) -> Stop {
        match self {
            Doubt::Stopped(stop) => stop,
            Doubt::Wrong(flaw) => Stop::internal(format!("{context}{flaw}")),
        }
    }
}

impl From<Stop> for Doubt {
    fn from(stop: Stop) -> Self {
        Doubt::Stopped(stop)
    }
}

/// Returns [`Doubt::Wrong`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err($crate::evidence::Doubt::Wrong(format!($($message)+)));
        }
    };
}

/// A [`Doubt::Wrong`] with a formatted message.
macro_rules! wrong {
    ($($message:tt)+) => { $crate::evidence::Doubt::Wrong(format!($($message)+)) };
}

pub(crate) use {require, wrong};

/// Says what the evidence of `result` establishes; `None` if it has none.
pub(crate) fn confirm(
    document: &Document,
    result: &PropertyResult,
    meter: &Meter,
) -> Result<Option<String>, Doubt> {
    let body = &document.body;
    let property = body.property_names().iter().position(|&name| name == result.name);
    let property = property.ok_or_else(|| wrong!("the model has no such property"))?;
    if result.verdict == Verdict::Unknown {
        return Ok(None);
    }
    let sizes = result.contributors.as_ref().map(|sizes| ordered(body, sizes)).transpose()?;
    let needs_run = (result.verdict == Verdict::Holds) == body.run_proves(property);
    match (&result.run, &result.certificate) {
        (None, None) => Ok(None),
        (Some(run), None) if needs_run => {
            let in_scope = result.contributors.as_ref().is_none_or(|s| *s == run.contributors);
            require!(in_scope, "the run has other numbers of contributors than the verdict");
            replay(document, property, run, meter)?;
            Ok(Some("the run replays".into()))
        }
        (None, Some(certificate)) if !needs_run => {
            certificate::check(document, property, sizes.as_deref(), certificate, meter)?;
            let scope = result.contributors.iter().flatten();
            let scope: Vec<_> = scope.map(|(kind, size)| format!("{kind}={size}")).collect();
            Ok(Some(match scope.is_empty() {
                true => "the certificate is valid".into(),
                false => format!("the certificate is valid for {} alone", scope.join(", ")),
            }))
        }
        _ => Err(wrong!("this kind of evidence cannot show that it {}", result.verdict)),
    }
}

/// The number of contributors of each kind, in the model's order.
fn ordered(body: &Body, sizes: &IndexMap<String, u64>) -> Result<Vec<u64>, Doubt> {
    let kinds = body.kind_names();
    require!(kinds.len() == sizes.len(), "the model has other kinds of contributor");
    let size = |(index, kind): (usize, &&str)| {
        let size = sizes.get(*kind).filter(|&&size| size >= body.fewest(index));
        size.copied().ok_or_else(|| wrong!("the number of `{kind}` is missing or too small"))
    };
    kinds.iter().enumerate().map(size).collect()
}
