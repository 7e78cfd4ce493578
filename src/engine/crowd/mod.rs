//! The plan for `.throng` models that know their crowd: a search for a run among the small
//! instances, and beside it a proof for all of them. Either can go on for ever, so both give up
//! in the end unless the user has set a time limit.

mod explicit;
mod follower;
mod increasing;
mod lasso;
mod proof;
mod question;

use std::cell::RefCell;

use increasing::IncreasingInstances;
use question::Question;

use crate::budget::{Budget, Meter, Stop};
use crate::engine::schedule::{AnswerSink, Engine, Finding, Job, Outcome, Plan, Request};
use crate::model::program::instances::{Instances, Sizes};
use crate::model::program::{Claim, Program};
use crate::model::{Certificate, Run, Source};

/// What the search for a run may cost where nothing else would end it.
const SEARCH_TICKS: u64 = 300_000_000;
/// The same for a proof.
const PROOF_TICKS: u64 = 1_000_000_000;
/// How long the exact engines work alone on a fair crowd or a deadlock.
const RESERVE_TICKS: u64 = 1_000_000;
/// What the search for a smaller crowd may cost.
const SHRINK_TICKS: u64 = 8_000_000;

pub(super) struct CrowdPlan<'a> {
    program: &'a Program,
    request: &'a Request,
    questions: Vec<Question<'a>>,
    is_plain: bool,
}

impl<'a> CrowdPlan<'a> {
    pub(super) fn new(program: &'a Program, source: &'a Source, request: &'a Request) -> Self {
        let questions =
            program.properties.iter().map(|property| Question::new(program, source, property));
        CrowdPlan { program, request, questions: questions.collect(), is_plain: program.is_plain() }
    }

    /// Whether `property` is this plan's alone.
    pub(super) fn owns(&self, property: usize) -> bool {
        self.request.engine == Engine::Regions
            || !(self.is_plain
                && self.program.is_plain_property(&self.program.properties[property]))
    }

    fn sizes(&self) -> Sizes<'a> {
        self.request.contributors.as_deref().into()
    }

    /// Whether there are finitely many states to search.
    fn is_finite(&self) -> bool {
        (self.request.contributors.is_some() || self.program.kinds().next().is_none())
            && self.program.parameters.iter().all(|parameter| parameter.fixed.is_some())
            && self.program.counters().is_empty()
    }

    fn search(&self, property: usize, sink: &dyn AnswerSink, meter: &Meter) -> Result<(), Stop> {
        let mut search = IncreasingInstances::new(&self.questions[property], self.sizes(), meter)?;
        search.listing = (self.request.certify && self.is_finite()).then(Default::default);
        let first = search.first_open().cloned();
        let is_bounded = self.is_finite() || meter.has_deadline();
        let rounds = || {
            while let Some(open) = search.first_open() {
                if Some(open) != first.as_ref() {
                    let open = self.program.describe_instance(open);
                    sink.note(property, format!("no run breaks it in any instance before {open}"));
                }
                if let Some(outcome) = search.round(meter)? {
                    return Ok(outcome);
                }
            }
            Ok(Outcome::NoRun(
                search.listing.take().map(|listing| Certificate::States(listing.states)),
            ))
        };
        let outcome = meter.capped(if is_bounded { u64::MAX } else { SEARCH_TICKS }, rounds)?;
        let finding = outcome.map(|outcome| Finding::new(outcome).stat("states", search.states));
        finding.map_or(Ok(()), |finding| sink.submit(property, finding, meter))
    }

    /// A proof for every size holds for fixed ones too, and is often the easier to find.
    fn prove(
        &self,
        property: usize,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Option<Finding>, Stop> {
        let question = &self.questions[property];
        let mut ticks = 20_000_000;
        loop {
            let general = || proof::prove(question, Sizes::Any, note, meter);
            let Sizes::Exactly(_) = self.sizes() else { return general() };
            let general = meter.capped(ticks, general)?;
            if let Some(Some(finding)) = general {
                return Ok(Some(finding));
            }
            match (
                general,
                meter.capped(ticks, || proof::prove(question, self.sizes(), note, meter))?,
            ) {
                (_, Some(Some(finding))) => return Ok(Some(finding)),
                (Some(None), Some(None)) => return Ok(None),
                _ => ticks = ticks.saturating_mul(4),
            }
        }
    }

    fn proof_job(&self, property: usize) -> Job<'_> {
        Job::new(Engine::Regions, vec![property], move |sink, meter| {
            let obstacle = RefCell::new(None);
            let prove = || self.prove(property, &|text| _ = obstacle.replace(Some(text)), meter);
            match meter.capped(if meter.has_deadline() { u64::MAX } else { PROOF_TICKS }, prove) {
                Ok(Some(Some(mut finding))) => {
                    if !self.request.certify {
                        finding.outcome = Outcome::NoRun(None);
                    }
                    sink.submit(property, finding, meter)
                }
                Ok(_) | Err(Stop::Timeout) => {
                    Err(Stop::limit(obstacle.take().unwrap_or("no proof was found".into())))
                }
                Err(stop) => Err(stop),
            }
        })
    }

    /// Whether the exact engines may fail to decide `property`, as it depends on places being empty.
    fn needs_help(&self, property: usize) -> bool {
        let is_fair = |kind| self.program.process(kind).fairness.is_fair();
        self.request.engine == Engine::Auto
            && self.request.contributors.is_none()
            && !self.program.properties[property].may_fault
            && match self.program.properties[property].claim {
                Claim::DeadlockFree => self.program.kinds().next().is_some(),
                Claim::Ltl { .. } => self.program.kinds().any(is_fair),
                _ => false,
            }
    }

    fn require_an_instance(&self) -> Result<(), String> {
        let budget = Budget::new();
        let meter = Meter::new(&budget);
        let first = meter.capped(SHRINK_TICKS, || {
            Instances::new(self.program, self.sizes(), &meter)?.next(&meter)
        });
        match first {
            Ok(Some(Some(_))) => Ok(()),
            Ok(Some(None)) => {
                Err("these numbers of contributors do not meet the model's `assume`".into())
            }
            _ => Err("no sizes and parameters were found that meet the model's `assume`".into()),
        }
    }
}

