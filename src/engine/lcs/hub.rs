//! The leader with the register, without building leader × values.
//!
//! Once the crowd has written, it can write again whatever it supplies, so one *open* state for
//! each state of the leader stands for all those values. A *definite* value is kept only from a
//! write of the leader, or from the start, for as long as nobody writes.

use rustc_hash::FxHashMap;

use super::steps::{Crowd, Outgoing, StepId};
use crate::budget::{Meter, Stop};
use crate::engine::system::Hub;
use crate::model::lcs::{Op, State, Value};
use crate::model::typed_index;

typed_index! {
    /// A position in [`HubGraph::edges`].
    EdgeId,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct HubState {
    pub leader: State,
    /// `None` in an open state.
    pub value: Option<Value>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct HubEdge {
    pub from: Hub,
    pub to: Hub,
    /// A value that the crowd has to write first.
    pub need: Option<Value>,
    /// `None` where the leader stands still while a value is forgotten or fetched.
    pub step: Option<StepId>,
}

/// Where a definite value is kept for longer than reachability needs.
#[derive(Default)]
pub(super) struct Tracking {
    /// By value: it stays definite over the leader's internal steps even if the leader never reads it.
    pub kept: Vec<bool>,
    /// By step of the leader: this read makes its value definite.
    pub reads: Vec<bool>,
    /// By state of the leader: here the crowd can make each of `fetched` definite.
    pub fetching: Vec<bool>,
    pub fetched: Vec<Value>,
}

pub(super) struct HubGraph {
    pub states: Vec<HubState>,
    /// Sorted by source.
    pub edges: Vec<HubEdge>,
    first_edge: Vec<u32>,
}

impl HubGraph {
    pub(super) const ROOT: Hub = Hub(0);

    /// The part that is reachable from `root` by the steps in `leader`.
    pub(super) fn new(
        crowd: &Crowd,
        leader: &Outgoing,
        root: (State, Value),
        tracking: &Tracking,
        meter: &Meter,
    ) -> Result<Self, Stop> {
        let transitions = &crowd.lcs.leader.transitions;
        let is_set = |flags: &[bool], index: usize| flags.get(index) == Some(&true);
        let mut kept = tracking.kept.clone();
        kept.resize(crowd.lcs.values.len(), false);
        for value in transitions.iter().filter_map(|step| step.op.read()) {
            kept[value.index()] = true;
        }
        let states = vec![HubState { leader: root.0, value: Some(root.1) }];
        let mut graph = HubGraph { states, edges: Vec::new(), first_edge: vec![0] };
        let mut open = vec![None; crowd.lcs.leader.states.len()];
        let mut definite = FxHashMap::from_iter([(root, Self::ROOT)]);
        while let Some(&HubState { leader: state, value }) =
            graph.states.get(graph.first_edge.len() - 1)
        {
            let (from, before) = (Hub::new(graph.first_edge.len() - 1), graph.edges.len());
            let mut add = |leader: State, value: Option<Value>, need: Option<Value>, step| {
                let fresh = Hub::new(graph.states.len());
                let to = match value {
                    Some(value) => *definite.entry((leader, value)).or_insert(fresh),
                    None => *open[leader.index()].get_or_insert(fresh),
                };
                if to == fresh {
                    graph.states.push(HubState { leader, value });
                }
                graph.edges.push(HubEdge { from, to, need, step });
            };
            if let Some(value) = value {
                for step in leader.quiet(state, value).filter(|_| kept[value.index()]) {
                    add(transitions[step.index()].to, Some(value), None, Some(step));
                }
                add(state, None, None, None);
            } else {
                for id in leader.all(state) {
                    let step = &transitions[id.index()];
                    let value = match step.op {
                        Op::Write(value) => Some(value),
                        op => op.read().filter(|_| is_set(&tracking.reads, id.index())),
                    };
                    add(step.to, value, step.op.read(), Some(id));
                }
                if is_set(&tracking.fetching, state.index()) {
                    tracking
                        .fetched
                        .iter()
                        .for_each(|&value| add(state, Some(value), Some(value), None));
                }
            }
            meter.tick(2 + graph.edges.len() - before)?;
            graph.first_edge.push(graph.edges.len() as u32);
        }
        Ok(graph)
    }

    pub(super) fn state(&self, hub: Hub) -> HubState {
        self.states[hub.index()]
    }

    pub(super) fn edge(&self, edge: EdgeId) -> &HubEdge {
        &self.edges[edge.index()]
    }

    pub(super) fn outgoing(
        &self,
        hub: Hub,
    ) -> impl DoubleEndedIterator<Item = EdgeId> + ExactSizeIterator + use<> {
        (self.first_edge[hub.index()]..self.first_edge[hub.index() + 1]).map(EdgeId)
    }
}
