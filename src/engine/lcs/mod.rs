//! The engines for the paper's systems: a leader and contributors over one register.

mod cyc;
mod explicit;
mod hub;
mod interfaces;
mod lasso;
mod paper;
#[cfg(test)]
mod random;
mod reachability;
mod sat;
mod saturation;
mod steps;
mod subset;
mod supply;
mod witness;

use explicit::LcsSystem;
pub(crate) use paper::{cycle, interfaces};
use steps::Crowd;

use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Engine, Finding, Job, Outcome, Plan, Request};
use crate::engine::search::fewest;
use crate::engine::system::demand;
use crate::model::Run;
use crate::model::lcs::{Check, Lcs};

/// What a search that takes linear time costs at most, for each step of the system.
const LINEAR_TICKS: u64 = 20;
/// What the search for a smaller crowd may cost, beyond a few passes over the system.
const SHRINK_TICKS: u64 = 12_000_000;
/// Exhausting every size below this one is hopeless, so only small crowds get a brief try.
const LARGE_CROWD: u64 = 40;
const LARGE_CROWD_TICKS: u64 = 150_000;

/// What an engine allocates for each step of the system before it starts to tick.
const SETUP_BYTES: usize = 200;

pub(super) struct LcsPlan<'a> {
    crowd: Crowd<'a>,
    request: &'a Request,
}

impl<'a> LcsPlan<'a> {
    pub(super) fn new(lcs: &'a Lcs, request: &'a Request) -> Self {
        LcsPlan { crowd: Crowd::new(lcs), request }
    }

    fn check(&self, property: usize) -> &'a Check {
        &self.crowd.lcs.checks[property]
    }

    fn decide(
        &self,
        engine: Engine,
        property: usize,
        certify: bool,
        meter: &Meter,
    ) -> Result<Finding, Stop> {
        let (crowd, check, lcs) = (&self.crowd, self.check(property), self.crowd.lcs);
        meter.reserve(
            lcs.steps() * if engine == Engine::Sat { 3 * SETUP_BYTES } else { SETUP_BYTES },
        )?;
        let mut finding = match (engine, &self.request.contributors) {
            (_, Some(sizes)) => {
                LcsSystem::new(lcs, check).decide(demand::count(sizes[0])?, certify, meter)
            }
            (Engine::Subset, _) => {
                paper::decide(subset::SubsetTable::new(crowd), crowd, check, meter)
            }
            (Engine::Witness, _) => {
                paper::decide(witness::WitnessTable::new(crowd, meter)?, crowd, check, meter)
            }
            (Engine::Sat, _) => sat::decide(crowd, check, certify, meter),
            _ => saturation::decide(crowd, check, |_| true, certify, meter),
        }?;
        let sizes =
            [("L", lcs.leader.states.len()), ("D", lcs.values.len()), ("C", crowd.states())];
        let sizes = sizes.into_iter().map(|(name, size)| (name.into(), size.into()));
        finding.stats = sizes.chain(finding.stats).collect();
        Ok(finding)
    }
}

impl Plan for LcsPlan<'_> {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        let Request { engine, certify, .. } = *self.request;
        let engines = match (engine, self.request.contributors.is_some()) {
            (Engine::Auto | Engine::Explicit, true) => vec![Engine::Explicit],
            (_, true) => return Err(engine.is_for_every_number()),
            (Engine::Auto, _) if sat::has_choices(self.crowd.lcs) => {
                vec![Engine::Saturation, Engine::Sat]
            }
            (Engine::Auto, _) => vec![Engine::Saturation],
            (Engine::Saturation | Engine::Subset | Engine::Witness | Engine::Sat, _) => {
                vec![engine]
            }
            (Engine::Explicit, _) => {
                return Err("the explicit engine needs `--contributors`".into());
            }
            _ => {
                return Err(format!(
                    "the {engine} engine counts contributors, which plain reads and writes never call \
                     for; for .lcs use `saturation`, `subset`, `witness`, `sat` or `auto`"
                ));
            }
        };
        let jobs = engines.iter().enumerate().flat_map(|(rank, &engine)| {
            self.request.properties.iter().map(move |&property| {
                let job = Job::single(engine, property, move |meter| {
                    self.decide(engine, property, certify, meter)
                });
                if rank == 0 {
                    job
                } else {
                    job.in_reserve(LINEAR_TICKS * self.crowd.lcs.steps() as u64)
                }
            })
        });
        Ok(jobs.collect())
    }

    fn shrink(&self, property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        if self.request.contributors.is_some() {
            return Ok(None);
        }
        let lcs = self.crowd.lcs;
        let passes = 2 * LINEAR_TICKS * lcs.steps() as u64;
        let ticks =
            passes + if run.size() < LARGE_CROWD { SHRINK_TICKS } else { LARGE_CROWD_TICKS };
        meter.reserve(lcs.steps() * SETUP_BYTES)?;
        let mut exact = LcsSystem::new(lcs, self.check(property));
        let attempt =
            |size| Ok(exact.decide(demand::count(size)?, false, meter)?.outcome.into_run());
        fewest::shrink(run, 0, ticks, attempt, meter)
    }

    fn certify(&self, property: usize, _: Engine, meter: &Meter) -> Result<Outcome, Stop> {
        Ok(self.decide(Engine::Saturation, property, true, meter)?.outcome)
    }
}
