//! A product with what is looked for in it, and the answer that a search of it gives.

use super::product::{Goal, Product};
use super::{concrete, safety};
use crate::budget::{Meter, Stop};
use crate::engine::liveness;
use crate::engine::liveness::cycle::CycleLog;
use crate::engine::schedule::{Finding, Outcome};
use crate::engine::search::certify::{self, Reasons};
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::system::{Explorer, Trace};
use crate::model::certificate::LetterGraph;
use crate::model::{Count, Run, Source};

/// A product, with what is looked for in it: a state, or else an accepting cycle.
pub(super) struct Query<'a> {
    pub product: Product<'a>,
    pub goal: Option<Goal<'a>>,
    pub source: &'a Source,
    /// What the automaton is tailored to, if anything.
    pub alphabet: Option<&'a LetterGraph>,
    /// Whether a search that finds nothing gives a certificate.
    pub certify: bool,
}

impl Query<'_> {
    pub(super) fn run(&self, trace: &Trace, meter: &Meter) -> Result<Run, Stop> {
        concrete::run(
            &self.product,
            self.source,
            trace,
            matches!(self.goal, Some(Goal::Fault)),
            meter,
        )
    }

    pub(super) fn exactly(&mut self, sizes: &[Vec<Count>], meter: &Meter) -> Result<Finding, Stop> {
        let mut search = ExplicitSearch::exact(&self.product, sizes, meter)?;
        let mut log = CycleLog::new(self.certify);
        let trace = match self.goal {
            None => liveness::exact_lasso(&mut self.product, &mut search, &mut log, meter)?,
            Some(goal) => match safety::first(&mut self.product, &mut search, goal, meter)? {
                Some((node, demand)) => {
                    Some(search.trace(&mut self.product, node, &demand, meter)?)
                }
                None => None,
            },
        };
        let outcome = match trace {
            Some(trace) => Outcome::Run(self.run(&trace, meter)?),
            None => self.nothing(&search, log.reasons(), meter)?,
        };
        Ok(self.finding(outcome, search.len(), &log))
    }

    /// The outcome of a complete search that found nothing.
    pub(super) fn nothing<'p>(
        &self,
        search: &dyn Explorer<Product<'p>>,
        reasons: Reasons,
        meter: &Meter,
    ) -> Result<Outcome, Stop> {
        let certificate = || {
            let nodes = search.maximal().into_iter().map(|node| search.node(node));
            certify::cover(
                &self.product,
                nodes,
                Reasons { alphabet: self.alphabet, ..reasons },
                meter,
            )
        };
        Ok(Outcome::NoRun(self.certify.then(certificate).transpose()?))
    }

    pub(super) fn finding(&self, outcome: Outcome, nodes: usize, log: &CycleLog) -> Finding {
        let finding = safety::finding(&self.product, outcome, nodes);
        if self.goal.is_none() { finding.stat("fixed-point rounds", log.rounds) } else { finding }
    }
}
