//! The paper's CYC: is there a saturated cycle on an interface (S, q, a)?
//!
//! It is the greatest fixed point of Writes∘SCC on sets Γ of values. The leader's automaton P_L' is
//! a [`HubGraph`] rooted at (q, a), so one pass for components gives Writes_L. Beyond the printed
//! paper, internal steps are kept, the leader may read its own write, the register has to come back
//! to a, and cycles with no write are tested for first.

use fixedbitset::FixedBitSet;

use super::hub::{HubEdge, HubGraph, Tracking};
use super::steps::{Crowd, Outgoing, StepId, steps};
use super::supply::Supply;
use crate::budget::{Meter, Stop};
use crate::engine::liveness::cycle::CycleLog;
use crate::math::graph::Components;
use crate::model::lcs::{Op, State, Value};

/// The answer to CYC, with the way to it.
#[derive(Clone, Debug)]
pub(crate) struct CycleCheck {
    pub exists: bool,
    /// Whether a cycle with no write settles it.
    pub without_writes: bool,
    /// The values that each round takes out of Γ, which starts as the whole domain.
    pub rounds: Vec<Vec<Value>>,
    pub stable: Vec<Value>,
    /// The decomposition of S under the stable Γ.
    pub components: Vec<Vec<State>>,
}

#[derive(Clone, Copy)]
pub(super) struct Interface<'a> {
    pub states: &'a FixedBitSet,
    pub leader: State,
    pub value: Value,
}

/// With `moving`, the leader has to take a step in the cycle.
pub(super) fn check(
    crowd: &Crowd,
    leader: &Outgoing,
    interface: Interface,
    moving: bool,
    meter: &Meter,
) -> Result<CycleCheck, Stop> {
    let mut operator = Operator::new(crowd, leader, interface, meter)?;
    let without_writes = operator.leader_loop(|_| false).moves_without_writes()
        || (!moving && operator.crowd_loops_without_writes());
    let mut gamma = vec![true; crowd.lcs.values.len()];
    let mut rounds = Vec::new();
    let mut suspects: Vec<_> = Value::range(gamma.len()).collect();
    loop {
        suspects.extend(operator.evaluate(meter)?);
        suspects
            .retain(|&value| !operator.writes(value) && std::mem::take(&mut gamma[value.index()]));
        if suspects.is_empty() {
            break;
        }
        suspects.sort_unstable();
        suspects.iter().for_each(|&value| operator.supply.forbid(value));
        rounds.push(std::mem::take(&mut suspects));
    }
    Ok(CycleCheck {
        exists: without_writes
            || (gamma[interface.value.index()] && (!moving || operator.leader.moves)),
        without_writes,
        rounds,
        stable: Value::range(gamma.len()).filter(|value| gamma[value.index()]).collect(),
        components: operator.decomposition(),
    })
}

/// What the leader can do in a cycle through (q, a).
#[derive(Default)]
struct LeaderLoop {
    moves: bool,
    /// Writes_L, sorted.
    writes: Vec<Value>,
}

impl LeaderLoop {
    fn moves_without_writes(&self) -> bool {
        self.moves && self.writes.is_empty()
    }
}

/// Writes∘SCC, for a Γ that only shrinks.
struct Operator<'a> {
    crowd: &'a Crowd<'a>,
    interface: Interface<'a>,
    hub: HubGraph,
    /// By value.
    read_by_leader: Vec<bool>,
    /// G_S(Γ), less the steps that lie in no component; it knows Writes_C.
    supply: Supply,
    leader: LeaderLoop,
    is_fresh: bool,
}

impl<'a> Operator<'a> {
    fn new(
        crowd: &'a Crowd<'a>,
        leader: &Outgoing,
        interface: Interface<'a>,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let (lcs, Interface { states, leader: state, value }) = (crowd.lcs, interface);
        meter.tick(lcs.steps())?;
        let only = |count, index| (0..count).map(|other| other == index).collect();
        let tracking = Tracking {
            kept: only(lcs.values.len(), value.index()),
            fetching: only(lcs.leader.states.len(), state.index()),
            fetched: vec![value],
            ..Tracking::default()
        };
        let hub = HubGraph::new(crowd, leader, (state, value), &tracking, meter)?;
        let mut read_by_leader = vec![false; lcs.values.len()];
        hub.edges
            .iter()
            .filter_map(|edge| edge.need)
            .for_each(|need| read_by_leader[need.index()] = true);
        let inside = steps(&lcs.contributor)
            .filter(|(_, step)| states[step.from.index()] && states[step.to.index()]);
        let mut supply = Supply::default();
        supply.reset(crowd, inside.map(|(id, _)| id).collect());
        Ok(Operator {
            crowd,
            interface,
            hub,
            read_by_leader,
            supply,
            leader: LeaderLoop::default(),
            is_fresh: true,
        })
    }

