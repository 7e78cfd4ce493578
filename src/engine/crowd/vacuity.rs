//! Warnings for verdicts that hold for a dull reason, as far as a fixed amount of work finds them.

use rustc_hash::FxHashSet;

use super::decision::{self, decide};
use super::proof::{self, Merging};
use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::schedule::{AnswerSink, Outcome};
use crate::model::counters::HubId;
use crate::model::program::Claim;
use crate::model::program::instances::Sizes;
use crate::model::vacuity;

/// What each suspicion may cost.
const TICKS: u64 = 3_000_000;

/// The premises of the `asked` properties.
pub(super) fn of_properties(
    asked: &[&Question],
    sizes: Sizes,
    sink: &dyn AnswerSink,
    meter: &Meter,
) -> Result<(), Stop> {
    for question in asked {
        let Question { program, property, .. } = question;
        let binds =
            |kind| property.bound.iter().filter(|binding| binding.kind == kind).count() as u64;
        if matches!(sizes, Sizes::Exactly(sizes) if program.kinds().zip(sizes).any(|(kind, &size)| binds(kind) > size))
        {
            sink.warn(vacuity::too_few_to_bind(property));
            continue;
        }
        for suspicion in vacuity::premises(property) {
            if let Ok(Some(Outcome::NoRun(_))) =
                decide(&question.about(&suspicion.property), sizes, TICKS, meter)
            {
                sink.warn(suspicion.warning);
            }
            meter.tick(0)?;
        }
    }
    Ok(())
}

/// Caps, dead code and, unless `assertions` is among the `asked`, faults.
pub(super) fn of_program(
    assertions: &Question,
    asked: &[&Question],
    sizes: Sizes,
    sink: &dyn AnswerSink,
    meter: &Meter,
) -> Result<(), Stop> {
    let program = assertions.program;
    for cap in vacuity::caps(program).into_iter().filter(|_| matches!(sizes, Sizes::Any)) {
        if !matches!(
            decide(&assertions.about(&cap.property), sizes, TICKS, meter)?,
            Some(Outcome::NoRun(_))
        ) {
            sink.warn(cap.warning);
        }
    }
    if !asked.iter().any(|question| matches!(question.property.claim, Claim::Assertions)) {
        let found = meter
            .capped(TICKS / 8, || decision::search(assertions, sizes, false, &|_| {}, meter))?;
        if found.is_some_and(|finding| matches!(finding.outcome, Outcome::Run(_))) {
            sink.warn(vacuity::hidden_fault());
        }
    }
    let Some((unfolding, system)) =
        meter.capped(TICKS, || proof::chart(assertions, (sizes, Merging::Off), meter))?
    else {
        return Ok(());
    };
    let mut reached = FxHashSet::default();
    for (id, hub) in
        HubId::range(system.hubs.len()).zip(&system.hubs).filter(|(_, hub)| !hub.is_blank)
    {
        let named = unfolding.hub_state(id).named;
        let locals = named.iter().chain(hub.places.iter().map(|&place| unfolding.local(place)));
        reached.extend(locals.map(|local| (local.process, local.point)));
    }
    // To be woken takes somebody else, and has no statement of its own.
    let woken = Vec::from_iter(
        reached
            .iter()
            .filter_map(|&(id, at)| Some((id, program.process(id).point(at).sleep?.woken))),
    );
    reached.extend(woken);
    vacuity::dead_code(program, |process, point| reached.contains(&(process, point)))
        .into_iter()
        .for_each(|warning| sink.warn(warning));
    Ok(())
}
