//! Concrete runs on a register: a loop from a stable component, and counts for every step.

use rustc_hash::{FxHashMap, FxHashSet};

use super::hub::{EdgeId, HubGraph};
use super::steps::{Crowd, StepId};
use super::supply::{STANDING, Supply};
use crate::budget::{Meter, Stop};
use crate::engine::liveness::cycle::{Ways, balance};
use crate::engine::system::demand::{Demand, Leg, shortfall, staff};
use crate::engine::system::{Edge, Hub};
use crate::model::lcs::{Lcs, Op, Transition, Value};
use crate::model::{Run, Step};

/// A step of an abstract run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum AbstractStep {
    Leader(StepId),
    /// Taken by those who are needed in its target.
    Crowd(StepId),
    /// A write of the crowd for the read that follows.
    Supply(StepId),
}

impl AbstractStep {
    fn transition(self, lcs: &Lcs) -> &Transition {
        match self {
            AbstractStep::Leader(step) => &lcs.leader.transitions[step.index()],
            AbstractStep::Crowd(step) | AbstractStep::Supply(step) => {
                &lcs.contributor.transitions[step.index()]
            }
        }
    }

    fn leg(self, lcs: &Lcs) -> Option<Leg> {
        let Transition { from, to, .. } = self.transition(lcs);
        let forced = matches!(self, AbstractStep::Supply(_));
        (!matches!(self, AbstractStep::Leader(_))).then_some(Leg { from: from.0, to: to.0, forced })
    }

    pub(super) fn shown(self, count: u64, lcs: &Lcs) -> Step {
        let (process, automaton) = match self {
            AbstractStep::Leader(_) => (Lcs::LEADER, &lcs.leader),
            _ => (Lcs::CONTRIBUTOR, &lcs.contributor),
        };
        let step = self.transition(lcs);
        Step {
            process: process.into(),
            count,
            from: automaton.name(step.from).into(),
            to: automaton.name(step.to).into(),
            op: lcs.op_text(step.op),
            ..Step::default()
        }
    }
}

/// A loop from `start` that leaves every count as it was.
pub(super) struct CountedLoop {
    pub start: Hub,
    abstract_steps: Vec<(AbstractStep, u64)>,
    pub demand: Demand,
}

/// A loop through a mark of `part`, which `supply` sustains.
pub(super) fn tour(
    crowd: &Crowd,
    hub: &HubGraph,
    part: &[Edge],
    supply: &Supply,
    meter: &Meter,
) -> Result<CountedLoop, Stop> {
    let steps: Vec<_> = supply.steps().collect();
    meter.tick(8 * (part.len() + steps.len()))?;
    let written = |(index, &step): (usize, &StepId)| Some((crowd.step(step).op.written()?, index));
    let held = |(index, edge): (usize, &Edge)| (hub.state(Hub(edge.from)).value, index);
    let mut builder = LoopBuilder {
        crowd,
        hub,
        part,
        hub_ways: Ways::new(part.iter().map(Edge::ends)),
        crowd_ways: Ways::new(steps.iter().map(|&id| (crowd.step(id).from.0, crowd.step(id).to.0))),
        writer: steps.iter().enumerate().rev().filter_map(written).collect(),
        holder: part.iter().enumerate().rev().map(held).collect(),
        chosen: vec![false; steps.len()],
        steps,
        walk: Vec::new(),
        visited: FxHashSet::default(),
        work: Vec::new(),
        placed: FxHashMap::default(),
    };
    // A step of the leader makes a plainer loop than its standing still.
    let marked = (0..part.len()).filter(|&edge| part[edge].marks != 0);
    let marked =
        marked.min_by_key(|&edge| part[edge].label == STANDING).expect("the part is marked");
    builder.extend_walk(marked);
    if part[marked].label == STANDING {
        builder.work.push(0);
    }
    while let Some(step) = builder.work.pop() {
        meter.tick(4)?;
        builder.choose(step);
    }
    Ok(builder.finish())
}

/// Closes a walk of the hub under "each read needs a write" and "each step needs a way back".
struct LoopBuilder<'a> {
    crowd: &'a Crowd<'a>,
    hub: &'a HubGraph,
    part: &'a [Edge],
    /// The steps of the crowd that are left; the fields below refer to them by position.
    steps: Vec<StepId>,
    hub_ways: Ways,
    crowd_ways: Ways,
    writer: FxHashMap<Value, usize>,
    /// For each value, and for `None`, an edge from a hub state that holds it.
    holder: FxHashMap<Option<Value>, usize>,
    walk: Vec<usize>,
    /// What the hub states on the walk hold.
    visited: FxHashSet<Option<Value>>,
    work: Vec<usize>,
    chosen: Vec<bool>,
    /// The chosen steps, by what the hub has to hold for them.
    placed: FxHashMap<Option<Value>, Vec<usize>>,
}

