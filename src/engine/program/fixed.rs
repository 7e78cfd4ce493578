//! The searches with a fixed number of contributors.

use super::automata::within;
use super::query::Query;
use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Finding, Outcome};
use crate::engine::search::explicit::spreads;
use crate::engine::system::{System, demand};
use crate::model::{Count, Place, Run};

const MOST_CONTRIBUTORS: u64 = 1024;
/// What a finite run may cost once there is a lasso.
const FINITE_RUN_TICKS: u64 = 30_000_000;

/// The queries of one property at fixed numbers: for a finite run first, since that is plainer.
pub(super) struct FixedSizes<'a> {
    finite: Option<Query<'a>>,
    whole: Query<'a>,
}

impl<'a> FixedSizes<'a> {
    pub(super) fn new(question: &'a Question, certify: bool, meter: &Meter) -> Result<Self, Stop> {
        let finite = if certify || question.is_safety_formula() {
            None
        } else {
            question.finite_query(meter)?
        };
        Ok(FixedSizes { finite, whole: question.query(certify, meter)? })
    }

    /// The fewest contributors that the property speaks of.
    pub(super) fn least(&self) -> u64 {
        let product = &self.whole.product;
        product.scope.bound.len() as u64
            + product.start().pools.iter().map(|pool| u64::from(pool.least)).sum::<u64>()
    }

    /// Decides for `total` contributors, however they are split among the kinds.
    pub(super) fn with_total(&mut self, total: u64, meter: &Meter) -> Result<Option<Run>, Stop> {
        let pools = &self.whole.product.start().pools;
        let kinds: Vec<_> = Place::range(pools.len()).collect();
        let splits = spreads(&kinds, demand::count(total - self.least())?, meter)?;
        let sizes = splits.iter().map(|split| {
            kinds.iter().zip(pools).map(|(&kind, pool)| split.get(kind) + pool.least).collect()
        });
        Ok(self.with_crowds(&sizes.collect::<Vec<_>>(), meter)?.outcome.into_run())
    }

    /// Decides for crowds of any of `sizes`, which leave out the bound contributors.
    pub(super) fn with_crowds(
        &mut self,
        sizes: &[Vec<Count>],
        meter: &Meter,
    ) -> Result<Finding, Stop> {
        let finding = self.whole.exactly(sizes, meter)?;
        match (&finding.outcome, &mut self.finite) {
            (Outcome::Run(_), Some(finite)) => {
                let plainer = within(FINITE_RUN_TICKS, || finite.exactly(sizes, meter), meter)?;
                let outcome = plainer.and_then(|found| found.outcome.into_run()).map(Outcome::Run);
                Ok(Finding { outcome: outcome.unwrap_or(finding.outcome), stats: finding.stats })
            }
            _ => Ok(finding),
        }
    }
}

/// Searches with more and more contributors.
pub(super) struct IncreasingSizes<'a> {
    queries: FixedSizes<'a>,
    next: u64,
}

impl<'a> IncreasingSizes<'a> {
    pub(super) fn new(question: &'a Question, meter: &Meter) -> Result<Self, Stop> {
        let queries = FixedSizes::new(question, false, meter)?;
        Ok(IncreasingSizes { next: queries.least(), queries })
    }

    /// Goes on for `ticks`, and tells `note` how far it has come.
    pub(super) fn advance(
        &mut self,
        ticks: u64,
        note: &dyn Fn(String),
        meter: &Meter,
    ) -> Result<Option<Run>, Stop> {
        let advance = || {
            while self.next <= MOST_CONTRIBUTORS {
                if let Some(run) = self.queries.with_total(self.next, meter)? {
                    return Ok(Some(Run { smallest: true, ..run }));
                }
                note(format!("no run was found with up to {} contributors", self.next));
                self.next += 1;
            }
            Ok(None)
        };
        Ok(meter.capped(ticks, advance)?.flatten())
    }
}
