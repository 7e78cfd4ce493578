//! The plan for nets with transfers or upper bounds.
//!
//! Transfers keep a net monotone, so the backward search decides it. With upper bounds that search
//! treats a guard as if it could discard the members that are too many (monotonic abstraction, of
//! Abdulla, Delzanno and Rezine): its proofs stand, and its runs have to be tried. Regions prove
//! more, at a higher price.

use std::borrow::Cow;

use super::{Decide, guessing, sizes, with_sizes};
use crate::budget::{Meter, Stop};
use crate::engine::regions;
use crate::engine::schedule::{Engine, Finding, Job, Outcome, Plan, Request};
use crate::engine::search::backward::{self, Answer, Firing};
use crate::model::net::{Net, Rule};
use crate::model::transfer::{Route, Routing};
use crate::model::{Certificate, Count, Datum, Marking, Place, Run, Source, Step};

/// The ticks for finding a run with fewer contributors.
const ALLOWANCE: u64 = 2_000_000;

/// What a search that can go on for ever may cost where nothing else would end it.
const SEARCH_TICKS: u64 = 400_000_000;

pub(super) struct ExtendedPlan<'a> {
    pub net: &'a Net,
    pub source: &'a Source,
    pub request: &'a Request,
}

impl ExtendedPlan<'_> {
    fn prepare(&self) -> Result<Cow<'_, Net>, Stop> {
        with_sizes(self.net, self.request)
    }

    fn backward(&self, decide: Decide, meter: &Meter) -> Result<Finding, Stop> {
        let net = self.prepare()?;
        let (answer, stats) = decide(&net, meter)?;
        let outcome = match answer {
            Answer::Covered(firing) => {
                Outcome::Run(self.run(&firing, meter)?.ok_or_else(|| match net.is_monotone() {
                    true => Stop::internal("a run of the backward search cannot be taken"),
                    false => Stop::limit("the backward search is too coarse for the upper bounds"),
                })?)
            }
            Answer::Safe(proof) => {
                let certificate = self.request.certify.then(|| proof.certificate(&net, meter));
                Outcome::NoRun(certificate.transpose()?)
            }
        };
        Ok(Finding { outcome, stats })
    }

    fn regions(&self, meter: &Meter) -> Result<Finding, Stop> {
        let system = self.net.counter_system(self.request.contributors.as_deref(), meter)?;
        let system = system.ok_or_else(|| Stop::limit("regions do not apply to `.tts` systems"))?;
        let proof = bounded(meter, || regions::prove(&system, None, &|_| {}, meter))?;
        let proof = proof.flatten().ok_or_else(|| Stop::limit("no proof by regions was found"))?;
        let count = proof.regions.regions.len();
        let certificate = self.request.certify.then_some(Certificate::Regions(proof.regions));
        Ok(Finding::new(Outcome::NoRun(certificate)).stat("regions", count))
    }

    /// A run with at most `largest` contributors beyond the least start.
    fn explicit(&self, largest: Count, meter: &Meter) -> Result<Option<Run>, Stop> {
        let Some((firing, smallest)) = sizes::search(&*self.prepare()?, largest, meter)? else {
            return Ok(None);
        };
        let run = self.run(&firing, meter)?;
        let run = run.ok_or_else(|| Stop::internal("a run of the plain search cannot be taken"))?;
        Ok(Some(Run { smallest: smallest && self.request.contributors.is_none(), ..run }))
    }

    /// `None` if an upper bound is in the way.
    fn run(&self, firing: &Firing, meter: &Meter) -> Result<Option<Run>, Stop> {
        let net = self.net;
        let (mut control, mut marking) = (net.initial_control, firing.start.clone());
        let mut steps: Vec<Step> = Vec::new();
        let mut previous = None;
        for (&(id, _), routing) in firing.steps.iter().zip(&firing.routings) {
            let rule = &net.rules[id.index()];
            meter.tick(40 + 8 * rule.transfers().len())?;
            let routing = completed(rule, &marking, routing);
            let Some(after) = rule.fire(&marking, &routing)? else { return Ok(None) };
            (control, marking) = (rule.to, after);
            let repeats = previous.replace(id) == Some(id) && rule.extension.is_none();
            if let Some(step) = steps.last_mut().filter(|_| repeats) {
                step.count += 1;
                continue;
            }
            let mut step = Step { line: Some(self.source.line(rule.span)), ..net.step(rule) };
            for same in routing.chunk_by(|a, b| a.0 == b.0) {
                let (route, members) = (same[0].0, same.iter().map(|r| i64::from(r.1)).sum());
                if members > 0 && rule.transfers()[route.transfer].options.len() > 1 {
                    step.changes.insert(net.route_name(rule, route), Datum::Int(members));
                }
            }
            steps.push(step);
        }
        let start = |place: Place| (net.places[place.index()].clone(), firing.start.get(place));
        let (open, ranged) = (net.open_places().map(start), net.ranged_places().map(start));
        Ok(net.target_at(control, |place| marking.get(place).into()).map(|_| Run {
            contributors: open.map(|(name, count)| (name, count.into())).collect(),
            start: ranged.map(|(name, count)| (name, Datum::Int(count.into()))).collect(),
            steps,
            ..Run::default()
        }))
    }
}

