//! Proves a property of a program for all its instances, with the regions engine.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use super::question::Question;
use crate::budget::{Meter, Stop};
use crate::engine::regions::{self, Obstacle, Proof};
use crate::engine::schedule::{Finding, Outcome};
use crate::math::linear::Var;
use crate::model::Certificate;
use crate::model::certificate::{RegionHub, Regions};
use crate::model::counters::{CounterSystem, Hub, HubId, Sort};
use crate::model::program::description::Descriptions;
use crate::model::program::instances::Sizes;
use crate::model::program::machine::Local;
use crate::model::program::unfolding::Unfolding;
use crate::model::program::{CellKind, Claim};

/// What supports may cost, for each pair of points of the program. They may well be more than the
/// regions, since they know no equation.
const SUPPORT_TICKS_PER_PAIR: u64 = 400;

/// Whether local steps that nobody can notice are taken together with the step before them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Merging {
    On,
    Off,
}

pub(super) struct Proved<'a> {
    pub unfolding: Unfolding<'a>,
    pub system: CounterSystem,
    pub proof: Proof,
}

impl Proved<'_> {
    pub(super) fn into_finding(self, certify: bool) -> Finding {
        let Proved { unfolding, system, proof } = self;
        let stats = [
            ("hub states", system.hubs.iter().filter(|hub| !hub.is_blank).count()),
            ("places", unfolding.places().count()),
            ("regions", proof.regions.regions.len()),
            ("rankings", proof.regions.rankings.len()),
            ("rung", proof.rung),
        ];
        let certificate =
            certify.then(|| Certificate::Regions(described(proof.regions, &unfolding)));
        stats
            .into_iter()
            .fold(Finding::new(Outcome::NoRun(certificate)), |finding, (name, value)| {
                finding.stat(name, value)
            })
    }
}

/// The program as a counter system, as far as it may be reachable.
pub(super) fn chart<'a>(
    question: &'a Question,
    (sizes, merging): (Sizes, Merging),
    meter: &Meter,
) -> Result<(Unfolding<'a>, CounterSystem), Stop> {
    let mut unfolding = Unfolding::new(question.program, question.property, meter)?;
    if merging == Merging::Off {
        unfolding.reduction.stop_merging();
    }
    let start = (unfolding.start(sizes, meter)?, unfolding.sorts.clone());
    let system = regions::chart(start, expander(&mut unfolding, meter), meter)?;
    Ok((unfolding, system))
}

fn expander(
    unfolding: &mut Unfolding,
    meter: &Meter,
) -> impl FnMut(HubId, Vec<Var>, &mut Vec<Sort>) -> Result<Hub, Stop> {
    move |hub, places, sorts| {
        let hub = unfolding.expand(hub, places, meter)?;
        sorts.extend_from_slice(&unfolding.sorts[sorts.len()..]);
        Ok(hub)
    }
}

fn by_supports<'a>(
    question: &'a Question,
    sizes: Sizes,
    meter: &Meter,
) -> Result<Option<Proved<'a>>, Stop> {
    let Question { program, property, .. } = question;
    if matches!(property.claim, Claim::Ltl { .. } | Claim::DeadlockFree) {
        return Ok(None);
    }
    let points: u64 = program.processes.iter().map(|process| process.points.len() as u64).sum();
    let prove = || {
        let mut unfolding = Unfolding::new(program, property, meter)?;
        let start = (unfolding.start(sizes, meter)?, unfolding.sorts.clone());
        let found = regions::prove_by_supports(start, expander(&mut unfolding, meter), meter)?;
        Ok(found.map(|(system, proof)| Proved { unfolding, system, proof }))
    };
    match meter.capped(points.pow(2).saturating_mul(SUPPORT_TICKS_PER_PAIR), prove) {
        Err(Stop::Limit(_) | Stop::Memory { .. }) => Ok(None),
        proved => proved.map(Option::flatten),
    }
}

