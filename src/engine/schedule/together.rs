//! One job on several cores.

use std::thread;

use super::STACK_BYTES;
use crate::budget::{Meter, Stop, has_room_for_stack};

/// How many workers to set to `shares` of work: one for each, as far as cores are idle.
pub(crate) fn workers_for(shares: usize, meter: &Meter) -> usize {
    if shares > 1 { shares.min(1 + meter.cores().idle()) } else { 1 }
}

/// Lets all `workers` do `work` at once, the first on this thread, and charges `meter` for it all.
/// Any other is left out if the system has no room for its thread.
pub(crate) fn together<W: Send>(
    workers: &mut [W],
    work: impl Fn(&mut W, &Meter) -> Result<(), Stop> + Sync,
    meter: &Meter,
) -> Result<(), Stop> {
    let Some((first, helpers)) = workers.split_first_mut() else { return Ok(()) };
    let (budget, work) = (meter.budget(), &work);
    let ticks = thread::scope(|scope| {
        let mut running = Vec::new();
        for helper in helpers.iter_mut().take_while(|_| has_room_for_stack(STACK_BYTES)) {
            let help = move || {
                let meter = Meter::new(budget);
                work(helper, &meter).map(|()| meter.ticks() as usize)
            };
            running
                .extend(thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, help));
        }
        work(first, meter)?;
        let ended = running.into_iter().map(|helper| helper.join());
        ended
            .map(|result| result.unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .sum::<Result<usize, Stop>>()
    })?;
    meter.tick(ticks)
}