fn bounded<T>(meter: &Meter, work: impl FnOnce() -> Result<T, Stop>) -> Result<Option<T>, Stop> {
    meter.capped(if meter.has_deadline() { u64::MAX } else { SEARCH_TICKS }, work)
}

/// `routing`, sorted, with a route for each member that it leaves out.
fn completed(rule: &Rule, marking: &Marking, routing: &Routing) -> Routing {
    let mut whole = routing.clone();
    for (index, transfer) in rule.transfers().iter().enumerate() {
        let routed: Count = routing.iter().filter(|r| r.0.transfer == index).map(|r| r.1).sum();
        let rest = sizes::left(rule, marking, transfer.source).saturating_sub(routed);
        whole.push((Route { transfer: index, option: transfer.staying().unwrap_or(0) }, rest));
    }
    whole.sort_unstable();
    whole
}

impl Plan for ExtendedPlan<'_> {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        let [backward, guessing] = [backward::decide, guessing::decide].map(|decide: Decide| {
            Job::single(Engine::Backward, 0, move |meter| self.backward(decide, meter))
        });
        let explicit = Job::single(Engine::Explicit, 0, |meter| {
            let run = bounded(meter, || self.explicit(Count::MAX, meter))?;
            let run =
                run.ok_or_else(|| Stop::limit("no run was found; `--timeout` lets it go on"))?;
            Ok(Finding::new(run.map_or(Outcome::NoRun(None), Outcome::Run)))
        });
        let regions = Job::single(Engine::Regions, 0, |meter| self.regions(meter));
        match self.request.engine {
            Engine::Auto => {
                let others = [guessing, explicit].into_iter();
                let others = others.chain((!self.net.is_monotone()).then_some(regions));
                Ok([backward]
                    .into_iter()
                    .chain(others.map(|job| job.in_reserve(Job::BRIEFLY)))
                    .collect())
            }
            Engine::Regions => Ok(vec![regions]),
            Engine::Backward => Ok(vec![guessing, backward]),
            Engine::Explicit => Ok(vec![explicit]),
            other => Err(format!(
                "the {other} engine does not apply to nets with transfers or upper bounds; use \
                 `backward`, `explicit`, `regions` or `auto`"
            )),
        }
    }

    fn shrink(&self, _property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        if self.request.contributors.is_some() || run.smallest {
            return Ok(None);
        }
        let least = self.net.open_places().map(|p| u64::from(self.net.initial_least.get(p)));
        let surplus = Count::try_from(run.size() - least.sum::<u64>()).unwrap_or(Count::MAX);
        let Some(fewer) = surplus.checked_sub(1) else {
            return Ok(Some(Run { smallest: true, ..run.clone() }));
        };
        let smaller = meter.capped(ALLOWANCE, || self.explicit(fewer, meter))?;
        Ok(smaller.map(|smaller| smaller.unwrap_or_else(|| Run { smallest: true, ..run.clone() })))
    }

    fn certify(&self, _property: usize, _: Engine, meter: &Meter) -> Result<Outcome, Stop> {
        let backward = || self.backward(guessing::decide, meter);
        let found = match self.net.is_monotone() {
            true => backward(),
            false => match meter.capped(SEARCH_TICKS / 16, backward) {
                Ok(None) | Err(Stop::Limit(_)) => self.regions(meter),
                Ok(Some(finding)) => Ok(finding),
                Err(stop) => Err(stop),
            },
        };
        Ok(found?.outcome)
    }
}