/// `note` is told what stands in the way.
pub(super) fn prove<'a>(
    question: &'a Question,
    scope: (Sizes, Merging),
    note: &dyn Fn(String),
    meter: &Meter,
) -> Result<Option<Proved<'a>>, Stop> {
    if let (sizes, Merging::On) = scope
        && let Some(proved) = by_supports(question, sizes, meter)?
    {
        return Ok(Some(proved));
    }
    let (unfolding, system) = chart(question, scope, meter)?;
    let automaton = question.automata(meter)?.map(|automata| &automata.violations);
    let hinder = |obstacle: &Obstacle| note(describe(obstacle, question, &unfolding));
    let proof = regions::prove(&system, automaton, &hinder, meter)?;
    Ok(proof.map(|proof| Proved { unfolding, system, proof }))
}

/// With its states by name, and without the hub states that have no region.
fn described(mut proof: Regions, unfolding: &Unfolding) -> Regions {
    let (descriptions, mut used) = (Descriptions::new(unfolding.program), IndexSet::new());
    proof
        .regions
        .iter_mut()
        .for_each(|region| region.hub = used.insert_full(HubId(region.hub)).0 as u32);
    let hub = |id: HubId| RegionHub {
        state: descriptions.hub(&unfolding.hub_state(id)),
        tests: std::mem::take(&mut proof.hubs[id.index()].tests),
    };
    let hubs = used.into_iter().map(hub).collect();
    Regions {
        hubs,
        places: unfolding.places().map(|local| descriptions.local(local)).collect(),
        ..proof
    }
}

fn describe(obstacle: &Obstacle, question: &Question, unfolding: &Unfolding) -> String {
    const MOST_LISTED: usize = 12;
    let Question { program, source, .. } = question;
    let listed = |mut parts: Vec<String>| {
        let more = parts.len() > MOST_LISTED;
        parts.truncate(MOST_LISTED);
        parts.join(", ") + if more { ", …" } else { "" }
    };
    let (hub, values) = match obstacle {
        Obstacle::State(hub, values) => (hub.map(|hub| unfolding.hub_state(hub)), values),
        Obstacle::Cycle(steps, _) => {
            let lines = BTreeSet::from_iter(steps.iter().map(|&span| source.line(span)));
            let (plural, lines) = (
                if lines.len() == 1 { "" } else { "s" },
                lines.iter().map(u32::to_string).collect(),
            );
            return format!(
                "no proof rules out a fair loop of the steps on line{plural} {}",
                listed(lines)
            );
        }
    };
    let standing = |local: &Local| {
        let (process, point) = (program.process(local.process), local.point(program));
        let (onward, how) = match point.sleep {
            Some(sleep) => (process.point(sleep.woken), " asleep"),
            None => (point, ""),
        };
        match onward.transitions.first().filter(|_| point.name.starts_with('#')) {
            Some(next) => format!("{}{how} on line {}", process.name, source.line(next.span)),
            None => format!("{} at {}", process.name, point.name),
        }
    };
    let value = |index: usize| {
        values.iter().find(|value| value.0.index() == index).map_or(0, |value| value.1)
    };
    let mut parts =
        vec![program.describe_instance(&Vec::from_iter((0..program.constants()).map(value)))];
    let mut counters = (program.constants()..).map(value);
    for (state, (at, cell)) in
        hub.iter().flat_map(|state| program.hub_cells().map(move |cell| (state, cell)))
    {
        let shown = match (cell.kind, state.hub_cell(at)) {
            (CellKind::Growing, _) => counters.next().unwrap_or_default().to_string(),
            (CellKind::Ref(_), position @ 1..) => {
                format!("the {}", standing(&state.named[position as usize - 1]))
            }
            (_, value) => program.datum(cell, value).to_string(),
        };
        parts.push(format!("{} = {shown}", program.hub_cell_name(at)));
    }
    parts.retain(|part| !part.is_empty());
    let named = hub.iter().flat_map(|state| &state.named).map(standing);
    let places = values
        .iter()
        .filter(|value| value.0.index() >= program.constants() + program.counters().len());
    let crowd =
        places.map(|&(place, count)| format!("{count} {}", standing(unfolding.local(place))));
    format!(
        "no proof rules out the state with {} and {}, though it may be unreachable",
        listed(parts),
        listed(named.chain(crowd).collect())
    )
}
