//! The timeline of a run of a net.

use rustc_hash::FxHashMap;

use super::{Census, ENTRY_TICKS, Event, Lane, REPLAYED, Role, Timeline, batch};
use crate::budget::{Meter, Stop};
use crate::model::net::{Control, Net, NetKind, Rule};
use crate::model::{Datum, Marking, Place, Run, Source, Step};
use crate::report::words::{holding, list, member};

pub(super) fn timeline(
    net: &Net,
    source: &Source,
    run: &Run,
    meter: &Meter,
) -> Result<Timeline, Stop> {
    let mut timeline = Timeline::default();
    timeline.lanes.extend(run.steps.first().map(|step| Lane::named(&step.process)));
    let mut control = net.initial_control;
    let shared = |control: Control| Datum::Name(net.controls[control.index()].clone());
    let has_control = net.kind == NetKind::Threads;
    let shared_slot =
        has_control.then(|| timeline.add_slot("shared", Role::Shared, shared(control)));
    let mut census = Census::new(member(net.kind));
    for place in net.initial_most.places() {
        let (name, least) = (&net.places[place.index()], net.initial_least.get(place).into());
        census.seat(&mut timeline, name, run.contributors.get(name).copied().unwrap_or(least));
    }
    let start = census.occupied().map(|(place, count)| holding(net.kind, place, count));
    let start = Some(list(start)).filter(|start| !start.is_empty());
    timeline.opening.extend(start.map(|start| format!("It starts with {start}.")));
    let mut rules = FxHashMap::default();
    for step in &run.steps {
        meter.tick(ENTRY_TICKS)?;
        let Step { from, to, op, .. } = step;
        let rule = *rules.entry((from, to, op)).or_insert_with(|| rule(net, source, step));
        let text = if has_control { format!("{from} -> {to}, {op}") } else { op.clone() };
        let mut event =
            Event { line: step.line, text: batch(step.count, text), ..Event::default() };
        (event.reads, event.writes, control) = (has_control, rule.from != rule.to, rule.to);
        event
            .updates
            .extend(shared_slot.filter(|_| event.writes).map(|slot| (slot, shared(control))));
        for (place, change) in rule.effect() {
            let (name, by) =
                (&net.places[place.index()], change.saturating_mul(step.count.cast_signed()));
            let (slot, count) = census.shift(&mut timeline, name, by);
            event.effects.push(holding(net.kind, name, &count));
            event.updates.push((slot, count));
        }
        timeline.events.push(event);
    }
    let is_covered = |target: &Marking| {
        target
            .entries()
            .iter()
            .all(|&(place, count)| census.count(&net.places[place.index()]) >= count.into())
    };
    let covered = net.targets.iter().find(|(end, target)| *end == control && is_covered(target));
    timeline.ending.extend(covered.map(|(_, target)| {
        let state = has_control.then(|| format!("shared state {}", shared(control)));
        let demand = |&(place, count): &(Place, _)| {
            holding(net.kind, &net.places[place.index()], format!("{count} or more"))
        };
        format!(
            "This covers the target: {}.",
            list(state.into_iter().chain(target.entries().iter().map(demand)))
        )
    }));
    Ok(timeline)
}

/// The rule that `step` uses. The search starts at its line.
fn rule<'a>(net: &'a Net, source: &Source, step: &Step) -> &'a Rule {
    let line = source.line_span(step.line.unwrap_or(0));
    let (before, after) =
        net.rules.split_at(net.rules.partition_point(|rule| rule.span.start < line.start));
    let is_used = |rule: &&Rule| {
        let Step { from, to, op, .. } = net.step(rule);
        (&from, &to, &op) == (&step.from, &step.to, &step.op)
    };
    after.iter().chain(before).find(is_used).expect(REPLAYED)
}
