//! Model to verdict.

mod automaton;
mod crowd;
mod lcs;
mod liveness;
mod net;
mod program;
mod regions;
mod schedule;
mod search;
mod system;

pub(crate) use lcs::{cycle as check_cycle, interfaces};
pub use schedule::Engine;
pub(crate) use schedule::{
    Answers, Outcome, Plan, Portfolio, PropertyState, Request, STACK_BYTES, SharedAnswers,
};

use crate::budget::{Meter, Stop};
use crate::model::{Body, Document, Explanation, Run};

/// The plan that answers `request` on `document`.
pub(crate) fn plan<'a>(document: &'a Document, request: &'a Request) -> Box<dyn Plan + 'a> {
    match &document.body {
        Body::Lcs(lcs) => Box::new(lcs::LcsPlan::new(lcs, request)),
        Body::Program(program) => {
            let source = &document.source;
            let plain = (program.is_plain() && request.engine != Engine::Regions)
                .then(|| program::ProgramPlan::new(program, source, request));
            Box::new(ProgramPlans { plain, crowd: crowd::CrowdPlan::new(program, source, request) })
        }
        Body::Automaton(automaton) => {
            Box::new(automaton::AutomatonPlan { automaton, source: &document.source, request })
        }
        Body::Net(net) => net::plan(net, &document.source, request),
    }
}

/// Why `property` has no run, as `engine` has found.
pub(crate) fn explain(
    document: &Document,
    request: &Request,
    (property, engine): (usize, Engine),
    meter: &Meter,
) -> Explanation {
    let explained = match &document.body {
        Body::Program(program) => crowd::CrowdPlan::new(program, &document.source, request)
            .explain(property, engine == Engine::Regions, meter),
        _ => Ok(None),
    };
    let why = explained.as_ref().err().map(|stop| format!(" ({stop})")).unwrap_or_default();
    explained.ok().flatten().unwrap_or_else(|| {
        let summary = format!(
            "No short form of the {engine} engine's proof was found{why}; `--certify` gives the whole of it."
        );
        Explanation { summary, ..Explanation::default() }
    })
}

/// The exact engines get each property that they can decide.
struct ProgramPlans<'a> {
    plain: Option<program::ProgramPlan<'a>>,
    crowd: crowd::CrowdPlan<'a>,
}

impl ProgramPlans<'_> {
    fn owner(&self, property: usize) -> &dyn Plan {
        match &self.plain {
            Some(plain) if !self.crowd.owns(property) => plain,
            _ => &self.crowd,
        }
    }
}

impl Plan for ProgramPlans<'_> {
    fn jobs(&self) -> Result<Vec<schedule::Job<'_>>, String> {
        let crowd = self.crowd.jobs()?;
        let plain = self.plain.as_ref().map(Plan::jobs).transpose()?;
        Ok(plain.into_iter().flatten().chain(crowd).collect())
    }

    fn shrink(&self, property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        self.owner(property).shrink(property, run, meter)
    }

    fn certify(&self, property: usize, by: Engine, meter: &Meter) -> Result<Outcome, Stop> {
        self.owner(property).certify(property, by, meter)
    }
}
