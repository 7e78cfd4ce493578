//! Rules out fair cycles among regions.
//!
//! A run with infinitely many steps ends up in one *part*: a component of the edges that meets
//! every mark. Each rule adds what must hold there from some time on, which makes edges impossible,
//! until no part is left.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::graph::{Edge, Node, RegionGraph};
use super::starvation::{self, Starving};
use crate::budget::{Meter, Stop};
use crate::evidence::certificate::idling::all_marks;
use crate::math::graph::Numbering;
use crate::math::linear::Form;
use crate::math::tableau::Tableau;
use crate::model::Span;
use crate::model::certificate::LinearRanking;
use crate::model::counters::CounterSystem;

/// One use of a rule, for a person to read.
pub(crate) enum Reason {
    /// The steps at these places in the text lower a ranking with this form, or move on for good.
    RunsOut(Form, BTreeSet<Span>),
    /// Whoever is fair and stayed there would starve.
    Starves(Starving),
}

pub(crate) struct Cycles<'a> {
    pub system: &'a CounterSystem,
    /// As they are from some time on, with what has been added to each.
    pub nodes: Vec<Node<'a>>,
    added: Vec<Vec<Form>>,
    pub parts: Vec<Vec<Edge<'a>>>,
    pub reasons: Vec<Reason>,
    marks: u64,
    numbering: Numbering,
}

impl<'a> Cycles<'a> {
    pub(crate) fn new(graph: &RegionGraph<'a>, meter: &Meter) -> Result<Self, Stop> {
        let (nodes, added, parts, reasons, numbering) = Default::default();
        let marks = graph.automaton.map_or(0, all_marks);
        let mut cycles =
            Cycles { system: graph.system, nodes, added, parts, reasons, marks, numbering };
        if graph.automaton.is_some() {
            cycles.nodes.clone_from(&graph.nodes);
            cycles.added.resize(graph.nodes.len(), Vec::new());
            let edges = cycles.possible(graph.edges.clone(), &graph.shrunk, meter)?;
            cycles.settle(edges, meter)?;
        }
        Ok(cycles)
    }

    /// Those that can take `edge` from some time on.
    pub(crate) fn states(&self, edge: &Edge, meter: &Meter) -> Result<Option<Tableau>, Stop> {
        let Some(mut states) = edge.states(&self.nodes[edge.from].tableau, meter)? else {
            return Ok(None);
        };
        for form in &self.added[edge.to] {
            states.add(&form.before(&edge.case.update)?, meter)?;
        }
        Ok(self.nodes[edge.from].admits(&states, meter)?.then_some(states))
    }

    /// Takes it as known that in the end each constraint holds in its region.
    fn restricted(
        &mut self,
        edges: Vec<Edge<'a>>,
        known: Vec<(usize, Form)>,
        meter: &Meter,
    ) -> Result<Vec<Edge<'a>>, Stop> {
        let changed: FxHashSet<_> = known.iter().map(|&(region, _)| region).collect();
        for (region, form) in known {
            self.nodes[region].tableau.add(&form, meter)?;
            self.added[region].push(form);
        }
        self.possible(edges, &changed, meter)
    }

    /// Those of `edges` that can still be taken, now that some regions have `changed`.
    fn possible(
        &self,
        edges: Vec<Edge<'a>>,
        changed: &FxHashSet<usize>,
        meter: &Meter,
    ) -> Result<Vec<Edge<'a>>, Stop> {
        let mut left = Vec::new();
        for edge in edges {
            let is_untouched = !changed.contains(&edge.from) && !changed.contains(&edge.to);
            if is_untouched || self.states(&edge, meter)?.is_some() {
                left.push(edge);
            }
        }
        Ok(left)
    }

    /// Adds the parts of `edges` that fairness does not rule out.
    fn settle(&mut self, edges: Vec<Edge<'a>>, meter: &Meter) -> Result<(), Stop> {
        let mut open = self.split(edges, meter)?;
        while let Some(part) = open.pop() {
            let (known, starving) = starvation::consequences(self, &part, meter)?;
            if known.is_empty() {
                self.parts.push(part);
            } else {
                self.reasons.push(Reason::Starves(starving));
                let left = self.restricted(part, known, meter)?;
                open.extend(self.split(left, meter)?);
            }
        }
        Ok(())
    }

    fn split(&mut self, edges: Vec<Edge<'a>>, meter: &Meter) -> Result<Vec<Vec<Edge<'a>>>, Stop> {
        meter.tick(4 * edges.len())?;
        let components =
            self.numbering.components(edges.iter().map(|edge| (edge.from as u32, edge.to as u32)));
        let mut parts = vec![Vec::new(); components.count];
        for edge in edges {
            let [from, to] =
                [edge.from, edge.to].map(|end| components.of[self.numbering.of(end as u32)]);
            parts[from as usize].extend((from == to).then_some(edge));
        }
        let marks = |part: &[Edge]| part.iter().fold(0, |marks, edge| marks | edge.marks);
        parts.retain(|part| !part.is_empty() && marks(part) == self.marks);
        Ok(parts)
    }

    /// Applies `ranking` to each part within its regions; `false` if it is none.
    pub(crate) fn rank(&mut self, ranking: &LinearRanking, meter: &Meter) -> Result<bool, Stop> {
        let numbers: FxHashMap<_, _> =
            ranking.regions.iter().map(|&(region, number)| (region as usize, number)).collect();
        meter.tick(self.parts.len() + numbers.len())?;
        let is_within =
            |part: &mut Vec<Edge>| part.iter().all(|edge| numbers.contains_key(&edge.from));
        for part in Vec::from_iter(self.parts.extract_if(.., is_within)) {
            for region in FxHashSet::from_iter(part.iter().map(|edge| edge.from)) {
                if !self.nodes[region].tableau.implies(&ranking.form, meter)? {
                    return Ok(false);
                }
            }
            let (mut left, mut lowering) = (Vec::new(), BTreeSet::new());
            for mut edge in part {
                meter.tick(6 + ranking.form.terms().len() / 2)?;
                let [from, to] = [edge.from, edge.to].map(|end| Form::constant(numbers[&end]));
                let after = ranking.form.before(&edge.case.update)?;
                let fall = Form::combination(
                    [(1, &ranking.form), (1, &from), (-1, &after), (-1, &to)],
                    0,
                )?;
                let fall = self.nodes[edge.from].tableau.restricted(&fall);
                if fall.terms().is_empty() && fall.constant >= 0 {
                    match fall.constant {
                        0 => left.push(edge),
                        _ => lowering.extend([edge.case.span]),
                    }
                    continue;
                }
                let Some(mut states) = self.states(&edge, meter)? else { continue };
                if !states.implies(&fall, meter)? {
                    return Ok(false);
                }
                if states.add(&fall.negated(), meter)? {
                    edge.guard = edge.guard.iter().cloned().chain([fall.negated()]).collect();
                    left.push(edge);
                } else {
                    lowering.insert(edge.case.span);
                }
            }
            self.reasons.push(Reason::RunsOut(ranking.form.clone(), lowering));
            self.settle(left, meter)?;
        }
        Ok(true)
    }
}
