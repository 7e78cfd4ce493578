//! Takes a run step by step on the model, and judges the property on what happens.

pub(super) mod automaton;
mod lcs;
mod net;
pub(super) mod program;

use super::Doubt;
use crate::budget::Meter;
use crate::model::{Body, Document, Run};

/// Confirms that `run` is a run of the model that breaks `property`, or reaches a `reachable`.
pub(crate) fn replay(
    document: &Document,
    property: usize,
    run: &Run,
    meter: &Meter,
) -> Result<(), Doubt> {
    match &document.body {
        Body::Lcs(system) => lcs::replay(system, &system.checks[property], run, meter),

        Body::Program(model) => program::replay(model, &model.properties[property], run, meter),

        Body::Automaton(model) => {
            automaton::replay(model, model.specifications[property].violation, run, meter)
        }

        Body::Net(net) => net::replay(net, &document.source, run, meter),
    }
}