impl Plan for CrowdPlan<'_> {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        let (engine, mut jobs) = (self.request.engine, Vec::new());
        for &property in self.request.properties.iter().filter(|&&property| self.owns(property)) {
            if !matches!(engine, Engine::Auto | Engine::Explicit | Engine::Regions) {
                let name = &self.program.properties[property].name;
                return Err(format!(
                    "the {engine} engine cannot decide `{name}`, which depends on exact counts, on acting \
                     on others, on `maybe` or on strong fairness; use `auto`"
                ));
            }
            if engine != Engine::Regions {
                jobs.push(Job::new(Engine::Explicit, vec![property], move |sink, meter| {
                    self.search(property, sink, meter)
                }));
            }
            if engine == Engine::Regions || (engine == Engine::Auto && !self.is_finite()) {
                jobs.push(self.proof_job(property));
            }
        }
        let helped = self
            .request
            .properties
            .iter()
            .filter(|&&property| !self.owns(property) && self.needs_help(property));
        jobs.extend(helped.map(|&property| self.proof_job(property).in_reserve(RESERVE_TICKS)));
        if !self.program.assumptions.is_empty() {
            self.require_an_instance()?;
        }
        Ok(jobs)
    }

    fn shrink(&self, property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        if self.request.contributors.is_some() {
            return Ok(None);
        }
        let (question, mut best) = (&self.questions[property], run.clone());
        let shrink = || {
            'smaller: while let Some(fewer) = best.size().checked_sub(1) {
                let mut search = IncreasingInstances::new(question, Sizes::AtMost(fewer), meter)?;
                while search.first_open().is_some() {
                    match search.round(meter)? {
                        Some(Outcome::Run(smaller)) => best = smaller,
                        Some(_) => return Ok(false),
                        None => continue,
                    }
                    continue 'smaller;
                }
                break;
            }
            Ok(true)
        };
        let smallest = meter.capped(SHRINK_TICKS, shrink)? == Some(true);
        Ok(Some(Run { smallest, ..best }))
    }

    fn certify(&self, property: usize, meter: &Meter) -> Result<Outcome, Stop> {
        let mut search = IncreasingInstances::new(&self.questions[property], self.sizes(), meter)?;
        search.listing = Some(Default::default());
        while search.first_open().is_some() {
            if let Some(outcome) = search.round(meter)? {
                return Ok(outcome);
            }
        }
        Ok(Outcome::NoRun(search.listing.map(|listing| Certificate::States(listing.states))))
    }
}
