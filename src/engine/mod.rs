//! Model to verdict.

mod lcs;
mod liveness;
mod net;
mod program;
mod schedule;
mod search;
mod system;

pub(crate) use lcs::{cycle as check_cycle, interfaces};
pub use schedule::Engine;
pub(crate) use schedule::{
    Answers, Outcome, Plan, Portfolio, PropertyState, Request, STACK_BYTES, SharedAnswers,
};

use crate::model::{Body, Document};

/// The plan that answers `request` on `document`.
pub(crate) fn plan<'a>(document: &'a Document, request: &'a Request) -> Box<dyn Plan + 'a> {
    match &document.body {
        Body::Lcs(lcs) => Box::new(lcs::LcsPlan::new(lcs, request)),
        Body::Program(program) => {
            Box::new(program::ProgramPlan::new(program, &document.source, request))
        }
        Body::Net(net) => Box::new(net::NetPlan::new(net, &document.source, request)),
    }
}
