//! Runs in the Informal Trace Format, which Apalache defines in its ADR-015.

mod names;
mod state;

pub(crate) use names::FieldNames;

use std::collections::BTreeMap;
use std::io::{self, Write};

use serde_json::json;

use super::metered::Metered;
use super::timeline::Timeline;
use crate::budget::{Meter, Stop};
use crate::model::{Document, PropertyResult, Run, Step};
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
    let out = &mut Metered::buffered(out, meter);
    write!(out, "{{\"#meta\":{meta},\"vars\":{},", json!(types.keys().collect::<Vec<_>>()))?;
    if let Some(start) = timeline.loop_start {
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
    let Some(start) = run.loop_start.filter(|_| !heirs.is_empty()) else { return Ok(None) };
    let first_round = &run.steps[start..];
    let mut closed = run.clone();
    let mut round = first_round.to_vec();
    while closed.steps.len() < run.steps.len() + LONGEST_LOOP {
        for Step { process, member, changes, .. } in &mut round {
            meter.tick(8 * (1 + changes.len()))?;
            *member = member.map(|old| *heirs.get(&(process.as_str(), old)).unwrap_or(&old));
        }
        if round == first_round {
            return Ok(Some(closed));
        }
        closed.steps.extend_from_slice(&round);
    }
    Ok(None)
}
