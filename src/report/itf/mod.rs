//! Runs in the Informal Trace Format, which Apalache defines in its ADR-015.

mod names;
mod state;

pub(crate) use names::FieldNames;

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::metered::Metered;
use super::timeline::{Quote, Timeline};
use crate::budget::{Meter, Stop};
use crate::model::{Datum, Document, PropertyResult, Run, Step};
use state::State;

/// A loop is not unrolled beyond this many steps.
const LONGEST_LOOP: usize = 100_000;

/// Writes state after state, since a whole trace can be far larger than its run.
///
/// Whatever is added to a `#meta` must be a string, or the `itf` crate rejects the trace.
pub(crate) fn write(
    out: &mut dyn Write,
    document: &Document,
    (result, run): (&PropertyResult, &Run),
    names: FieldNames,
    meter: &Meter,
) -> io::Result<()> {
    let mut timeline = Timeline::new(document, &result.name, run, meter)?;
    if let Some(closed) = close_loop(run, &timeline, meter)? {
        timeline = Timeline::new(document, &result.name, &closed, meter)?;
    }
    let mut state = State::start(&timeline, names, meter)?;
    let types = state.types();
    let mut meta = json!({
        "format": "ITF",
        "source": document.source.name,
        "description": format!("{} {}", result.name, result.verdict),
        "varTypes": types,
    });
    if !document.settings.is_empty() {
        meta["settings"] = document.settings.options().into();
    }
    // A trace's `loop` leads back to an equal state, which a growing counter never does.
    if let Some(start) = timeline.loop_start.filter(|_| !timeline.drift.is_empty()) {
        let gains = timeline.drift.iter().map(|(name, gain)| format!("{name} {gain:+}"));
        meta["repeatsFrom"] = start.to_string().into();
        meta["drift"] = gains.collect::<Vec<_>>().join(", ").into();
    }
    let out = &mut Metered::buffered(out, meter);
    write!(out, "{{\"#meta\":{meta},\"vars\":{},", json!(types.keys().collect::<Vec<_>>()))?;
    if let Some(start) = timeline.loop_start.filter(|_| timeline.drift.is_empty()) {
        write!(out, "\"loop\":{start},")?;
    }
    writeln!(out, "\"states\":[")?;
    state.write(out, &json!({"index": 0}))?;
    for (index, event) in timeline.events.iter().enumerate() {
        state.apply(event);
        let (lane, step) = (&timeline.lanes[event.lane], run.steps.get(index));
        // The title of a crowd's lane has the size of the crowd, not the number that step.
        let process = if lane.member.is_some() { &lane.title } else { &lane.process };
        let mut meta = json!({"index": index + 1, "process": process, "step": event.text});
        let quoted = [("calls", &event.calls[..]), ("ran", event.way.get(1..).unwrap_or_default())];
        for (key, quotes) in quoted.into_iter().filter(|(_, quotes)| !quotes.is_empty()) {
            let line = |Quote { line, text, .. }: &Quote| format!("{line}: {text}");
            meta[key] = quotes.iter().map(line).collect::<Vec<_>>().join("\n").into();
        }
        if event.is_maybe {
            meta["maybe"] = "true".into();
        }
        if let Some(step) = step.filter(|step| step.count > 1) {
            meta["firings"] = step.count.to_string().into();
        }
        if let Some(fault) = step.and_then(|step| step.fault.as_deref()) {
            meta["fault"] = fault.into();
        }
        writeln!(out, ",")?;
        state.write(out, &meta)?;
    }
    writeln!(out, "\n]}}")?;
    out.flush()
}

/// If contributors trade places in the loop: the run with as many rounds as bring each back to its
/// own. A trace tells contributors apart, so only that is a loop there.
fn close_loop(run: &Run, timeline: &Timeline, meter: &Meter) -> Result<Option<Run>, Stop> {
    let trades =
        timeline.lanes.iter().filter_map(|lane| Some((lane, lane.member?, lane.next_part?)));
    // Whoever stands where a member stood at the start of a round repeats that member's steps.
    let heirs: BTreeMap<_, _> =
        trades.map(|(lane, member, part)| ((lane.process.as_str(), part), member)).collect();
    let can_close = !heirs.is_empty() && timeline.drift.is_empty();
    let Some(start) = run.loop_start.filter(|_| can_close) else { return Ok(None) };
    let heir = |process: &str, member: &mut Option<u64>| {
        *member = member.map(|old| *heirs.get(&(process, old)).unwrap_or(&old));
    };
    let reference = |process: &str, member: u64| format!("{process}[{member}]");
    let references: BTreeMap<_, _> = heirs
        .iter()
        .map(|(&(process, old), &new)| (reference(process, old), reference(process, new)))
        .collect();
    let mut closed = run.clone();
    let mut round = run.steps[start..].to_vec();
    let mut players: BTreeMap<_, _> = heirs.keys().map(|&part| (part, Some(part.1))).collect();
    while closed.steps.len() < run.steps.len() + LONGEST_LOOP {
        for Step { process, member, changes, others, .. } in &mut round {
            meter.tick(8 * (1 + changes.len() + others.len()))?;
            heir(process, member);
            others.iter_mut().for_each(|other| heir(&other.process, &mut other.member));
            for value in changes.values_mut() {
                if let Datum::Name(name) = value
                    && let Some(new) = references.get(name)
                {
                    name.clone_from(new);
                }
            }
        }
        players.iter_mut().for_each(|(&(process, _), member)| heir(process, member));
        if players.iter().all(|(&(_, first), &member)| member == Some(first)) {
            return Ok(Some(closed));
        }
        closed.steps.extend_from_slice(&round);
    }
    Ok(None)
}
