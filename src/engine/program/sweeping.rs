//! When a sweep takes the place of the search that counts contributors.

use super::product::{Goal, Scope};
use super::question::crowds;
use super::strategy::Strategy;
use super::{safety, sweep};
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{Engine, Finding};
use crate::model::Count;

const BEFORE_SWEEP_TICKS: u64 = 100_000;

impl Strategy<'_> {
    /// The result of `search` for `goal`, or what `read` makes of a sweep if that is the faster.
    pub(super) fn or_sweep<T>(
        self,
        search: impl FnOnce() -> Result<T, Stop>,
        (scope, goal): (&Scope, Goal),
        read: impl Fn(Finding) -> T,
        meter: &Meter,
    ) -> Result<T, Stop> {
        let Some(crowd) = self.crowd_to_sweep(scope, 1)? else { return search() };
        let mut result = self.before_sweep(search, meter)?;
        if result.is_none() {
            let targets = [safety::Target { property: 0, goal, bound: scope.bound }];
            let keep = |_, found| {
                result = Some(read(found));
                Ok(())
            };
            sweep::decide(scope, &crowd, &targets, self.source, keep, meter)?;
        }
        result.ok_or_else(|| Stop::internal("a sweep ended without an answer"))
    }

    /// The members of each kind, if a sweep can look for so many `goals`.
    pub(super) fn crowd_to_sweep(
        self,
        scope: &Scope,
        goals: usize,
    ) -> Result<Option<Vec<Count>>, Stop> {
        let Some(sizes) = self.sizes.filter(|sizes| !sizes.contains(&0)) else { return Ok(None) };
        let crowd = crowds(self.program, sizes, scope.bound)?.pop();
        Ok(crowd.filter(|crowd| sweep::applies(self.program, crowd, goals)))
    }

    /// `auto` first gives a moment to the counting search, which needs no second pass for a run.
    pub(super) fn before_sweep<T>(
        self,
        search: impl FnOnce() -> Result<T, Stop>,
        meter: &Meter,
    ) -> Result<Option<T>, Stop> {
        if self.engine == Engine::Auto {
            meter.capped(BEFORE_SWEEP_TICKS, search)
        } else {
            Ok(None)
        }
    }
}
