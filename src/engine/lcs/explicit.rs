//! A fixed number of contributors: the leader and the register as they are, and counts per state.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::lasso::{AbstractStep, counted_run};
use super::steps::{Outgoing, StepId};
use crate::budget::{Meter, Stop};
use crate::engine::liveness::cycle::CycleLog;
use crate::engine::liveness::{self, MarkedSystem};
use crate::engine::schedule::{Finding, Outcome};
use crate::engine::search::certify::{self, Describe};
use crate::engine::search::explicit::ExplicitSearch;
use crate::engine::system::{
    Action, ActionId, Explorer, Hub, Marks, Move, NodeId, Pool, Start, System, Trace,
};
use crate::model::lcs::{Check, CheckKind, Lcs, State, Transition, Value};
use crate::model::{Count, Datum, Marking, Place, Run};

pub(super) struct LcsSystem<'a> {
    lcs: &'a Lcs,
    kind: CheckKind,
    finals: Vec<bool>,
    leader: Outgoing,
    contributor: Outgoing,
    hubs: IndexSet<(State, Value), FxBuildHasher>,
    /// The steps of the leader, then those of the contributor.
    actions: Vec<Action>,
    start: Start,
}

impl<'a> LcsSystem<'a> {
    pub(super) fn new(lcs: &'a Lcs, check: &Check) -> Self {
        let moving = |step: &Transition| Action::moving(Place(step.from.0), Place(step.to.0), true);
        let actions = lcs.leader.transitions.iter().map(|_| Action::default());
        let pool = Pool { places: vec![Place(lcs.contributor.initial.0)], least: 0 };
        LcsSystem {
            lcs,
            kind: check.kind,
            finals: lcs.finals(check),
            leader: Outgoing::new(&lcs.leader, |_| true),
            contributor: Outgoing::new(&lcs.contributor, |_| true),
            hubs: [(lcs.leader.initial, lcs.initial_value)].into_iter().collect(),
            actions: actions.chain(lcs.contributor.transitions.iter().map(moving)).collect(),
            start: Start { hubs: vec![Hub(0)], pools: vec![pool], ..Start::default() },
        }
    }

    pub(super) fn decide(
        &mut self,
        size: Count,
        certify: bool,
        meter: &Meter,
    ) -> Result<Finding, Stop> {
        let mut search = ExplicitSearch::exact(self, &[vec![size]], meter)?;
        let mut log = CycleLog::new(certify);
        let trace = match self.kind {
            CheckKind::Never => self.reach(&mut search, meter)?,
            _ => liveness::exact_lasso(self, &mut search, &mut log, meter)?,
        };
        let outcome = match trace {
            Some(trace) => Outcome::Run(self.run(&trace)),
            None if certify => {
                let nodes = NodeId::range(search.len()).map(|node| search.state(node));
                Outcome::NoRun(Some(certify::cover(self, nodes, log.reasons(), meter)?))
            }
            None => Outcome::NoRun(None),
        };
        Ok(Finding::new(outcome).stat("nodes", search.len()))
    }

    fn reach(&mut self, search: &mut ExplicitSearch, meter: &Meter) -> Result<Option<Trace>, Stop> {
        while let Some(node) = search.next(self, meter)? {
            if self.finals[self.hubs[search.state(node).0.index()].0.index()] {
                return search.trace(self, node, &Marking::default(), meter).map(Some);
            }
        }
        Ok(None)
    }

    fn run(&self, trace: &Trace) -> Run {
        let mut abstract_steps: Vec<(AbstractStep, u64)> = Vec::new();
        let mut loop_start = None;
        for (index, &(step, count)) in trace.steps.iter().enumerate() {
            let abstract_step =
                match step.action.index().checked_sub(self.lcs.leader.transitions.len()) {
                    Some(step) => AbstractStep::Crowd(StepId::new(step)),
                    None => AbstractStep::Leader(StepId(step.action.0)),
                };
            let moves_on = self.action(step.action).leg().is_some_and(|(from, to)| from != to);
            if trace.loop_start == Some(index) {
                loop_start = Some(abstract_steps.len());
            } else if let Some(last) =
                abstract_steps.last_mut().filter(|last| moves_on && last.0 == abstract_step)
            {
                last.1 += u64::from(count);
                continue;
            }
            abstract_steps.push((abstract_step, count.into()));
        }
        counted_run(self.lcs, trace.crowd.total(), abstract_steps, loop_start)
    }
}

impl System for LcsSystem<'_> {
    fn start(&self) -> &Start {
        &self.start
    }

    fn hub_moves(&mut self, hub: Hub, moves: &mut Vec<Move>, meter: &Meter) -> Result<(), Stop> {
        let (state, memory) = self.hubs[hub.index()];
        for id in self.leader.quiet(state, memory).chain(self.leader.writes(state)) {
            let step = &self.lcs.leader.transitions[id.index()];
            let to =
                Hub::new(self.hubs.insert_full((step.to, step.op.written().unwrap_or(memory))).0);
            moves.push(Move {
                to,
                action: ActionId(id.0),
                marks: self.finals[step.to.index()].into(),
            });
        }
        meter.tick(1 + moves.len())
    }

    fn crowd_moves(
        &mut self,
        hub: Hub,
        place: Place,
        moves: &mut Vec<Move>,
        meter: &Meter,
    ) -> Result<(), Stop> {
        let (leader, memory) = self.hubs[hub.index()];
        let marks = (self.kind == CheckKind::FinitelyOften && self.finals[leader.index()]).into();
        for id in self
            .contributor
            .quiet(State(place.0), memory)
            .chain(self.contributor.writes(State(place.0)))
        {
            let written = self.lcs.contributor.transitions[id.index()].op.written();
            let to =
                written.map_or(hub, |value| Hub::new(self.hubs.insert_full((leader, value)).0));
            moves.push(Move {
                to,
                action: ActionId::new(self.lcs.leader.transitions.len() + id.index()),
                marks,
            });
        }
        meter.tick(1)
    }

    fn action(&self, action: ActionId) -> &Action {
        &self.actions[action.index()]
    }
}

impl MarkedSystem for LcsSystem<'_> {
    fn required(&self) -> Marks {
        1
    }
}

impl Describe for LcsSystem<'_> {
    fn hub(&self, hub: Hub) -> Vec<Datum> {
        let (leader, memory) = self.hubs[hub.index()];
        [self.lcs.leader.name(leader), self.lcs.value_name(memory)]
            .map(|name| Datum::Name(name.into()))
            .into()
    }

    fn place(&self, place: Place) -> Vec<Datum> {
        vec![Datum::Name(self.lcs.contributor.name(State(place.0)).into())]
    }
}
