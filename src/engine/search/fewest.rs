//! The smallest crowd that shows a failure.

use crate::budget::{Meter, Stop};
use crate::model::Run;

/// Tries each size from `least` up to that of `run`, for at most `ticks` in all.
///
/// `attempt` searches one size exhaustively. At the size of `run` it can still give a shorter run.
pub(crate) fn shrink(
    run: &Run,
    least: u64,
    ticks: u64,
    mut attempt: impl FnMut(u64) -> Result<Option<Run>, Stop>,
    meter: &Meter,
) -> Result<Option<Run>, Stop> {
    let mut exhausted_below = least;
    let found = meter.capped(ticks, || {
        for size in least..run.size() {
            match attempt(size)? {
                Some(smaller) => return Ok(Some(smaller)),
                None => exhausted_below = size + 1,
            }
        }
        // Nothing depends on this one but looks, so it gets less time.
        let shorter = meter.capped(ticks / 8, || attempt(run.size()))?.flatten();
        let is_plainer = |other: &Run| {
            (other.loop_start.is_some(), other.steps.len())
                <= (run.loop_start.is_some(), run.steps.len())
        };
        Ok(shorter.filter(is_plainer))
    })?;
    let best = found.flatten().or_else(|| (exhausted_below >= run.size()).then(|| run.clone()));
    Ok(best.map(|run| Run { smallest: true, ..run }))
}
