//! The timeline of a run of a threshold automaton.

use rustc_hash::FxHashMap;

use super::{Census, ENTRY_TICKS, Event, Lane, REPLAYED, Role, Timeline, batch};
use crate::budget::{Meter, Stop};
use crate::model::automaton::{Automaton, Formula, Sort};
use crate::model::{Datum, Run, Step};
use crate::report::words::list;

pub(super) fn timeline(automaton: &Automaton, run: &Run, meter: &Meter) -> Result<Timeline, Stop> {
    meter.tick(ENTRY_TICKS * automaton.variables.len() + 4 * automaton.rules.len())?;
    let mut timeline =
        Timeline { lanes: vec![Lane::named(&automaton.name)], ..Timeline::default() };
    let mut census = Census::new(&automaton.name);
    // The slot and the value of each variable that is no location.
    let mut numbers = FxHashMap::default();
    let mut counters = Vec::new();
    for (name, sort) in &automaton.variables {
        let start = match (sort, run.start.get(name)) {
            (Sort::Parameter, _) => run.parameters[name].cast_signed(),
            (_, Some(&Datum::Int(value))) => value,
            _ => 0,
        };
        if *sort != Sort::Location {
            let role = if *sort == Sort::Shared { Role::Shared } else { Role::Parameter };
            numbers
                .insert(name.as_str(), (timeline.add_slot(name, role, Datum::Int(start)), start));
            counters
                .extend((*sort == Sort::Shared && start > 0).then(|| format!("{name} = {start}")));
        } else if start > 0 {
            census.seat(&mut timeline, name, start.cast_unsigned());
        }
    }
    let crowd = |census: &Census| {
        Vec::from_iter(census.occupied().map(|(name, count)| format!("{count} in {name}")))
    };
    let sentence = |lead: &str, list: String| (!list.is_empty()).then(|| format!("{lead} {list}."));
    timeline.opening.extend(sentence("It starts with", list([crowd(&census), counters].concat())));
    let rules: FxHashMap<_, _> =
        automaton.rules.iter().map(|rule| (rule.op.as_str(), rule)).collect();
    for Step { from, to, op, count, line, .. } in &run.steps {
        meter.tick(ENTRY_TICKS)?;
        let rule = rules.get(op.as_str()).expect(REPLAYED);
        let text =
            if op.is_empty() { format!("{from} -> {to}") } else { format!("{from} -> {to}, {op}") };
        let mut event = Event { line: *line, text: batch(*count, text), ..Event::default() };
        event.updates = census.walk(&mut timeline, (from, to), *count);
        for &(var, by) in &rule.effect {
            let Some((slot, value)) = numbers.get_mut(automaton.name(var)) else { continue };
            *value += by * count.cast_signed();
            event.effects.push(format!("{} = {value}", automaton.name(var)));
            event.updates.push((*slot, Datum::Int(*value)));
        }
        (event.reads, event.writes) = (rule.guard != Formula::TRUE, !event.effects.is_empty());
        timeline.events.push(event);
    }
    let lead = if run.loop_start.is_some() { "It stays for ever with" } else { "It ends with" };
    timeline.ending.extend(sentence(lead, list(crowd(&census))));
    Ok(timeline)
}
