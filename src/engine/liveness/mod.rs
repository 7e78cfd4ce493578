//! Accepting cycles of any hub and crowd: the graph of a search, the rule that prunes it, and a
//! concrete loop from what is left.

pub(super) mod cycle;
pub(super) mod endings;
mod flow;
mod rule;
mod walk;

use rule::CrowdRule;
use rustc_hash::FxHashMap;
pub(crate) use walk::Loop;

use self::cycle::CycleLog;
use self::endings::Endings;
use crate::budget::{Meter, Stop};
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::system::{Edge, Explorer, Hub, Marks, NodeId, System, Trace};
use crate::model::{Marking, Place};

/// A system whose steps carry marks, and each move at most one member.
pub(crate) trait MarkedSystem: System {
    /// The marks that a cycle must all meet.
    fn required(&self) -> Marks;

    /// The marks that a cycle may meet only if it also meets the next lower one, their response.
    fn requests(&self) -> Marks {
        0
    }

    /// The pool of the members in `place`, if they are fair.
    fn fair_pool(&self, _place: Place) -> Option<usize> {
        None
    }
}

/// What the counts in a graph's nodes mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Counts {
    Exact,
    /// Exact, or "more" than a threshold.
    Threshold,
    /// Upper bounds, so no place is known to be empty.
    Covering,
}

/// A strongly connected set of steps that the crowd sustains and that breaks the property.
pub(crate) struct Cycle<'a> {
    part: Vec<Edge>,
    nodes: Nodes<'a>,
    counts: Counts,
}

/// The hub state and the marking of each node of a graph.
#[derive(Clone, Copy)]
enum Nodes<'a> {
    Counted(&'a ExplicitSearch),
    Listed(&'a [(Hub, &'a Marking)]),
}

impl<'a> Nodes<'a> {
    fn state(self, node: u32) -> (Hub, &'a Marking) {
        match self {
            Nodes::Counted(search) => search.state(NodeId(node)),
            Nodes::Listed(nodes) => nodes[node as usize],
        }
    }
}

/// Looks for a cycle among `nodes`, which cover all reachable states.
pub(crate) fn among_maximal<'a>(
    system: &mut impl MarkedSystem,
    nodes: &'a [(Hub, &'a Marking)],
    log: &mut CycleLog,
    meter: &Meter,
) -> Result<Option<Cycle<'a>>, Stop> {
    let edges = exact_steps(system, nodes, meter)?;
    let (nodes, counts) = (Nodes::Listed(nodes), Counts::Covering);
    let part = cycle::find(edges, &mut CrowdRule::new(system, nodes, counts), log, meter)?;
    Ok(part.map(|part| Cycle { part, nodes, counts }))
}

/// Where the crowd can stand in each cycle among `nodes` that may be fair.
pub(crate) fn fair_endings(
    system: &mut impl MarkedSystem,
    nodes: &[(Hub, &Marking)],
    log: &mut CycleLog,
    meter: &Meter,
) -> Result<Endings, Stop> {
    let edges = exact_steps(system, nodes, meter)?;
    let mut rule = CrowdRule::new(system, Nodes::Listed(nodes), Counts::Covering);
    let mut endings = Endings::new();
    for part in cycle::find_all(edges, &mut rule, usize::MAX, log, meter)? {
        let hubs =
            part.chunk_by(|a, b| a.from == b.from).map(|edges| nodes[edges[0].from as usize].0);
        endings.entry(rule.fair_places(&part, meter)?).or_default().extend(hubs);
    }
    Ok(endings)
}

/// The steps from one covering node exactly to another. Each other step leaves a run further below
/// its node's finite counts, or adds an ω, and neither can go on for ever.
fn exact_steps(
    system: &mut impl MarkedSystem,
    nodes: &[(Hub, &Marking)],
    meter: &Meter,
) -> Result<Vec<Edge>, Stop> {
    let mut markings: FxHashMap<&Marking, u32> = FxHashMap::default();
    let mut positions: FxHashMap<(Hub, u32), u32> = FxHashMap::default();
    meter.reserve(32 * nodes.len())?;
    positions.reserve(nodes.len());
    for (position, &(hub, marking)) in (0..).zip(nodes) {
        meter.tick(3)?;
        positions.insert((hub, *markings.entry(marking).or_insert(position)), position);
    }
    let (mut edges, mut moves) = (Vec::new(), Vec::new());
    for (from, &(hub, marking)) in (0..).zip(nodes) {
        system.moves(hub, marking, &mut moves, meter)?;
        meter.tick(2 * moves.len())?;
        let unchanged = markings[marking];
        for step in &moves {
            let action = system.action(step.action);
            let after = if action.leg().is_none_or(|(from, to)| {
                from == to || marking.is_endless(from) && marking.is_endless(to)
            }) {
                Some(unchanged)
            } else {
                let mut after = marking.clone();
                after.exchange(&action.take, &action.give)?;
                markings.get(&after).copied()
            };
            if let Some(&to) = after.and_then(|after| positions.get(&(step.to, after))) {
                edges.push(Edge { from, to, label: step.action.0, marks: step.marks });
            }
        }
    }
    Ok(edges)
}

/// Explores until a cycle shows. It looks each time the graph has grown by a good factor, so that
/// an early cycle is found early and has a short run.
pub(crate) fn by_counting<'a, S: MarkedSystem>(
    system: &mut S,
    search: &'a mut ExplicitSearch,
    log: &mut CycleLog,
    meter: &Meter,
) -> Result<Option<Cycle<'a>>, Stop> {
    const FIRST_LOOK: usize = 48;
    const GROWTH: usize = 4;
    let counts = if search.thresholds.is_some() { Counts::Threshold } else { Counts::Exact };
    search.edges = Some(Vec::new());
    let mut next_look = FIRST_LOOK;
    loop {
        let complete = search.next(system, meter)?.is_none();
        if !complete && search.len() < next_look {
            continue;
        }
        next_look = GROWTH * search.len();
        meter.reserve(search.edges.as_ref().map_or(0, |edges| size_of_val(&edges[..])))?;
        let edges = if complete { search.edges.take() } else { search.edges.clone() };
        let mut rule = CrowdRule::new(system, Nodes::Counted(search), counts);
        log.take_rankings();
        match cycle::find(edges.unwrap_or_default(), &mut rule, log, meter)? {
            Some(part) => return Ok(Some(Cycle { part, nodes: Nodes::Counted(search), counts })),
            None if complete => return Ok(None),
            None => {}
        }
    }
}

/// A lasso with the exact counts that `search` starts from.
pub(crate) fn exact_lasso<S: MarkedSystem>(
    system: &mut S,
    search: &mut ExplicitSearch,
    log: &mut CycleLog,
    meter: &Meter,
) -> Result<Option<Trace>, Stop> {
    let Some(cycle) = by_counting(system, search, log, meter)? else { return Ok(None) };
    let cycle = cycle.concrete(system, meter)?;
    let stem = search.trace(system, NodeId::new(cycle.start), &cycle.demand, meter)?;
    Ok(Some(cycle.after(stem)))
}
