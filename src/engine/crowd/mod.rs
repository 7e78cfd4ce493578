//! The plan for `.throng` models that know their crowd: a search for a run among the small
//! instances, and beside it a proof for all of them. Either can go on for ever, so both give up
//! in the end unless the user has set a time limit.

mod batch;
mod decision;
mod explanation;
mod explicit;
mod follower;
mod increasing;
mod lasso;
mod proof;
mod question;
mod vacuity;

use std::cell::RefCell;

use proof::Merging;
use question::Question;

use crate::budget::{Budget, Meter, Stop};
use crate::engine::schedule::{Engine, Job, Outcome, Plan, Request};
use crate::model::program::instances::{Instances, Sizes};
use crate::model::program::{Claim, Program};
use crate::model::{Explanation, Run, Source};

/// What the search for a run may cost where nothing else would end it.
const SEARCH_TICKS: u64 = 300_000_000;
/// What it may cost at first, and how long a proof is then left alone.
const BRIEF_SEARCH_TICKS: u64 = 8_000_000;
const PAUSE_TICKS: u64 = 40_000_000;
/// What a proof may cost where nothing else would end it.
const PROOF_TICKS: u64 = 1_000_000_000;
/// How long the exact engines work alone on a fair crowd or a deadlock.
const RESERVE_TICKS: u64 = 1_000_000;
/// What the search for a smaller crowd may cost.
const SHRINK_TICKS: u64 = 20_000_000;
/// What a proof that is only to be explained may cost.
const EXPLAIN_TICKS: u64 = 40_000_000;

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

    fn is_finite(&self, property: usize) -> bool {
        decision::is_finite(&self.questions[property], self.sizes())
    }

    /// With `is_brief` it leaves the time to the proofs, once it has found no run that is near.
    fn search_job(&self, property: usize, is_brief: bool) -> Job<'_> {
        Job::new(Engine::Explicit, vec![property], move |sink, meter| {
            let (question, is_finite) = (&self.questions[property], self.is_finite(property));
            let (certify, note) =
                (self.request.certify && is_finite, |text| sink.note(property, text));
            let ticks = if is_finite || meter.has_deadline() { u64::MAX } else { SEARCH_TICKS };
            let ticks = if is_brief { BRIEF_SEARCH_TICKS } else { ticks };
            let finding = meter.capped(ticks, || {
                decision::search(question, self.sizes(), certify, &note, meter)
            })?;
            finding.map_or(Ok(()), |finding| sink.submit(property, finding, meter))
        })
    }

    fn proof_job(&self, property: usize) -> Job<'_> {
        Job::new(Engine::Regions, vec![property], move |sink, meter| {
            let obstacle = RefCell::new(None);
            let note = |text| _ = obstacle.replace(Some(text));
            let prove = || {
                decision::prove(
                    &self.questions[property],
                    (self.sizes(), Merging::On),
                    &note,
                    meter,
                )
            };
            match meter.capped(if meter.has_deadline() { u64::MAX } else { PROOF_TICKS }, prove) {
                Ok(Some(Some(proved))) => {
                    sink.submit(property, proved.into_finding(self.request.certify), meter)
                }
                Ok(_) | Err(Stop::Timeout) => {
                    Err(Stop::limit(obstacle.take().unwrap_or("no proof was found".into())))
                }
                Err(stop) => Err(stop),
            }
        })
    }

    fn vacuity_job(&self) -> Job<'_> {
        Job::new(self.request.engine, Vec::new(), move |sink, meter| {
            let owned = self.request.properties.iter().filter(|&&property| self.owns(property));
            let asked = Vec::from_iter(owned.map(|&property| &self.questions[property]));
            let assertions = self.questions.last().expect("every program has `assertions`");
            vacuity::of_properties(&asked, self.sizes(), sink, meter)?;
            // Of a plain program, the exact engines know better.
            if !self.is_plain || self.request.engine == Engine::Regions {
                vacuity::of_program(assertions, &asked, self.sizes(), sink, meter)?;
            }
            Ok(())
        })
    }

    /// Why `property`, which has no run, has none. With every step by itself the facts are true to
    /// the letter, but the proof is harder to find.
    pub(super) fn explain(
        &self,
        property: usize,
        is_by_regions: bool,
        meter: &Meter,
    ) -> Result<Option<Explanation>, Stop> {
        let question = &self.questions[property];
        for (merging, ticks) in [
            (Merging::Off, EXPLAIN_TICKS),
            (Merging::On, if is_by_regions { PROOF_TICKS } else { EXPLAIN_TICKS }),
        ] {
            if let Some(Some(proved)) = meter.capped(ticks, || {
                decision::prove(question, (self.sizes(), merging), &|_| {}, meter)
            })? {
                return explanation::explain(question, proved, meter).map(Some);
            }
        }
        Ok(None)
    }

    /// Whether the exact engines may fail to decide `property`, as it depends on places being empty.
    fn needs_help(&self, property: usize) -> bool {
        let is_fair = |kind| self.program.process(kind).fairness.is_fair();
        self.request.engine == Engine::Auto
            && self.request.contributors.is_none()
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
            match engine {
                Engine::Regions => jobs.push(self.proof_job(property)),
                Engine::Auto if !self.is_finite(property) => jobs.extend([
                    self.search_job(property, true),
                    self.proof_job(property),
                    self.search_job(property, false).in_reserve(PAUSE_TICKS),
                ]),
                _ => jobs.push(self.search_job(property, false)),
            }
        }
        let helped = self
            .request
            .properties
            .iter()
            .filter(|&&property| !self.owns(property) && self.needs_help(property));
        jobs.extend(helped.map(|&property| self.proof_job(property).in_reserve(RESERVE_TICKS)));
        jobs.push(self.vacuity_job());
        if !self.program.assumptions.is_empty() {
            self.require_an_instance()?;
        }
        Ok(jobs)
    }

    fn shrink(&self, property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        if self.request.contributors.is_some() {
            return Ok(None);
        }
        let mut best = run.clone();
        while let Some(fewer) = best.size().checked_sub(1) {
            match decision::decide(
                &self.questions[property],
                Sizes::AtMost(fewer),
                SHRINK_TICKS,
                meter,
            ) {
                Ok(Some(Outcome::Run(smaller))) => best = smaller,
                Ok(Some(Outcome::NoRun(_))) => break,
                _ => return Ok(Some(best)),
            }
        }
        Ok(Some(Run { smallest: true, ..best }))
    }

    fn certify(&self, property: usize, _: Engine, meter: &Meter) -> Result<Outcome, Stop> {
        Ok(decision::search(&self.questions[property], self.sizes(), true, &|_| {}, meter)?.outcome)
    }
}
