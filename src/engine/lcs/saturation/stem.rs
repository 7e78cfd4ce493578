//! From the search's path to an abstract run that gains only the facts that it needs.
//!
//! The run is built backward: always to the needed state that was gained last.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::facts::{Fact, Gain, occupied};
use super::walker::{Path, Walker};
use crate::budget::{Meter, Stop};
use crate::engine::lcs::hub::EdgeId;
use crate::engine::lcs::lasso::AbstractStep;
use crate::engine::lcs::steps::{Crowd, StepId};
use crate::engine::system::Hub;
use crate::engine::system::demand::Demand;
use crate::model::lcs::Value;

/// An abstract run to `end` after which the states in `demand` are occupied.
pub(super) fn stem(
    crowd: &Crowd,
    walker: &Walker,
    path: &Path,
    end: Hub,
    demand: &Demand,
    meter: &Meter,
) -> Result<Vec<AbstractStep>, Stop> {
    let wanted = vec![false; walker.facts.trail.len()];
    let mut stem = Stem {
        crowd,
        walker,
        path,
        at: end,
        abstract_steps: Vec::new(),
        needed: BinaryHeap::new(),
        wanted,
    };
    stem.need(occupied(crowd.lcs.contributor.initial));
    demand.keys().for_each(|&state| stem.need(Fact(state)));
    while let Some(&time) = stem.needed.peek() {
        meter.tick(2)?;
        let Gain { step, at, .. } = walker.facts.trail[time];
        let arrival = walker.arrivals[path.position(stem.at).expect("the stem stays on the path")];
        if let Some(edge) = arrival.by.filter(|_| time < arrival.before.facts as usize) {
            stem.step_back(edge);
            continue;
        }
        let (route, latest) = stem.route(at, time, meter)?;
        if latest > time {
            debug_assert!(!stem.wanted[latest], "the way here needs only what was gained before");
            stem.need(walker.facts.trail[latest].fact);
            continue;
        }
        stem.needed.pop();
        route.iter().for_each(|&edge| stem.step_back(edge));
        if let Some(step) = step {
            stem.abstract_steps.push(AbstractStep::Crowd(step));
            stem.fetch(crowd.step(step).op.read().filter(|_| walker.hub.state(at).value.is_none()));
            stem.need(occupied(crowd.step(step).from));
        }
    }
    stem.abstract_steps.reverse();
    Ok(stem.abstract_steps)
}

struct Stem<'a> {
    crowd: &'a Crowd<'a>,
    walker: &'a Walker<'a>,
    path: &'a Path,
    /// Where the hub stands before `abstract_steps`, which are in reverse.
    at: Hub,
    abstract_steps: Vec<AbstractStep>,
    /// Positions in the trail, and which have been among them.
    needed: BinaryHeap<usize>,
    wanted: Vec<bool>,
}

impl Stem<'_> {
    fn need(&mut self, fact: Fact) {
        let time = self.walker.facts.since(fact);
        if !std::mem::replace(&mut self.wanted[time], true) {
            self.needed.push(time);
        }
    }

    /// The write that first supplied `value`, and the state that it needs.
    fn supplier(&self, value: Value) -> (StepId, Fact) {
        let facts = &self.walker.facts;
        let step = facts.trail[facts.since(self.crowd.supplied(value))].step;
        let step = step.expect("a value is supplied by a step");
        (step, occupied(self.crowd.step(step).from))
    }

    /// Has the crowd write `value`, if there is one. A value is written where it is read.
    fn fetch(&mut self, value: Option<Value>) {
        if let Some((step, source)) = value.map(|value| self.supplier(value)) {
            self.abstract_steps.push(AbstractStep::Supply(step));
            self.need(source);
        }
    }

    fn step_back(&mut self, edge: EdgeId) {
        let edge = self.walker.hub.edge(edge);
        self.abstract_steps.extend(edge.step.map(AbstractStep::Leader));
        self.fetch(edge.need);
        self.at = edge.from;
    }

    /// The edges, in reverse, of a short way from `from` to where the hub stands, and the time by
    /// which they are all possible: `time`, or else as soon after it as can be.
    fn route(&self, from: Hub, time: usize, meter: &Meter) -> Result<(Vec<EdgeId>, usize), Stop> {
        let Walker { hub, facts, .. } = self.walker;
        let mut reached: FxHashMap<Hub, Option<EdgeId>> = FxHashMap::default();
        let mut queue = BinaryHeap::from([Reverse((time, 0, from, None))]);
        while let Some(Reverse((latest, length, state, by))) = queue.pop() {
            let Entry::Vacant(entry) = reached.entry(state) else { continue };
            entry.insert(by);
            if state == self.at {
                let route = std::iter::successors(by, |&edge| reached[&hub.edge(edge).from]);
                return Ok((route.collect(), latest));
            }
            meter.tick(2 * hub.outgoing(state).len())?;
            for id in hub.outgoing(state) {
                let edge = hub.edge(id);
                if self.path.position(edge.to).is_some() && facts.allows(edge.need) {
                    let since = edge.need.map_or(0, |value| facts.since(self.supplier(value).1));
                    queue.push(Reverse((latest.max(since), length + 1, edge.to, Some(id))));
                }
            }
        }
        unreachable!("the search itself went this way")
    }
}
