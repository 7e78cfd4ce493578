//! The cycle check that all engines share.
//!
//! Split the graph into components, delete in each the steps that a finite crowd cannot take
//! infinitely often, and repeat. What survives and meets the marks holds a real cycle. This is the
//! paper's greatest fixed point, stated on steps; a [`Rule`] says which steps the crowd sustains.

mod loops;
mod ways;

pub(crate) use loops::Loops;
pub(crate) use ways::{Ways, balance};

use crate::budget::{Meter, Stop};
use crate::engine::search::certify::Reasons;
use crate::engine::system::Edge;
use crate::math::graph::Numbering;
use crate::model::certificate::Ranking;

pub(crate) trait Rule {
    /// Whether a run that takes all of `part` infinitely often breaks the property.
    fn accepts(&mut self, part: &[Edge], meter: &Meter) -> Result<bool, Stop>;

    /// Deletes steps that no run within the strongly connected `part` takes infinitely often. If it
    /// deletes none, some run takes them all.
    fn prune(
        &mut self,
        part: &mut Vec<Edge>,
        log: &mut CycleLog,
        meter: &Meter,
    ) -> Result<(), Stop>;
}

/// The rounds of a cycle check, and the rankings that justify them if they are wanted.
#[derive(Debug, Default)]
pub(crate) struct CycleLog {
    pub rounds: usize,
    rankings: Option<Vec<Ranking>>,
    /// A node of the part in hand.
    at: u32,
    nodes: Numbering,
}

impl CycleLog {
    pub(crate) fn new(certify: bool) -> Self {
        CycleLog { rankings: certify.then(Vec::new), ..CycleLog::default() }
    }

    /// `ranks` gives the numbers for nodes and for places.
    pub(crate) fn record(&mut self, ranks: impl FnOnce() -> [Vec<(u32, i64)>; 2]) {
        if let Some(rankings) = &mut self.rankings {
            let [nodes, places] = ranks();
            rankings.push(Ranking { at: self.at, nodes, places });
        }
    }

    pub(crate) fn reasons(&mut self) -> Reasons<'static> {
        Reasons { rankings: self.take_rankings(), ..Reasons::default() }
    }

    pub(crate) fn take_rankings(&mut self) -> Vec<Ranking> {
        self.rankings.as_mut().map(std::mem::take).unwrap_or_default()
    }
}

/// A strongly connected set of `edges` that `rule` accepts and leaves whole.
pub(crate) fn find(
    edges: Vec<Edge>,
    rule: &mut impl Rule,
    log: &mut CycleLog,
    meter: &Meter,
) -> Result<Option<Vec<Edge>>, Stop> {
    Ok(find_all(edges, rule, 1, log, meter)?.pop())
}

/// Up to `most` of the sets that [`find`] could give, with no edge in common.
pub(crate) fn find_all(
    edges: Vec<Edge>,
    rule: &mut impl Rule,
    most: usize,
    log: &mut CycleLog,
    meter: &Meter,
) -> Result<Vec<Vec<Edge>>, Stop> {
    let (mut parts, mut found) = (Vec::new(), Vec::new());
    if let Some(first) = edges.first() {
        log.at = first.from;
        split(edges, &mut parts, log, meter)?;
    }
    while found.len() < most
        && let Some(mut part) = parts.pop()
    {
        if !rule.accepts(&part, meter)? {
            continue;
        }
        log.rounds += 1;
        log.at = part[0].from;
        let before = part.len();
        rule.prune(&mut part, log, meter)?;
        if part.len() == before {
            found.push(part);
        } else {
            split(part, &mut parts, log, meter)?;
        }
    }
    Ok(found)
}

/// Pushes the edges of each component, those nearest to the start last.
fn split(
    edges: Vec<Edge>,
    parts: &mut Vec<Vec<Edge>>,
    log: &mut CycleLog,
    meter: &Meter,
) -> Result<(), Stop> {
    meter.tick(4 + edges.len())?;
    meter.reserve(edges.len() * size_of::<Edge>() * 3 / 2)?;
    let mut nodes = std::mem::take(&mut log.nodes);
    let components = nodes.components(edges.iter().map(Edge::ends));
    log.record(|| [nodes.ranks(&components), Vec::new()]);
    let mut slots = vec![u32::MAX; components.count];
    let first = parts.len();
    for edge in edges {
        let (from, to) = (nodes.of(edge.from), nodes.of(edge.to));
        if components.together(from, to) {
            let slot = &mut slots[components.of[from] as usize];
            if *slot == u32::MAX {
                *slot = parts.len() as u32;
                parts.push(Vec::new());
            }
            parts[*slot as usize].push(edge);
        }
    }
    parts[first..].reverse();
    log.nodes = nodes;
    Ok(())
}
