//! From closed regions to a proof: closes their gaps by going backward, and their cycles with
//! rankings. The checker's own rules draw each conclusion, so a proof found here is a checked one.

use std::collections::BTreeSet;

use num_integer::Integer;

use super::cubes::Cubes;
use super::flows::Flows;
use super::hulls::{Hulls, Shape};
use super::samples::Samples;
use super::{doomed, ranking};
use crate::budget::{Meter, Stop};
use crate::evidence::regions::{Cycles, Edge, Flaw, Gap, RegionGraph};
use crate::ltl::Automaton;
use crate::math::linear::{Form, Var};
use crate::math::tableau::Tableau;
use crate::model::Span;
use crate::model::certificate::Regions;
use crate::model::counters::{CounterSystem, Guard, HubId};

const FIRST_SAMPLE_TICKS: u64 = 200_000;

/// How states that stand in the way are shown not to be reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Backward {
    Traps,
    Cubes,
    Hulls(Shape),
}

/// What stands in the way of a proof.
#[derive(Clone, Debug)]
pub(crate) enum Obstacle {
    /// A state that would break the property, with the value of each variable that is not 0, rounded up.
    State(Option<HubId>, Vec<(Var, i64)>),
    /// The steps of a cycle that could be fair, and the variables that they change.
    Cycle(BTreeSet<Span>, BTreeSet<Var>),
}

impl Obstacle {
    fn state(graph: &RegionGraph, gap: &Gap) -> Result<Self, Stop> {
        let (node, mut values) = (&graph.nodes[gap.region], Vec::new());
        for var in graph.system.numbers().chain(node.places.iter().copied()) {
            let (numerator, denominator) = gap.states.value(&Form::var(var, 0))?;
            values.extend(
                (numerator != 0).then(|| (var, Integer::div_ceil(&numerator, &denominator))),
            );
        }
        Ok(Obstacle::State(node.id, values))
    }

    fn cycle(part: &[Edge]) -> Self {
        let changed = part.iter().flat_map(|edge| &edge.case.update).map(|update| update.0);
        Obstacle::Cycle(part.iter().map(|edge| edge.case.span).collect(), changed.collect())
    }

    pub(super) fn vars(&self) -> Vec<Var> {
        match self {
            Obstacle::State(_, values) => values.iter().map(|value| value.0).collect(),
            Obstacle::Cycle(_, vars) => vars.iter().copied().collect(),
        }
    }
}

/// It keeps what it has learnt when it is stopped, or fails with one method.
pub(super) struct Conclusion<'a> {
    graph: RegionGraph<'a>,
    pub proof: Regions,
    cubes: Cubes,
    flows: Option<Flows>,
    /// Exclusions that have been found, and that the checker has yet to confirm.
    pending: Vec<(usize, Guard)>,
    /// The regions before this one have no gap.
    first_open: usize,
}

impl<'a> Conclusion<'a> {
    pub(super) fn new(
        system: &'a CounterSystem,
        automaton: Option<&'a Automaton>,
        proof: Regions,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let graph = RegionGraph::closed(system, automaton, &proof, meter)
            .map_err(|doubt| doubt.into_stop("the regions are not closed: "))?;
        Ok(Conclusion {
            cubes: Cubes::new(&graph),
            flows: None,
            graph,
            proof,
            pending: Vec::new(),
            first_open: 0,
        })
    }

    /// Completes the proof, unless there is an obstacle. `hulls` are those of the regions.
    pub(super) fn draw(
        &mut self,
        backward: Backward,
        hulls: &mut Hulls,
        meter: &Meter,
    ) -> Result<Option<Obstacle>, Stop> {
        self.exclude(Vec::new(), meter)?;
        if backward == Backward::Cubes && !self.cubes.has_samples() {
            let mut samples = Samples::new(self.graph.system, &self.proof, meter)?;
            samples.search(self.graph.system, FIRST_SAMPLE_TICKS, meter)?;
            self.cubes.add_samples(samples);
        }
        while let Some(gap) = self.graph.gap(self.first_open, meter)? {
            self.first_open = gap.region;
            let is_refuted = match backward {
                Backward::Hulls(shape) if gap.flaw == Flaw::Bad => {
                    let exclusions = doomed::exclusions(&self.graph, hulls, shape, meter)?;
                    exclusions
                        .map(|exclusions| self.exclude(exclusions, meter))
                        .transpose()?
                        .is_some()
                }
                _ => self.refute((gap.region, &gap.states), hulls, meter)?,
            };
            if !is_refuted {
                return Obstacle::state(&self.graph, &gap).map(Some);
            }
        }
        self.rank(hulls, meter)
    }

    fn exclude(&mut self, exclusions: Vec<(usize, Guard)>, meter: &Meter) -> Result<(), Stop> {
        self.pending.extend(exclusions);
        if !self.graph.exclude(&self.pending, meter)? {
            return Err(Stop::internal("a step leads into states that were to be excluded"));
        }
        self.pending
            .drain(..)
            .for_each(|(region, guard)| self.proof.regions[region].excluded.push(guard));
        Ok(())
    }

    fn refute(
        &mut self,
        states: (usize, &Tableau),
        hulls: &mut Hulls,
        meter: &Meter,
    ) -> Result<bool, Stop> {
        let mut exclusions = self.cubes.refute(&self.graph, states, meter)?;
        if exclusions.is_none() {
            let flows = match &mut self.flows {
                Some(flows) => flows,
                none => none.insert(Flows::new(&self.graph, hulls, meter)?),
            };
            exclusions = flows.separate(&self.graph, states, meter)?;
        }
        Ok(exclusions.map(|exclusions| self.exclude(exclusions, meter)).transpose()?.is_some())
    }

    /// Each exclusion changes the graph, so the rankings are then found again from the start.
    fn rank(&mut self, hulls: &mut Hulls, meter: &Meter) -> Result<Option<Obstacle>, Stop> {
        loop {
            let (mut cycles, mut stuck) = (Cycles::new(&self.graph, meter)?, 0);
            self.proof.rankings.clear();
            while let Some(part) = cycles.parts.get(stuck) {
                match ranking::find(&cycles, part, meter)? {
                    Some(ranking) if cycles.rank(&ranking, meter)? => {
                        self.proof.rankings.push(ranking)
                    }
                    Some(_) => return Err(Stop::limit("a ranking holds of integers alone")),
                    None => stuck += 1,
                }
            }
            if cycles.parts.is_empty() {
                return Ok(None);
            }
            for part in &cycles.parts {
                let mut has_learnt = false;
                for region in BTreeSet::from_iter(part.iter().map(|edge| edge.from)) {
                    while let Some(states) =
                        self.graph.nodes[region].witness(&cycles.nodes[region].tableau, meter)?
                        && self.refute((region, &states), hulls, meter)?
                    {
                        has_learnt = true;
                    }
                }
                if !has_learnt {
                    return Ok(Some(Obstacle::cycle(part)));
                }
            }
        }
    }
}
