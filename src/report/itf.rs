//! Runs in the Informal Trace Format, which Apalache defines in its ADR-015.

use std::collections::BTreeMap;
use std::io::{self, Write};

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::timeline::{Event, Role, Timeline};
use crate::model::{Datum, Document, PropertyResult, Run, Step};

/// A loop is not unrolled beyond this many steps.
const LONGEST_LOOP: usize = 100_000;

/// Writes state after state, since a whole trace can be far larger than its run.
pub(crate) fn write(
    out: &mut dyn Write,
    document: &Document,
    result: &PropertyResult,
    run: &Run,
) -> io::Result<()> {
    let mut timeline = Timeline::new(document, &result.name, run);
    if let Some(closed) = close_loop(run, &timeline) {
        timeline = Timeline::new(document, &result.name, &closed);
    }
    let mut state = State::start(&timeline);
    let meta = json!({
        "format": "ITF",
        "source": document.source.name,
        "description": format!("{} {}", result.name, result.verdict),
    });
    let names: Vec<_> = state.variables().keys().cloned().collect();
    write!(out, "{{\"#meta\":{meta},\"vars\":{},", json!(names))?;
    if let Some(start) = timeline.loop_start {
        write!(out, "\"loop\":{start},")?;
    }
    write!(out, "\"states\":[\n{}", state.to_json(json!({"index": 0})))?;
    for (index, event) in timeline.events.iter().enumerate() {
        state.apply(event);
        let mut meta = json!({
            "index": index + 1,
            "process": timeline.lanes[event.lane].title,
            "step": event.text,
        });
        if let Some(fault) = run.steps.get(index).and_then(|step| step.fault.as_deref()) {
            meta["fault"] = fault.into();
        }
        write!(out, ",\n{}", state.to_json(meta))?;
    }
    writeln!(out, "\n]}}")
}

/// If contributors trade places in the loop: the run with as many rounds as bring each back to its
/// own. A trace tells contributors apart, so only that is a loop there.
fn close_loop(run: &Run, timeline: &Timeline) -> Option<Run> {
    let trades =
        timeline.lanes.iter().filter_map(|lane| Some((lane, lane.member?, lane.next_part?)));
    // Whoever stands where a member stood at the start of a round repeats that member's steps.
    let heirs: BTreeMap<_, _> =
        trades.map(|(lane, member, part)| ((lane.process.as_str(), part), member)).collect();
    let first_round = &run.steps[run.loop_start.filter(|_| !heirs.is_empty())?..];
    let mut closed = run.clone();
    let mut round = first_round.to_vec();
    while closed.steps.len() < run.steps.len() + LONGEST_LOOP {
        for Step { process, member, .. } in &mut round {
            *member = member.map(|old| *heirs.get(&(process.as_str(), old)).unwrap_or(&old));
        }
        if round == first_round {
            return Some(closed);
        }
        closed.steps.extend_from_slice(&round);
    }
    None
}

struct State<'a> {
    timeline: &'a Timeline,
    /// By slot. Empty places are left out, as most places of a large system are.
    values: BTreeMap<usize, &'a Datum>,
    /// The crowds whose members have no numbers.
    crowds: Vec<&'a str>,
}

impl<'a> State<'a> {
    fn start(timeline: &'a Timeline) -> Self {
        let mut state = State { timeline, values: BTreeMap::new(), crowds: Vec::new() };
        let numbered = |crowd: &str| {
            timeline.lanes.iter().any(|lane| lane.process == crowd && lane.member.is_some())
        };
        for (index, slot) in timeline.slots.iter().enumerate() {
            match &slot.role {
                Role::Count { crowd }
                    if !numbered(crowd) && !state.crowds.contains(&crowd.as_str()) =>
                {
                    state.crowds.push(crowd);
                }
                _ => {}
            }
            state.set(index, &slot.start);
        }
        state
    }

    fn set(&mut self, slot: usize, value: &'a Datum) {
        match (&self.timeline.slots[slot].role, value) {
            (Role::Count { .. }, Datum::Int(0)) => self.values.remove(&slot),
            _ => self.values.insert(slot, value),
        };
    }

    fn apply(&mut self, event: &'a Event) {
        event.updates.iter().for_each(|(slot, value)| self.set(*slot, value));
    }

    fn to_json(&self, meta: Value) -> Value {
        std::iter::once(("#meta".into(), meta))
            .chain(self.variables())
            .collect::<Map<_, _>>()
            .into()
    }

    fn variables(&self) -> Map<String, Value> {
        let mut variables = Map::new();
        let mut records: BTreeMap<usize, Map<String, Value>> = BTreeMap::new();
        // For each kind, its members by number; for each other crowd, its counts by place.
        let mut maps: IndexMap<&str, Vec<Value>> =
            self.crowds.iter().map(|&crowd| (crowd, Vec::new())).collect();
        for (&slot, &datum) in &self.values {
            let (slot, value) = (&self.timeline.slots[slot], encode(datum));
            match slot.role {
                Role::Shared => insert(&mut variables, &slot.name, value),
                Role::Control { lane } => insert(records.entry(lane).or_default(), "@", value),
                Role::Local { lane } => insert(records.entry(lane).or_default(), &slot.name, value),
                Role::Count { ref crowd } if self.crowds.contains(&crowd.as_str()) => {
                    maps.entry(crowd).or_default().push(json!([slot.name, value]));
                }
                Role::Count { .. } => {}
            }
        }
        for (lane, record) in records {
            let lane = &self.timeline.lanes[lane];
            match lane.member {
                Some(number) => {
                    maps.entry(&lane.process).or_default().push(json!([integer(number), record]))
                }
                None => insert(&mut variables, &lane.process, record.into()),
            }
        }
        variables
            .extend(maps.into_iter().map(|(name, pairs)| (name.into(), json!({"#map": pairs}))));
        variables
    }
}

/// The cells of an array, such as `a[1][0]`, come in order and are gathered into nested lists.
fn insert(record: &mut Map<String, Value>, cell: &str, value: Value) {
    let mut parts = cell.split('[');
    let mut place = record.entry(parts.next().unwrap_or_default()).or_insert(Value::Null);
    for index in parts.filter_map(|part| part.trim_end_matches(']').parse::<usize>().ok()) {
        let mut list = if let Value::Array(list) = place.take() { list } else { Vec::new() };
        list.resize(list.len().max(index + 1), Value::Null);
        *place = list.into();
        place = &mut place[index];
    }
    *place = value;
}

fn encode(datum: &Datum) -> Value {
    match datum {
        Datum::Int(value) => integer(value),
        other => json!(other),
    }
}

fn integer(value: impl ToString) -> Value {
    json!({"#bigint": value.to_string()})
}
