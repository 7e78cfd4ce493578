//! The plan for nets: forward and backward coverability, side by side.

mod search;
mod shrink;
mod system;

use std::borrow::Cow;

use self::search::Search;
use super::backward::{self, Answer, Firing};
use super::{Engine, Finding, Job, Outcome, Plan, Request};
use crate::budget::{Meter, Stop};
use crate::model::net::Net;
use crate::model::{Certificate, Run, Source, Step};

pub(super) struct NetPlan<'a> {
    net: &'a Net,
    /// The same net, with its start fixed if the request gives the sizes.
    sized: Cow<'a, Net>,
    source: &'a Source,
    request: &'a Request,
}

impl<'a> NetPlan<'a> {
    pub(super) fn new(net: &'a Net, source: &'a Source, request: &'a Request) -> Self {
        let mut sized = Cow::Borrowed(net);
        if let Some(sizes) = &request.contributors {
            let start = net.start(Some(sizes)).expect("the sizes of a request are limited");
            sized.to_mut().initial_least = start.clone();
            sized.to_mut().initial_most = start;
        }
        NetPlan { net, sized, source, request }
    }

    fn forward(&self, meter: &Meter) -> Result<Finding, Stop> {
        let mut search = Search::new(&self.sized, meter)?;
        let outcome = match search.run(meter)? {
            Some(firing) => Outcome::Run(self.run(&firing, meter)?),
            None => Outcome::NoRun(None),
        };
        Ok(Finding::new(outcome).stat("nodes", search.forward.nodes()))
    }

    fn backward(&self, meter: &Meter) -> Result<Finding, Stop> {
        let (answer, stats) = backward::decide(&self.sized, meter)?;
        let outcome = match answer {
            Answer::Covered(firing) => Outcome::Run(self.run(&firing, meter)?),
            Answer::Safe(_proof) => Outcome::NoRun(None),
        };
        Ok(Finding { outcome, stats })
    }

    fn run(&self, firing: &Firing, meter: &Meter) -> Result<Run, Stop> {
        let net = self.net;
        let mut steps = Vec::new();
        for &(rule, count) in &firing.steps {
            meter.tick(40)?;
            let rule = &net.rules[rule.index()];
            let line = Some(self.source.line(rule.span));
            steps.push(Step { count: count.into(), line, ..net.step(rule) });
        }
        let size = |place: crate::model::Place| {
            (net.places[place.index()].clone(), firing.start.get(place).into())
        };
        Ok(Run { contributors: net.open_places().map(size).collect(), steps, ..Run::default() })
    }
}

impl Plan for NetPlan<'_> {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        let forward = |engine| Job::single(engine, 0, |meter| self.forward(meter));
        let backward = || Job::single(Engine::Backward, 0, |meter| self.backward(meter));
        match (self.request.engine, self.request.contributors.is_some()) {
            (Engine::Auto, false) => Ok(vec![forward(Engine::Forward), backward()]),
            (Engine::Auto, true) => Ok(vec![forward(Engine::Explicit), backward()]),
            (engine @ Engine::Forward, _) | (engine @ Engine::Explicit, true) => {
                Ok(vec![forward(engine)])
            }
            (Engine::Backward, _) => Ok(vec![backward()]),
            (Engine::Explicit, false) => Err("the explicit engine needs `--contributors`".into()),
            (other, _) => Err(format!(
                "the {other} engine does not apply to nets; use `forward`, `backward` or `auto`"
            )),
        }
    }

    fn shrink(&self, _property: usize, run: &Run, meter: &Meter) -> Result<Option<Run>, Stop> {
        if self.request.contributors.is_some() {
            return Ok(None);
        }
        let least =
            self.net.open_places().map(|place| u64::from(self.net.initial_least.get(place)));
        let surplus = run.size() - least.sum::<u64>();
        let (better, smallest) = shrink::shrink(self.net, surplus, run.steps.len(), meter)?;
        let run = better.map_or_else(|| Ok(run.clone()), |firing| self.run(&firing, meter))?;
        Ok(Some(Run { smallest, ..run }))
    }

    fn certify(&self, _property: usize, _meter: &Meter) -> Result<Certificate, Stop> {
        Err(Stop::limit("no engine gave one"))
    }
}
