//! The timeline of a run of a net.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::{Census, ENTRY_TICKS, Event, Lane, REPLAYED, Role, Timeline, batch};
use crate::budget::{Meter, Stop};
use crate::model::net::{Control, Net, NetKind, Rule};
use crate::model::{Count, Datum, Place, Run, Source, Step};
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
        let count = match run.start.get(name) {
            Some(&Datum::Int(count)) if net.ranged_places().any(|ranged| ranged == place) => {
                count.cast_unsigned()
            }
            _ => run.contributors.get(name).copied().unwrap_or(least),
        };
        census.seat(&mut timeline, name, count);
    }
    let start = census.occupied().map(|(place, count)| holding(net.kind, place, count));
    let start = Some(list(start)).filter(|start| !start.is_empty());
    timeline.opening.extend(start.map(|start| format!("It starts with {start}.")));
    let mut rules = FxHashMap::default();
    for step in &run.steps {
        meter.tick(ENTRY_TICKS)?;
        let Step { from, to, op, .. } = step;
        let rule = *rules.entry((from, to, op)).or_insert_with(|| rule(net, source, step));
        let text = if has_control && !from.is_empty() {
            format!("{from} -> {to}, {op}")
        } else {
            op.clone()
        };
        let mut event =
            Event { line: step.line, text: batch(step.count, text), ..Event::default() };
        (event.reads, event.writes, control) = (has_control, rule.from != rule.to, rule.to);
        event
            .updates
            .extend(shared_slot.filter(|_| event.writes).map(|slot| (slot, shared(control))));
        let moved = net.transferred(rule, step, |place| present(net, &census, place));
        let own = rule.effect().map(|(place, by)| (place, i128::from(by) * i128::from(step.count)));
        let mut changes = IndexMap::<Place, i128>::new();
        for (place, by) in own.chain(moved.unwrap_or_default()) {
            let change = changes.entry(place).or_default();
            *change = change.saturating_add(by);
        }
        for (place, change) in changes.into_iter().filter(|&(_, change)| change != 0) {
            let name = &net.places[place.index()];
            let by = change.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
            let (slot, count) = census.shift(&mut timeline, name, by);
            event.effects.push(holding(net.kind, name, &count));
            event.updates.push((slot, count));
        }
        timeline.events.push(event);
    }
    let covered = net.target_at(control, |place| present(net, &census, place));
    timeline.ending.extend(covered.map(|index| {
        let (target, ceiling) = (&net.targets[index].1, net.ceiling(index));
        let state = has_control.then(|| format!("shared state {}", shared(control)));
        let demand = |&(place, count): &(Place, _)| {
            holding(net.kind, &net.places[place.index()], format!("{count} or more"))
        };
        let bound = |&(place, most): &(Place, Count)| {
            let count = match target.get(place) {
                least if least == most => most.to_string(),
                least => format!("{least} to {most}"),
            };
            holding(net.kind, &net.places[place.index()], count)
        };
        let open = target.entries().iter().filter(|e| ceiling.iter().all(|bound| bound.0 != e.0));
        let parts = state.into_iter().chain(open.map(demand)).chain(ceiling.iter().map(bound));
        let verb = if ceiling.is_empty() { "covers" } else { "meets" };
        format!("This {verb} the target: {}.", list(parts))
    }));
    Ok(timeline)
}

fn present(net: &Net, census: &Census, place: Place) -> u128 {
    census.count(&net.places[place.index()]).try_into().unwrap_or(0)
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
