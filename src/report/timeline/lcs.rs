//! The timeline of a run of a `.lcs` system, where contributors step in batches.

use rustc_hash::FxHashMap;

use super::{Census, ENTRY_TICKS, Event, Lane, Role, Timeline, batch};
use crate::budget::{Meter, Stop};
use crate::model::lcs::{Automaton, Check, CheckKind, Lcs};
use crate::model::{Datum, Run, Source, Span};
use crate::report::words::{amount, list};

const LEADER_LANE: usize = 0;
const CROWD_LANE: usize = 1;

pub(super) fn timeline(
    lcs: &Lcs,
    source: &Source,
    check: &Check,
    run: &Run,
    meter: &Meter,
) -> Result<Timeline, Stop> {
    let mut timeline = Timeline::default();
    timeline.lanes.push(Lane::named(Lcs::LEADER));
    if run.size() > 0 {
        let title = amount(run.size(), Lcs::CONTRIBUTOR);
        timeline.lanes.push(Lane { title, ..Lane::named(Lcs::CONTRIBUTOR) });
    }
    let name = |text: &str| Datum::Name(text.into());
    let mut memory = lcs.value_name(lcs.initial_value);
    let mut leader = lcs.leader.name(lcs.leader.initial);
    let memory_slot = timeline.add_slot("memory", Role::Shared, name(memory));
    let leader_slot = timeline.add_slot("at", Role::Control { lane: LEADER_LANE }, name(leader));
    let mut census = Census::new(Lcs::CONTRIBUTOR);
    census.seat(&mut timeline, lcs.contributor.name(lcs.contributor.initial), run.size());
    let spans = [spans(lcs, &lcs.leader), spans(lcs, &lcs.contributor)];
    for step in &run.steps {
        meter.tick(ENTRY_TICKS)?;
        let lane = if step.process == Lcs::LEADER { LEADER_LANE } else { CROWD_LANE };
        let text = text(&step.from, &step.to, &step.op);
        let mut event = Event {
            lane,
            line: spans[lane].get(&text).map(|&span| source.line(span)),
            text: batch(step.count, text),
            reads: step.op.starts_with('?'),
            writes: step.op.starts_with('!'),
            ..Event::default()
        };
        if lane == LEADER_LANE {
            leader = &step.to;
            event.updates.push((leader_slot, name(leader)));
        } else {
            event.updates = census.walk(&mut timeline, (&step.from, &step.to), step.count);
        }
        if let Some(value) = step.op.strip_prefix('!').filter(|&value| value != memory) {
            memory = value;
            event.effects.push(format!("memory = {value}"));
            event.updates.push((memory_slot, name(value)));
        }
        timeline.events.push(event);
    }
    timeline.ending.push(verdict(lcs, check, run, leader));
    if run.loop_start.is_none() && run.size() > 0 {
        let places = census.occupied().map(|(state, count)| format!("{count} in {state}"));
        timeline.ending.push(format!("Of the contributors, that leaves {}.", list(places)));
    }
    Ok(timeline)
}

fn text(from: &str, to: &str, op: &str) -> String {
    [from, " -> ", to, if op.is_empty() { "" } else { " " }, op].concat()
}

/// Where each step is written, by its text.
fn spans(lcs: &Lcs, automaton: &Automaton) -> FxHashMap<String, Span> {
    let steps = automaton.transitions.iter().map(|step| {
        let (from, to) = (automaton.name(step.from), automaton.name(step.to));
        (text(from, to, &lcs.op_text(step.op)), step.span)
    });
    steps.collect()
}

/// Why the run breaks the check; `last` is where the leader ends.
fn verdict(lcs: &Lcs, check: &Check, run: &Run, last: &str) -> String {
    if check.kind == CheckKind::Never {
        return format!("The leader is now in {last}.");
    }
    let finals = lcs.finals(check);
    let is_final = |name: &str| lcs.leader.state(name).is_some_and(|state| finals[state.index()]);
    let mut round = run.steps.iter().skip(run.loop_start.unwrap_or(0));
    match round.find(|step| step.process == Lcs::LEADER && is_final(&step.to)) {
        Some(step) => format!("The leader enters {} in every round.", step.to),
        None => format!("The leader stays in {last} while the contributors go on."),
    }
}
