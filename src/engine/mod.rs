//! Model to verdict.

mod backward;
mod board;
mod certify;
mod counting;
mod cycle;
mod demand;
mod endings;
mod fewest;
mod forward;
mod frames;
mod graph;
mod job;
mod liveness;
mod lp;
mod merged;
mod net;
mod portfolio;
mod program;
mod register;
mod saturation;
mod system;
mod table;
mod turns;

pub(crate) use board::{Board, Slot, Standing};
pub use job::Engine;
pub(crate) use job::{Desk, Finding, Job, Outcome, Plan, Request};
pub(crate) use portfolio::{Portfolio, STACK_BYTES};
pub(crate) use register::{cycle as check_cycle, interfaces};

use crate::model::{Body, Document};

/// The plan that answers `request` on `document`.
pub(crate) fn plan<'a>(document: &'a Document, request: &'a Request) -> Box<dyn Plan + 'a> {
    match &document.body {
        Body::Lcs(lcs) => Box::new(register::RegisterPlan::new(lcs, request)),

        Body::Program(program) => {
            Box::new(program::ProgramPlan::new(program, &document.source, request))
        }

        Body::Net(net) => Box::new(net::NetPlan::new(net, &document.source, request)),
    }
}
