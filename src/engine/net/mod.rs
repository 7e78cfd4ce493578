//! The plan for nets: forward and backward coverability, side by side.

mod extended;
mod guessing;
mod search;
mod shrink;
mod sizes;
mod system;
mod widening;

use std::borrow::Cow;

use self::extended::ExtendedPlan;
use self::search::Search;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Engine, Finding, Job, Outcome, Plan, Request};
use crate::engine::search::backward::{self, Answer, Firing};
use crate::model::fused::Fused;
use crate::model::marking::overflow;
use crate::model::net::{Net, RuleId};
use crate::model::{Certificate, Count, Place, Run, Source, Stats, Step};

type Decide = fn(&Net, &Meter) -> Result<(Answer, Stats), Stop>;

pub(super) fn plan<'a>(
    net: &'a Net,
    source: &'a Source,
    request: &'a Request,
) -> Box<dyn Plan + 'a> {
    match net.is_plain() {
        true => Box::new(NetPlan { net, source, request }),
        false => Box::new(ExtendedPlan { net, source, request }),
    }
}

/// The net with the requested numbers in its open places.
fn with_sizes<'a>(net: &'a Net, request: &Request) -> Result<Cow<'a, Net>, Stop> {
    let Some(sizes) = &request.contributors else { return Ok(Cow::Borrowed(net)) };
    let mut fixed =
        Net { initial_most: net.start(Some(sizes)).ok_or_else(overflow)?, ..net.clone() };
    net.open_places()
        .for_each(|place| fixed.initial_least.set(place, fixed.initial_most.get(place)));
    Ok(Cow::Owned(fixed))
}

struct NetPlan<'a> {
    net: &'a Net,
    source: &'a Source,
    request: &'a Request,
}

/// The net that the engines search: with the requested start, and fused if that halves its control
/// states.
enum Prepared<'a> {
    Plain(Cow<'a, Net>),
    Fused(Fused),
}

impl Prepared<'_> {
    fn net(&self) -> &Net {
        match self {
            Prepared::Plain(net) => net,
            Prepared::Fused(fused) => &fused.net,
        }
    }
}

impl<'a> NetPlan<'a> {
    fn prepare(&self, meter: &Meter) -> Result<Prepared<'a>, Stop> {
        let net = with_sizes(self.net, self.request)?;
        let fused = Fused::new(&net, net.controls.len().div_ceil(2), meter)?;
        Ok(fused.map_or(Prepared::Plain(net), Prepared::Fused))
    }

    fn forward(&self, meter: &Meter) -> Result<Finding, Stop> {
        let prepared = self.prepare(meter)?;
        let mut search = Search::new(prepared.net(), meter)?;
        let outcome = match search.run(meter)? {
            Some(firing) => Outcome::Run(self.run(&prepared, &firing, meter)?),
            None => self.proved(&prepared, || search.certificate(meter))?,
        };
        Ok(Finding::new(outcome).stat("nodes", search.nodes()))
    }

    fn backward(&self, decide: Decide, meter: &Meter) -> Result<Finding, Stop> {
        let prepared = self.prepare(meter)?;
        let (answer, stats) = decide(prepared.net(), meter)?;
        let outcome = match answer {
            Answer::Covered(firing) => Outcome::Run(self.run(&prepared, &firing, meter)?),
            Answer::Safe(proof) => {
                self.proved(&prepared, || proof.certificate(prepared.net(), meter))?
            }
        };
        Ok(Finding { outcome, stats })
    }

    fn proved(
        &self,
        prepared: &Prepared,
        certificate: impl FnOnce() -> Result<Certificate, Stop>,
    ) -> Result<Outcome, Stop> {
        let certificate = self.request.certify.then(certificate).transpose()?;
        Ok(Outcome::NoRun(certificate.map(|certificate| match prepared {
            Prepared::Plain(_) => certificate,
            Prepared::Fused(_) => Certificate::Fused(Box::new(certificate)),
        })))
    }

    /// A firing of the prepared net, in the terms of the file.
    fn run(&self, prepared: &Prepared, firing: &Firing, meter: &Meter) -> Result<Run, Stop> {
        let net = self.net;
        let mut steps = Vec::new();
        let mut show = |rule: RuleId, count: Count| {
            let rule = &net.rules[rule.index()];
            let line = Some(self.source.line(rule.span));
            steps.push(Step { count: count.into(), line, ..net.step(rule) });
            meter.tick(40)
        };
        for &(rule, count) in &firing.steps {
            let chain: Vec<_> = match prepared {
                Prepared::Plain(_) => vec![rule],
                Prepared::Fused(fused) => fused.chain(rule).collect(),
            };
            match chain[..] {
                [only] => show(only, count)?,
                _ => (0..count).flat_map(|_| &chain).try_for_each(|&link| show(link, 1))?,
            }
        }
        let size =
            |place: Place| (net.places[place.index()].clone(), firing.start.get(place).into());
        Ok(Run { contributors: net.open_places().map(size).collect(), steps, ..Run::default() })
    }
}

impl Plan for NetPlan<'_> {
    fn jobs(&self) -> Result<Vec<Job<'_>>, String> {
        let forward = |engine| Job::single(engine, 0, |meter| self.forward(meter));
        let job = |decide: Decide| {
            Job::single(Engine::Backward, 0, move |meter| self.backward(decide, meter))
        };
        let (plain, widening) = (job(backward::decide), job(widening::decide));
        match (self.request.engine, self.request.contributors.is_some()) {
            (Engine::Auto, false) => {
                Ok(vec![plain, forward(Engine::Forward), widening.in_reserve(Job::BRIEFLY)])
            }
            (Engine::Auto, true) => {
                Ok(vec![forward(Engine::Explicit), plain, widening.in_reserve(Job::BRIEFLY)])
            }
            (engine @ Engine::Forward, _) | (engine @ Engine::Explicit, true) => {
                Ok(vec![forward(engine)])
            }
            (Engine::Backward, _) => Ok(vec![widening, plain]),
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
        let prepared = self.prepare(meter)?;
        let (other, smallest) = shrink::shrink(prepared.net(), surplus, meter)?;
        let other = other.map(|firing| self.run(&prepared, &firing, meter)).transpose()?;
        let cost = |run: &Run| (run.size(), run.steps.len());
        let run = other.filter(|other| cost(other) < cost(run)).unwrap_or_else(|| run.clone());
        Ok(Some(Run { smallest, ..run }))
    }

    fn certify(&self, _property: usize, _: Engine, meter: &Meter) -> Result<Outcome, Stop> {
        Ok(self.backward(backward::decide, meter)?.outcome)
    }
}
