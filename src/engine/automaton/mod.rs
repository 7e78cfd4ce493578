//! The plan for threshold automata.
//!
//! ByMC (Konnov, Lazić, Veith and Widder) lists every order in which the thresholds can be crossed,
//! and asks an SMT solver how often each rule fires between them. This engine starts from the one
//! *schema* that knows no order at all, and solves its linear program. If the firings can be put in
//! an order, that is a run. If not, it divides the schema at what is in the way. So it only ever
//! orders the thresholds that matter.

mod choices;
mod schedule;
mod search;
mod solution;

use std::ops::RangeInclusive;

use self::search::Answer;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine, Finding, Job, Outcome, Plan, Request};
use crate::evidence::{Context, Schema};
use crate::model::automaton::{Automaton, Formula};
use crate::model::{Certificate, Diagnostic, Run, Source};

/// What a search may cost where nothing else would end it.
const SEARCH_TICKS: u64 = 2_000_000_000;
/// What it may cost to look for a run with fewer processes, or for any start at all.
const ALLOWANCE: u64 = 8_000_000;

pub(super) struct AutomatonPlan<'a> {
    pub automaton: &'a Automaton,
    pub source: &'a Source,
    pub request: &'a Request,
}

impl AutomatonPlan<'_> {
    fn sizes(&self) -> Option<RangeInclusive<u64>> {
        self.request.contributors.as_ref().map(|sizes| sizes[0]..=sizes[0])
    }

    fn context(&self, property: usize, meter: &Meter) -> Result<Context<'_>, Stop> {
        Context::new(self.automaton, self.automaton.specifications[property].violation, meter)
    }

    fn decide(&self, property: usize, meter: &Meter) -> Result<Finding, Stop> {
        let context = self.context(property, meter)?;
        let root = Schema::new(&context, self.sizes(), meter)?;
        let ticks = if meter.has_deadline() { u64::MAX } else { SEARCH_TICKS };
        let found = meter.capped(ticks, || search::search(root, self.source, meter))?;
        let (answer, stats) = found.ok_or_else(|| {
            Stop::limit("the case analysis did not come to an end; `--timeout` lets it go on")
        })?;
        let outcome = match answer {
            Answer::Run(run) => Outcome::Run(*run),
            Answer::Proof(proof) => {
                Outcome::NoRun(self.request.certify.then_some(Certificate::Schemas(proof)))
            }
            Answer::Undecided(reason) => return Err(Stop::limit(reason)),
        };
        Ok(Finding { outcome, stats })
    }

    fn warn_if_vacuous(&self, sink: &dyn AnswerSink, meter: &Meter) -> Result<(), Stop> {
        let context = Context::new(self.automaton, Formula::TRUE, meter)?;
        let root = Schema::new(&context, self.sizes(), meter)?;
        let found = meter.capped(ALLOWANCE, || search::search(root, self.source, meter))?;
        if let Some((Answer::Proof(_), _)) = found {
            let crowd = self.sizes().map(|sizes| format!(" with {} processes", sizes.start()));
            let message = format!(
                "no state{} meets the `assumptions` and the `inits`, so every specification holds",
                crowd.unwrap_or_default()
            );
            sink.warn(Diagnostic::new(message));
        }
        Ok(())
    }
}

impl Plan for AutomatonPlan<'_> {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        let engine = self.request.engine;
        if !matches!(engine, Engine::Auto | Engine::Schemas) {
            return Err(format!(
                "the {engine} engine does not apply to threshold automata; use `schemas` or `auto`"
            ));
        }
        let job = |&property| {
            Job::single(Engine::Schemas, property, move |meter| self.decide(property, meter))
        };
        let vacuity =
            Job::new(Engine::Schemas, Vec::new(), |sink, meter| self.warn_if_vacuous(sink, meter));
        Ok([vacuity].into_iter().chain(self.request.properties.iter().map(job)).collect())
    }

    fn shrink(&self, property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        if self.request.contributors.is_some() {
            return Ok(None);
        }
        let (context, mut best) = (self.context(property, meter)?, run.clone());
        let mut least = 0;
        meter.capped(ALLOWANCE, || {
            while least < best.size() {
                // The first run has nearly the least sum, so it is most often the smallest.
                let most =
                    if best == *run { best.size() - 1 } else { least.midpoint(best.size() - 1) };
                let root = Schema::new(&context, Some(least..=most), meter)?;
                match search::search(root, self.source, meter)?.0 {
                    Answer::Run(smaller) => best = *smaller,
                    Answer::Proof(_) => least = most + 1,
                    Answer::Undecided(_) => break,
                }
            }
            Ok(())
        })?;
        Ok(Some(Run { smallest: least >= best.size(), ..best }))
    }

    fn certify(&self, property: usize, _: Engine, meter: &Meter) -> Result<Outcome, Stop> {
        Ok(self.decide(property, meter)?.outcome)
    }
}