    /// Brings the writes up to date with Γ, and returns the values that may have left them.
    fn evaluate(&mut self, meter: &Meter) -> Result<Vec<Value>, Stop> {
        let mut suspects = self.supply.settle(self.crowd, &mut CycleLog::default(), meter)?;
        if std::mem::take(&mut self.is_fresh)
            || suspects.iter().any(|value| self.read_by_leader[value.index()])
        {
            meter.tick(self.hub.edges.len())?;
            let now =
                self.leader_loop(|edge| edge.need.is_none_or(|need| self.supply.supplies(need)));
            suspects.extend(std::mem::replace(&mut self.leader, now).writes);
        }
        Ok(suspects)
    }

    fn writes(&self, value: Value) -> bool {
        self.supply.supplies(value) || self.leader.writes.binary_search(&value).is_ok()
    }

    /// The component of (q, a), with the edges of open states that are `usable`.
    fn leader_loop(&self, usable: impl Fn(&HubEdge) -> bool) -> LeaderLoop {
        let edges = self
            .hub
            .edges
            .iter()
            .filter(|edge| self.hub.state(edge.from).value.is_some() || usable(edge));
        let edges: Vec<_> = edges.collect();
        let components = Components::new(
            self.hub.states.len(),
            edges.iter().map(|e| (e.from.index(), e.to.index())),
        );
        let is_inner = |edge: &&&HubEdge| {
            [edge.from, edge.to]
                .iter()
                .all(|end| components.together(end.index(), HubGraph::ROOT.index()))
        };
        let taken: Vec<StepId> =
            edges.iter().filter(is_inner).filter_map(|edge| edge.step).collect();
        let written = |step: &StepId| self.crowd.lcs.leader.transitions[step.index()].op.written();
        let mut writes: Vec<_> = taken.iter().filter_map(written).collect();
        writes.sort_unstable();
        LeaderLoop { moves: !taken.is_empty(), writes }
    }

    /// Before any round: whether a contributor can go round within S on reads of a alone.
    fn crowd_loops_without_writes(&self) -> bool {
        let steps = self.supply.steps().map(|id| self.crowd.step(id));
        let quiet =
            steps.filter(|step| [Op::Internal, Op::Read(self.interface.value)].contains(&step.op));
        let mut edges = quiet.map(|step| (step.from.index(), step.to.index()));
        let components = Components::new(self.crowd.states(), edges.clone());
        edges.any(|(from, to)| components.together(from, to))
    }

    fn decomposition(&self) -> Vec<Vec<State>> {
        let steps = self.supply.steps().map(|id| self.crowd.step(id));
        let members =
            Components::new(self.crowd.states(), steps.map(|s| (s.from.index(), s.to.index())))
                .members();
        let components = (0..members.keys()).map(|component| &members[component]);
        let inside = components.filter(|states| self.interface.states[states[0] as usize]);
        let mut components: Vec<Vec<_>> =
            inside.map(|states| states.iter().copied().map(State).collect()).collect();
        components.sort();
        components
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::lcs::random::system;

    /// Writes∘SCC at any Γ.
    fn image(crowd: &Crowd, interface: Interface, gamma: u32) -> u32 {
        let meter = Meter::unlimited();
        let leader = Outgoing::new(&crowd.lcs.leader, |_| true);
        let mut operator = Operator::new(crowd, &leader, interface, &meter).unwrap();
        let values = Value::range(crowd.lcs.values.len());
        values
            .clone()
            .filter(|value| gamma >> value.0 & 1 == 0)
            .for_each(|value| operator.supply.forbid(value));
        operator.evaluate(&meter).unwrap();
        values.filter(|&value| operator.writes(value)).map(|value| 1 << value.0).sum()
    }

    #[test]
    fn the_operator_is_monotone_and_the_stable_set_is_its_greatest_fixed_point() {
        let mut strict = 0;
        for seed in 0..400 {
            let lcs = system(seed);
            let crowd = Crowd::new(&lcs);
            let states = (0..crowd.states()).collect();
            let interface = Interface { states: &states, leader: State(1), value: Value(0) };
            let images: Vec<_> =
                (0..1 << lcs.values.len()).map(|gamma| image(&crowd, interface, gamma)).collect();
            let leader = Outgoing::new(&lcs.leader, |_| true);
            let stable =
                check(&crowd, &leader, interface, false, &Meter::unlimited()).unwrap().stable;
            let stable: usize = stable.iter().map(|value| 1 << value.0).sum();
            assert_eq!(images[stable] as usize, stable, "seed {seed}");
            for (small, &small_image) in images.iter().enumerate() {
                assert!(small_image as usize != small || small & !stable == 0, "seed {seed}");
                for (_, &large_image) in
                    images.iter().enumerate().filter(|(large, _)| small & !large == 0)
                {
                    assert_eq!(small_image & !large_image, 0, "seed {seed}");
                    strict += usize::from(small_image != large_image);
                }
            }
        }
        assert!(strict > 100, "Γ hardly mattered");
    }
}