impl LoopBuilder<'_> {
    fn held_before(&self, edge: usize) -> Option<Value> {
        self.hub.state(Hub(self.part[edge].from)).value
    }

    fn hub_edge(&self, edge: usize) -> Option<&super::hub::HubEdge> {
        let label = self.part[edge].label;
        (label != STANDING).then(|| self.hub.edge(EdgeId(label)))
    }

    fn extend_walk(&mut self, through: usize) {
        for edge in self.hub_ways.tour(through) {
            self.visited.insert(self.held_before(edge));
            let need = self.hub_edge(edge).and_then(|edge| edge.need);
            self.work.extend(need.map(|value| self.writer[&value]));
            self.walk.push(edge);
        }
    }

    fn choose(&mut self, step: usize) {
        if std::mem::replace(&mut self.chosen[step], true) {
            return;
        }
        self.work.extend(self.crowd_ways.close(step));
        let held = match self.crowd.step(self.steps[step]).op {
            Op::Internal => self.held_before(self.walk[0]),
            Op::Write(_) => None,
            Op::Read(value) => match self.writer.get(&value) {
                Some(&writer) if !self.visited.contains(&Some(value)) => {
                    self.work.push(writer);
                    None
                }
                _ => Some(value),
            },
        };
        if !self.visited.contains(&held) {
            self.extend_walk(self.holder[&held]);
        }
        self.placed.entry(held).or_default().push(step);
    }

    fn finish(mut self) -> CountedLoop {
        let lcs = self.crowd.lcs;
        let mut placed = std::mem::take(&mut self.placed);
        let supply = |value: Value| AbstractStep::Supply(self.steps[self.writer[&value]]);
        let mut abstract_steps = Vec::new();
        for &edge in &self.walk {
            let held = self.held_before(edge);
            for step in placed.remove(&held).unwrap_or_default() {
                let read = self.crowd.step(self.steps[step]).op.read();
                abstract_steps.extend(read.filter(|_| held.is_none()).map(supply));
                abstract_steps.push(AbstractStep::Crowd(self.steps[step]));
            }
            if let Some(edge) = self.hub_edge(edge) {
                abstract_steps.extend(edge.need.map(supply));
                abstract_steps.extend(edge.step.map(AbstractStep::Leader));
            }
        }
        // A write that supplies some read is in the loop already.
        let supplying = |abstract_step: &AbstractStep| {
            if let AbstractStep::Supply(step) = abstract_step { Some(*step) } else { None }
        };
        let supplying: FxHashSet<_> = abstract_steps.iter().filter_map(supplying).collect();
        abstract_steps.retain(|abstract_step| !matches!(abstract_step, AbstractStep::Crowd(step) if supplying.contains(step)));
        let legs: Vec<_> = abstract_steps
            .iter()
            .filter_map(|abstract_step| abstract_step.leg(lcs))
            .map(|leg| (leg.from, leg.to))
            .collect();
        let counts = balance(&legs);
        let demand =
            shortfall(legs.iter().zip(&counts).map(|(&(from, to), &count)| (from, to, count)));
        let start = Hub(self.part[self.walk[0]].from);
        CountedLoop { start, abstract_steps: with_counts(abstract_steps, counts), demand }
    }
}

/// Pairs the steps of the crowd with `counts`, and drops those that nobody takes.
fn with_counts(abstract_steps: Vec<AbstractStep>, counts: Vec<u64>) -> Vec<(AbstractStep, u64)> {
    let mut counts = counts.into_iter();
    let mut count = |abstract_step| {
        if let AbstractStep::Leader(_) = abstract_step { 1 } else { counts.next().unwrap_or(0) }
    };
    abstract_steps
        .into_iter()
        .map(|abstract_step| (abstract_step, count(abstract_step)))
        .filter(|&(_, count)| count > 0)
        .collect()
}

/// The run with as many contributors as `stem` and `tour` need.
pub(super) fn run(lcs: &Lcs, mut stem: Vec<AbstractStep>, tour: Option<CountedLoop>) -> Run {
    let written = |abstract_step: &AbstractStep| abstract_step.transition(lcs).op.written();
    // A value that is surely there need not be supplied again.
    let mut memory = Some(lcs.initial_value);
    stem.retain(|abstract_step| match (abstract_step, written(abstract_step)) {
        (_, None) => true,
        (AbstractStep::Crowd(_), value) => {
            memory = memory.filter(|_| memory == value);
            true
        }
        (_, value) => {
            std::mem::replace(&mut memory, value) != value
                || matches!(abstract_step, AbstractStep::Leader(_))
        }
    });
    let (cycle, mut demand) = tour.map(|tour| (tour.abstract_steps, tour.demand)).unzip();
    let demand = demand.get_or_insert_default();
    let legs: Vec<_> = stem.iter().filter_map(|abstract_step| abstract_step.leg(lcs)).collect();
    let mut abstract_steps = with_counts(stem, staff(&legs, demand));
    let last_write = |abstract_steps: &[(AbstractStep, u64)]| {
        abstract_steps.iter().rev().find_map(|(abstract_step, _)| written(abstract_step))
    };
    let loop_start = cycle.map(|mut cycle| {
        // The register, too, must be the same at both ends of the loop.
        if last_write(&cycle) != last_write(&abstract_steps).or(Some(lcs.initial_value))
            && let Some(first_write) =
                cycle.iter().position(|(abstract_step, _)| written(abstract_step).is_some())
        {
            abstract_steps.extend_from_slice(&cycle[..=first_write]);
            cycle.rotate_left(first_write + 1);
        }
        abstract_steps.extend_from_slice(&cycle);
        abstract_steps.len() - cycle.len()
    });
    counted_run(lcs, demand.values().sum(), abstract_steps, loop_start)
}

pub(super) fn counted_run(
    lcs: &Lcs,
    size: u64,
    abstract_steps: Vec<(AbstractStep, u64)>,
    loop_start: Option<usize>,
) -> Run {
    Run {
        contributors: [(Lcs::CONTRIBUTOR.into(), size)].into(),
        smallest: size == 0,
        loop_start,
        steps: abstract_steps
            .into_iter()
            .map(|(abstract_step, count)| abstract_step.shown(count, lcs))
            .collect(),
        ..Run::default()
    }
}
