//! What the paper's two algorithms for reachability have in common.

use std::ops::ControlFlow;

use super::interfaces::States;
use super::steps::StepId;
use crate::budget::{Meter, Stop};
use crate::model::Stats;
use crate::model::lcs::{State, Value};

/// Is shown each reachable interface with a way to get its origin, and can end the search.
pub(super) type Visit<'a, Origin> =
    &'a mut dyn FnMut(&States, State, Value, &dyn Fn() -> Origin) -> Result<ControlFlow<()>, Stop>;

/// One of the paper's algorithms for LCR.
pub(super) trait Reachability {
    /// How an interface was reached.
    type Origin;

    /// Shows reachable interfaces whose leader state is `wanted`, all maximal ones among them.
    fn explore(
        &mut self,
        wanted: &[bool],
        visit: Visit<Self::Origin>,
        meter: &Meter,
    ) -> Result<(), Stop>;

    /// The steps of the leader that reach the interface.
    fn leader_steps(&self, origin: &Self::Origin, meter: &Meter) -> Result<Vec<StepId>, Stop>;

    /// What the search counted, and what it found if it did.
    fn stats(&self, found: Option<&Self::Origin>) -> Stats;
}
